#include "search/moves.hpp"

#include <tuple>

namespace leofast {
namespace {

constexpr int kNone = SatelliteSet::kNone;

}  // namespace

void Moves::prepare(const Context& context) {
  context_ = context;
  const Problem& problem = *context.problem;
  changes_.reserve(problem.users * 64);
  first_giving_.resize(problem.satellites + 1);
  excess_.resize(problem.satellites);
  softness_.resize(problem.satellites);
  power_portion_.resize(problem.users);
  best_.reserve(tuning::kMostMoves);
}

const std::vector<Moves::Move>& Moves::find(Market& market, const Solution& solution, double budget_price_ceiling,
                                            double limit, double neighbour_margin) {
  const Problem& problem = *context_.problem;
  market_ = &market;
  solution_ = &solution;
  ceiling_ = budget_price_ceiling;
  limit_ = limit;
  best_.clear();
  list_changes(market, neighbour_margin);
  if (context_.control->stopped()) return best_;
  room_ = Room(problem, solution.links);
  double load[kMaxSatellites] = {};
  for (int l = 0; l < problem.satellites; ++l) {
    excess_[l] = -problem.budget[l];
    softness_[l] = 0;
  }
  for (int u = 0; u < problem.users; ++u) {
    const Offer& own = market.pool().offers(u)[0];
    double priced_power = 0;
    for (int l : own.links) {
      excess_[l] += solution.power[problem.pair(l, u)];
      priced_power += solution.power[problem.pair(l, u)] * (problem.power_cost(l, u) + solution.prices.budget[l]);
    }
    power_portion_[u] = priced_power / (own.cost - own.fee);
    add_load(own, u, 1, load, softness_.data());
  }
  best_ending_ = 0;
  for (int k = 0; k < size_of(problem.quota); ++k)
    if (room_.left(k) > 0) best_ending_ = std::max(best_ending_, market.quota_prices()[k]);
  for (const Change& change : changes_) {
    visits_left_ = tuning::kMostChainVisits;
    extend({0, 1, {&change}}, change.extra_cost, change.reduced_cost);
  }
  std::sort_heap(best_.begin(), best_.end());
  return best_;
}

void Moves::list_changes(Market& market, double neighbour_margin) {
  const Problem& problem = *context_.problem;
  changes_.clear();
  least_reduced_ = 0;
  for (int u = 0; u < problem.users; ++u) {
    if (u % 4 == 0 && context_.control->should_stop()) return;
    market.add_neighbours(u, neighbour_margin);
    const Offer* offers = market.pool().offers(u);
    for (const Offer* offer = offers + 1; offer < offers + market.pool().count(u); ++offer) {
      const SatelliteSet given = offers->links - offer->links, taken = offer->links - offers->links;
      const int gives = given.empty() ? kNone : *given, takes = taken.empty() ? kNone : *taken;
      const double extra = offer->cost - offers->cost;
      if (!std::isfinite(extra)) continue;
      changes_.push_back(
          {u, gives, takes, offer, extra, extra + market.quota_price(u, taken) - market.quota_price(u, given)});
      least_reduced_ = std::min(least_reduced_, changes_.back().reduced_cost);
    }
  }
  std::sort(changes_.begin(), changes_.end(), [](const Change& a, const Change& b) {
    return std::tie(a.gives, a.reduced_cost, a.offer) < std::tie(b.gives, b.reduced_cost, b.offer);
  });
  for (int l = 0, k = 0; l <= problem.satellites; ++l) {
    while (k < size_of(changes_) && changes_[k].gives < l) ++k;
    first_giving_[l] = k;
  }
}

void Moves::extend(Move move, double extra_cost, double reduced_cost) {
  const Change &first = *move.changes[0], &last = *move.changes[move.length - 1];
  if (last.takes == first.gives) {
    // A closed chain is met once from each of its changes.
    if (std::min_element(move.changes, move.changes + move.length) == move.changes || last.takes == kNone)
      keep(move, extra_cost);
    return;
  }
  if (last.takes == kNone || room_.has_link(last.takes)) keep(move, extra_cost);
  if (last.takes == kNone || move.length == kLongest) return;
  const double hope = (kLongest - move.length - 1) * least_reduced_ - best_ending_;
  for (int k = first_giving_[last.takes]; k < first_giving_[last.takes + 1] && --visits_left_ > 0; ++k) {
    const Change& next = changes_[k];
    if (reduced_cost + next.reduced_cost + hope >= limit_) break;
    if (next.user == first.user || next.user == last.user) continue;
    if (next.takes != kNone && next.takes == first.takes) continue;
    Move longer = move;
    longer.changes[longer.length++] = &next;
    extend(longer, extra_cost + next.extra_cost, reduced_cost + next.reduced_cost);
  }
}

// A chain keeps the counts of links by itself, but it may pass a kept link's place on to a new link.
bool Moves::has_handovers_for(const Move& move) const {
  const Problem& problem = *context_.problem;
  for (int k = 0; k < move.length; ++k) {
    const int l = move.changes[k]->takes;
    if (l == kNone || !problem.counts_as_handover(l, move.changes[k]->user)) continue;
    int left = room_.left(problem.satellites + l);
    for (int j = 0; j < move.length; ++j) {
      const Change& change = *move.changes[j];
      if (problem.counts_as_handover(l, change.user)) left += (change.gives == l) - (change.takes == l);
    }
    if (left < 0) return false;
  }
  return true;
}

void Moves::keep(Move move, double extra_cost) {
  if (extra_cost >= limit_ || !has_handovers_for(move)) return;
  move.estimate = extra_cost + budget_penalty(move);
  if (!(move.estimate < limit_)) return;
  if (size_of(best_) == tuning::kMostMoves) {
    std::pop_heap(best_.begin(), best_.end());
    best_.pop_back();
  }
  best_.push_back(move);
  std::push_heap(best_.begin(), best_.end());
  if (size_of(best_) == tuning::kMostMoves) limit_ = best_[0].estimate;
}

// Estimates the power that an offer puts on each satellite, and how readily that power moves to its other links.
void Moves::add_load(const Offer& offer, int user, double sign, double* load, double* softness) const {
  const double* reach = market_->pricer().free_reach(user);
  const double per_reach = 1 / sum_over(offer.links, reach);
  const double priced_power = sign * power_portion_[user] * (offer.cost - offer.fee);
  for (int l : offer.links) {
    const double per_cost = 1 / (context_.problem->power_cost(l, user) + solution_->prices.budget[l]);
    const double portion = reach[l] * per_reach, power = priced_power * portion * per_cost;
    load[l] += power;
    softness[l] += 2 * power * (1 - portion) * per_cost;
  }
}

// What the dual function gains once each budget price answers the changed load.
double Moves::budget_penalty(const Move& move) const {
  double load[kMaxSatellites], softness[kMaxSatellites];
  SatelliteSet touched;
  for (int k = 0; k < move.length; ++k)
    touched = touched | move.changes[k]->offer->links | solution_->links[move.changes[k]->user];
  for (int l : touched) {
    load[l] = excess_[l];
    softness[l] = softness_[l];
  }
  for (int k = 0; k < move.length; ++k) {
    const int user = move.changes[k]->user;
    add_load(market_->pool().offers(user)[0], user, -1, load, softness);
    add_load(*move.changes[k]->offer, user, 1, load, softness);
  }
  double penalty = 0;
  for (int l : touched) {
    const double price = solution_->prices.budget[l], bend = std::max(softness[l], 1e-300);
    const double rise = std::clamp(load[l] / bend, -std::min(price, ceiling_), std::max(ceiling_ - price, 0.0));
    penalty += rise * (load[l] - bend * rise / 2);
  }
  return penalty;
}

}  // namespace leofast
