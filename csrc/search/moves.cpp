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
  sensitivity_.resize(problem.satellites);
  power_portion_.resize(problem.users);
  best_.reserve(tuning::kMostMoves);
}

const std::vector<Moves::Move>& Moves::find(LinkAssignment& assignment, const Solution& solution, double penalty_weight,
                                            double limit, double neighbour_margin) {
  const Problem& problem = *context_.problem;
  assignment_ = &assignment;
  solution_ = &solution;
  penalty_weight_ = penalty_weight;
  limit_ = limit;
  best_.clear();
  list_changes(assignment, neighbour_margin);
  if (context_.control->stopped()) return best_;
  slack_ = Slack(problem, solution.links);
  double load[kMaxSatellites] = {};
  for (int l = 0; l < problem.satellites; ++l) {
    excess_[l] = -problem.budget[l];
    sensitivity_[l] = 0;
  }
  for (int u = 0; u < problem.users; ++u) {
    const Column& own = assignment.pool().columns(u)[0];
    double weighted_power = 0;
    for (int l : own.links) {
      excess_[l] += solution.power[problem.pair(l, u)];
      weighted_power +=
          solution.power[problem.pair(l, u)] * (problem.power_cost(l, u) + solution.multipliers.budget[l]);
    }
    power_portion_[u] = weighted_power / (own.cost - own.fee);
    add_load(own, u, 1, load, sensitivity_.data());
  }
  best_ending_ = 0;
  for (int k = 0; k < size_of(problem.capacity); ++k)
    if (slack_.left(k) > 0) best_ending_ = std::max(best_ending_, assignment.capacity_multipliers()[k]);
  for (const Change& change : changes_) {
    visits_left_ = tuning::kMostChainVisits;
    extend({0, 1, {&change}}, change.extra_cost, change.reduced_cost);
  }
  std::sort_heap(best_.begin(), best_.end());
  return best_;
}

void Moves::list_changes(LinkAssignment& assignment, double neighbour_margin) {
  const Problem& problem = *context_.problem;
  changes_.clear();
  least_reduced_ = 0;
  for (int u = 0; u < problem.users; ++u) {
    if (u % 4 == 0 && context_.control->should_stop()) return;
    assignment.add_neighbours(u, neighbour_margin);
    const Column* columns = assignment.pool().columns(u);
    for (const Column* column = columns + 1; column < columns + assignment.pool().count(u); ++column) {
      const SatelliteSet given = columns->links - column->links, taken = column->links - columns->links;
      const int gives = given.empty() ? kNone : *given, takes = taken.empty() ? kNone : *taken;
      const double extra = column->cost - columns->cost;
      if (!std::isfinite(extra)) continue;
      changes_.push_back({u, gives, takes, column, extra,
                          extra + assignment.capacity_multiplier(u, taken) - assignment.capacity_multiplier(u, given)});
      least_reduced_ = std::min(least_reduced_, changes_.back().reduced_cost);
    }
  }
  std::sort(changes_.begin(), changes_.end(), [](const Change& a, const Change& b) {
    return std::tie(a.gives, a.reduced_cost, a.column) < std::tie(b.gives, b.reduced_cost, b.column);
  });
  for (int l = 0, k = 0; l <= problem.satellites; ++l) {
    while (k < size_of(changes_) && changes_[k].gives < l) ++k;
    first_giving_[l] = k;
  }
}

void Moves::extend(Move move, double extra_cost, double reduced_cost) {
  const Change &first = *move.changes[0], &last = *move.changes[move.length - 1];
  if (last.takes == first.gives) {
    // A cycle is found once from each of its changes, so only one of those is kept.
    if (std::min_element(move.changes, move.changes + move.length) == move.changes || last.takes == kNone)
      keep(move, extra_cost);
    return;
  }
  if (last.takes == kNone || slack_.has_link(last.takes)) keep(move, extra_cost);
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

// A chain preserves each satellite's number of links, but it may replace a kept link by a new one.
bool Moves::has_handovers_for(const Move& move) const {
  const Problem& problem = *context_.problem;
  for (int k = 0; k < move.length; ++k) {
    const int l = move.changes[k]->takes;
    if (l == kNone || !problem.counts_as_handover(l, move.changes[k]->user)) continue;
    int left = slack_.left(problem.satellites + l);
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

// Estimates the power that a column puts on each satellite, and how fast that power falls with the budget multiplier.
void Moves::add_load(const Column& column, int user, double sign, double* load, double* sensitivity) const {
  const double* gain_per_cost = assignment_->set_gains().free_gain(user);
  const double per_gain = 1 / sum_over(column.links, gain_per_cost);
  const double weighted_power = sign * power_portion_[user] * (column.cost - column.fee);
  for (int l : column.links) {
    const double per_cost = 1 / (context_.problem->power_cost(l, user) + solution_->multipliers.budget[l]);
    const double portion = gain_per_cost[l] * per_gain, power = weighted_power * portion * per_cost;
    load[l] += power;
    sensitivity[l] += 2 * power * (1 - portion) * per_cost;
  }
}

// Estimates how much the dual function rises once each budget multiplier has adjusted to the changed load.
double Moves::budget_penalty(const Move& move) const {
  double load[kMaxSatellites], sensitivity[kMaxSatellites];
  SatelliteSet touched;
  for (int k = 0; k < move.length; ++k)
    touched = touched | move.changes[k]->column->links | solution_->links[move.changes[k]->user];
  for (int l : touched) {
    load[l] = excess_[l];
    sensitivity[l] = sensitivity_[l];
  }
  for (int k = 0; k < move.length; ++k) {
    const int user = move.changes[k]->user;
    add_load(assignment_->pool().columns(user)[0], user, -1, load, sensitivity);
    add_load(*move.changes[k]->column, user, 1, load, sensitivity);
  }
  double penalty = 0;
  for (int l : touched) {
    const double multiplier = solution_->multipliers.budget[l], bend = std::max(sensitivity[l], 1e-300);
    const double rise =
        std::clamp(load[l] / bend, -std::min(multiplier, penalty_weight_), std::max(penalty_weight_ - multiplier, 0.0));
    penalty += rise * (load[l] - bend * rise / 2);
  }
  return penalty;
}

}  // namespace leofast
