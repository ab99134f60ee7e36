#include "proof/branch_dual.hpp"

#include "search/lagrangian.hpp"

namespace leofast {
namespace {

constexpr double kDualRounding = 1e-9;  // given up, relative to the terms' size, to cover rounding

}  // namespace

void BranchDual::prepare(const Context& context, Streams& streams, double fee) {
  context_ = context;
  streams_ = &streams;
  const Problem& problem = *context.problem;
  couplings_ = Couplings(problem);
  market_.prepare(context, true);
  prices_.reset(problem);
  list_fees(problem, fee, fees_);
  for (int corner = 0; corner < Branch::kCorners; ++corner) {
    corner_noise_[corner].resize(kSegments * problem.users);
    tangents_[corner].resize(problem.users);
  }
  layer_noise_.resize(kSegments * problem.users);
  loads_.resize(couplings_.first_quota);
  likely_.resize(problem.users);
  terms_.resize(problem.users);
  floor_.resize(problem.users);
  layer_.resize(problem.users);
}

bool BranchDual::begin(const Branch& branch) {
  const Problem& problem = *context_.problem;
  branch_ = &branch;
  market_.narrow(&branch.allowed, &branch.forced);
  for (int corner = 0; corner < Branch::kCorners; ++corner)
    for (int k = 0; k < kSegments * problem.users; ++k)
      corner_noise_[corner][k] = branch.noise_at(corner, k / problem.users, k % problem.users);
  for (Schedule& sets : likely_) sets.clear();
  for (const auto& [u, links] : branch.likely_sets) add_likely(u, (links & branch.allowed[u]) | branch.forced[u]);
  for (int u = 0; u < problem.users; ++u) {
    if (likely_[u].empty())
      for (int l : branch.allowed[u]) add_likely(u, branch.forced[u].with(l));
    if (likely_[u].empty()) return false;
  }
  return true;
}

void BranchDual::add_likely(int user, SatelliteSet links) {
  const Problem& problem = *context_.problem;
  double gain = 0;
  for (int l : links) gain += problem.gain(l, user);
  Schedule& sets = likely_[user];
  if (gain > 0 && links.size() <= problem.max_links[user] && std::find(sets.begin(), sets.end(), links) == sets.end())
    sets.push_back(links);
}

bool BranchDual::open(const std::vector<double>& prices) {
  const Problem& problem = *context_.problem;
  std::copy_n(prices.begin(), couplings_.first_budget, prices_.interference.begin());
  std::copy_n(prices.begin() + couplings_.first_budget, problem.satellites, prices_.budget.begin());
  for (int u = 0; u < problem.users; ++u) layer_[u] = likely_[u][0];
  if (!market_.open(prices_, corner_noise_[0], fees_, layer_)) return false;
  market_.set_quota_prices(&prices[couplings_.first_quota]);
  owed_ = market_.quota_value();
  for (int l = 0; l < problem.satellites; ++l) owed_ += prices_.budget[l] * problem.budget[l];
  for (int u = 0; u < problem.users; ++u) {
    if (u % 16 == 15 && context_.control->should_stop()) return false;
    market_.add_offers(u, likely_[u]);
    terms_[u].clear();
    value_new_offers(u);
  }
  return true;
}

double BranchDual::rebate(int corner, int user) const {
  double sum = 0;
  for (int k = user; k < couplings_.first_budget; k += context_.problem->users)
    sum += prices_.interference[k] * (corner_noise_[corner][k] - 1);
  return sum;
}

// Keeps the user's best term first.
void BranchDual::value_new_offers(int user) {
  std::vector<Term>& terms = terms_[user];
  const SetPool& pool = market_.pool();
  for (int first = size_of(terms); first < pool.count(user); first += kLanes) {
    const int count = std::min(kLanes, pool.count(user) - first);
    const Offer* offers = pool.offers(user) + first;
    for (int k = 0; k < count; ++k) terms.push_back({offers[k].cost - offers[k].fee, first + k, 0});
    for (int corner = 0; corner < corner_count(*context_.problem, user); ++corner) {
      const Vec costs = corner == 0 ? Vec{} : market_.beam_costs(user, offers, count, corner_noise_[corner]);
      const double back = (1 + kDualRounding) * rebate(corner, user);
      for (int k = 0; k < count; ++k) {
        Term& term = terms[first + k];
        const double value = (1 - kDualRounding) * (corner == 0 ? term.value : lanes(costs)[k]) - back;
        if (corner == 0 || value < term.value) term = {value, first + k, corner};
      }
    }
    for (int k = 0; k < count; ++k)
      terms[first + k].value += (1 - kDualRounding) * (offers[k].fee + market_.quota_price(user, offers[k].links));
  }
  std::iter_swap(terms.begin(), std::min_element(terms.begin(), terms.end()));
}

double BranchDual::estimate(const std::vector<double>& prices) {
  if (!open(prices)) return -kInfinity;
  double sum = -(1 + kDualRounding) * owed_;
  for (int u = 0; u < context_.problem->users; ++u) sum += terms_[u][0].value;
  return std::abs(sum) < Market::kUnaffordable / 2 ? sum : -kInfinity;
}

// Returns a floor under the term of every set that it has not made an offer.
double BranchDual::search_sets(int user, double margin) {
  double least = kInfinity;
  for (int corner = 0; corner < corner_count(*context_.problem, user); ++corner) {
    const double back = (1 + kDualRounding) * rebate(corner, user);
    for (;;) {
      const double limit = (terms_[user][0].value + margin + back) / (1 - kDualRounding);
      const double floor = market_.add_cheap_sets(user, tangents_[corner][user], limit, SetFinder::kMostFound);
      const bool found_more = size_of(terms_[user]) < market_.pool().count(user);
      value_new_offers(user);
      if (found_more && floor < limit) continue;
      least = std::isnan(floor) ? -kInfinity : std::min(least, (1 - kDualRounding) * floor - back);
      break;
    }
  }
  return least;
}

BranchDual::Value BranchDual::prove(const std::vector<double>& prices, double margin) {
  const Problem& problem = *context_.problem;
  if (estimate(prices) == -kInfinity) return {};
  for (int corner = 0; corner < (problem.two_segments ? Branch::kCorners : 2); ++corner)
    market_.find_tangents(corner_noise_[corner], tangents_[corner]);
  Value value = {-(1 + kDualRounding) * owed_, -(1 + kDualRounding) * owed_};
  for (int u = 0; u < problem.users; ++u) {
    if (context_.control->should_stop()) return {};
    floor_[u] = search_sets(u, margin);
    std::vector<Term>& terms = terms_[u];
    value.estimate += terms[0].value;
    value.proved += std::min(terms[0].value, floor_[u]);
    const int best = std::min(tuning::kLikelySets, size_of(terms));
    std::partial_sort(terms.begin(), terms.begin() + best, terms.end());
    for (int k = 0; k < best; ++k) add_likely(u, market_.pool().offers(u)[terms[k].offer].links);
  }
  return std::isfinite(value.proved + value.estimate) ? value : Value{};
}

bool BranchDual::fix_links(double slack, Branch& branch) const {
  bool any = false;
  for (int u = 0; u < context_.problem->users; ++u) {
    const double limit = terms_[u][0].value + slack;
    if (floor_[u] < limit) continue;
    SatelliteSet in_some, in_all = branch.allowed[u];
    for (const Term& term : terms_[u]) {
      if (term.value > limit) continue;
      in_some = in_some | market_.pool().offers(u)[term.offer].links;
      in_all = in_all & market_.pool().offers(u)[term.offer].links;
    }
    any |= in_some != branch.allowed[u] || in_all != branch.forced[u];
    branch.allowed[u] = in_some;
    branch.forced[u] = in_all;
  }
  return any;
}

void BranchDual::add_patterns(Patterns& patterns) {
  const Problem& problem = *context_.problem;
  const int users = problem.users;
  for (std::vector<Term>& terms : terms_)
    std::partial_sort(terms.begin(), terms.begin() + std::min(tuning::kLikelySets, size_of(terms)), terms.end());
  for (int layer = 0; layer < tuning::kColumnsPerIteration; ++layer) {
    for (int u = 0; u < users; ++u) {
      const Term& term = terms_[u][std::min(layer, size_of(terms_[u]) - 1)];
      layer_[u] = market_.pool().offers(u)[term.offer].links;
      // With no other set, the best beam at the opposite corner is the one that may be lacking.
      const int corner = layer < size_of(terms_[u]) ? term.corner : corner_count(problem, u) - 1 - term.corner;
      for (int k = u; k < kSegments * users; k += users) layer_noise_[k] = corner_noise_[corner][k];
    }
    streams_->set_links(layer_, nullptr);
    if (!streams_->solve(prices_, {layer_noise_.data(), nullptr})) return;
    const StreamEffects& effects = streams_->effects();
    for (int u = 0; u < users; ++u) {
      if (layer >= size_of(terms_[u]) && problem.early(u).empty()) continue;
      Patterns::Pattern pattern = {
          u, layer_[u], {std::norm(effects.signal[u]), std::norm(effects.signal[users + u])}, 0};
      std::copy_n(&effects.heard[u * kSegments * users], couplings_.first_budget, loads_.begin());
      for (int l = 0; l < problem.satellites; ++l) {
        const double power = loads_[couplings_.first_budget + l] = effects.power[problem.pair(l, u)];
        pattern.cost += problem.power_cost(l, u) * power;
      }
      const double size = std::accumulate(loads_.begin(), loads_.end(), pattern.signal[0] + pattern.signal[1]);
      if (std::isfinite(size) && pattern.signal[0] + pattern.signal[1] > 0) patterns.add(pattern, loads_.data());
    }
  }
}

void BranchDual::store_likely_sets(Branch& branch) const {
  branch.likely_sets.clear();
  for (int u = 0; u < context_.problem->users; ++u)
    for (int k = 0; k < std::min(tuning::kLikelySets, size_of(terms_[u])); ++k)
      branch.likely_sets.push_back({u, market_.pool().offers(u)[terms_[u][k].offer].links});
}

}  // namespace leofast
