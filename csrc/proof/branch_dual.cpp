#include "proof/branch_dual.hpp"

#include "search/lagrangian.hpp"

namespace leofast {
namespace {

constexpr double kDualRounding = 1e-9;  // This share of each term is given up to cover rounding.

}  // namespace

void BranchDual::prepare(const Context& context, Streams& streams, double fee) {
  context_ = context;
  streams_ = &streams;
  const Problem& problem = *context.problem;
  couplings_ = Couplings(problem);
  assignment_.prepare(context, true);
  multipliers_.reset(problem);
  list_fees(problem, fee, fees_);
  for (int corner = 0; corner < Branch::kCorners; ++corner) {
    corner_noise_[corner].resize(kSegments * problem.users);
    tangents_[corner].resize(problem.users);
  }
  layer_noise_.resize(kSegments * problem.users);
  loads_.resize(couplings_.first_capacity);
  likely_.resize(problem.users);
  terms_.resize(problem.users);
  floor_.resize(problem.users);
  layer_.resize(problem.users);
}

bool BranchDual::begin(const Branch& branch) {
  const Problem& problem = *context_.problem;
  branch_ = &branch;
  assignment_.narrow(&branch.allowed, &branch.forced);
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

bool BranchDual::open(const std::vector<double>& multipliers) {
  const Problem& problem = *context_.problem;
  std::copy_n(multipliers.begin(), couplings_.first_budget, multipliers_.interference.begin());
  std::copy_n(multipliers.begin() + couplings_.first_budget, problem.satellites, multipliers_.budget.begin());
  for (int u = 0; u < problem.users; ++u) layer_[u] = likely_[u][0];
  if (!assignment_.start_at(multipliers_, corner_noise_[0], fees_, layer_)) return false;
  assignment_.set_capacity_multipliers(&multipliers[couplings_.first_capacity]);
  constant_term_ = assignment_.capacity_value();
  for (int l = 0; l < problem.satellites; ++l) constant_term_ += multipliers_.budget[l] * problem.budget[l];
  for (int u = 0; u < problem.users; ++u) {
    if (u % 16 == 15 && context_.control->should_stop()) return false;
    assignment_.add_columns(u, likely_[u]);
    terms_[u].clear();
    value_new_columns(u);
  }
  return true;
}

double BranchDual::rebate(int corner, int user) const {
  double sum = 0;
  for (int k = user; k < couplings_.first_budget; k += context_.problem->users)
    sum += multipliers_.interference[k] * (corner_noise_[corner][k] - 1);
  return sum;
}

// Keeps the user's best term first.
void BranchDual::value_new_columns(int user) {
  std::vector<Term>& terms = terms_[user];
  const ColumnPool& pool = assignment_.pool();
  for (int first = size_of(terms); first < pool.count(user); first += kLanes) {
    const int count = std::min(kLanes, pool.count(user) - first);
    const Column* columns = pool.columns(user) + first;
    for (int k = 0; k < count; ++k) terms.push_back({columns[k].cost - columns[k].fee, first + k, 0});
    for (int corner = 0; corner < corner_count(*context_.problem, user); ++corner) {
      const Vec costs = corner == 0 ? Vec{} : assignment_.beam_costs(user, columns, count, corner_noise_[corner]);
      const double back = (1 + kDualRounding) * rebate(corner, user);
      for (int k = 0; k < count; ++k) {
        Term& term = terms[first + k];
        const double value = (1 - kDualRounding) * (corner == 0 ? term.value : lanes(costs)[k]) - back;
        if (corner == 0 || value < term.value) term = {value, first + k, corner};
      }
    }
    for (int k = 0; k < count; ++k)
      terms[first + k].value +=
          (1 - kDualRounding) * (columns[k].fee + assignment_.capacity_multiplier(user, columns[k].links));
  }
  std::iter_swap(terms.begin(), std::min_element(terms.begin(), terms.end()));
}

double BranchDual::estimate(const std::vector<double>& multipliers) {
  if (!open(multipliers)) return -kInfinity;
  double sum = -(1 + kDualRounding) * constant_term_;
  for (int u = 0; u < context_.problem->users; ++u) sum += terms_[u][0].value;
  return std::abs(sum) < LinkAssignment::kUnaffordable / 2 ? sum : -kInfinity;
}

// Solves the user's pricing problem. Returns a lower bound on the term of every set that has not become a column.
double BranchDual::search_sets(int user, double margin) {
  double least = kInfinity;
  for (int corner = 0; corner < corner_count(*context_.problem, user); ++corner) {
    const double back = (1 + kDualRounding) * rebate(corner, user);
    for (;;) {
      const double limit = (terms_[user][0].value + margin + back) / (1 - kDualRounding);
      const double floor = assignment_.add_cheap_sets(user, tangents_[corner][user], limit, PricingProblem::kMostFound);
      const bool found_more = size_of(terms_[user]) < assignment_.pool().count(user);
      value_new_columns(user);
      if (found_more && floor < limit) continue;
      least = std::isnan(floor) ? -kInfinity : std::min(least, (1 - kDualRounding) * floor - back);
      break;
    }
  }
  return least;
}

BranchDual::Value BranchDual::prove(const std::vector<double>& multipliers, double margin) {
  const Problem& problem = *context_.problem;
  if (estimate(multipliers) == -kInfinity) return {};
  for (int corner = 0; corner < (problem.two_segments ? Branch::kCorners : 2); ++corner)
    assignment_.find_tangents(corner_noise_[corner], tangents_[corner]);
  Value value = {-(1 + kDualRounding) * constant_term_, -(1 + kDualRounding) * constant_term_};
  for (int u = 0; u < problem.users; ++u) {
    if (context_.control->should_stop()) return {};
    floor_[u] = search_sets(u, margin);
    std::vector<Term>& terms = terms_[u];
    value.estimate += terms[0].value;
    value.proved += std::min(terms[0].value, floor_[u]);
    const int best = std::min(tuning::kLikelySets, size_of(terms));
    std::partial_sort(terms.begin(), terms.begin() + best, terms.end());
    for (int k = 0; k < best; ++k) add_likely(u, assignment_.pool().columns(u)[terms[k].column].links);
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
      in_some = in_some | assignment_.pool().columns(u)[term.column].links;
      in_all = in_all & assignment_.pool().columns(u)[term.column].links;
    }
    any |= in_some != branch.allowed[u] || in_all != branch.forced[u];
    branch.allowed[u] = in_some;
    branch.forced[u] = in_all;
  }
  return any;
}

void BranchDual::add_beams(BeamColumns& beams) {
  const Problem& problem = *context_.problem;
  const int users = problem.users;
  for (std::vector<Term>& terms : terms_)
    std::partial_sort(terms.begin(), terms.begin() + std::min(tuning::kLikelySets, size_of(terms)), terms.end());
  for (int layer = 0; layer < tuning::kColumnsPerIteration; ++layer) {
    for (int u = 0; u < users; ++u) {
      const Term& term = terms_[u][std::min(layer, size_of(terms_[u]) - 1)];
      layer_[u] = assignment_.pool().columns(u)[term.column].links;
      // A user with only one set adds its best beam at the opposite corner instead.
      const int corner = layer < size_of(terms_[u]) ? term.corner : corner_count(problem, u) - 1 - term.corner;
      for (int k = u; k < kSegments * users; k += users) layer_noise_[k] = corner_noise_[corner][k];
    }
    streams_->set_links(layer_, nullptr);
    if (!streams_->solve(multipliers_, {layer_noise_.data(), nullptr})) return;
    const StreamEffects& effects = streams_->effects();
    for (int u = 0; u < users; ++u) {
      if (layer >= size_of(terms_[u]) && problem.always_on(u).empty()) continue;
      BeamColumns::Beam beam = {u, layer_[u], {std::norm(effects.signal[u]), std::norm(effects.signal[users + u])}, 0};
      std::copy_n(&effects.heard[u * kSegments * users], couplings_.first_budget, loads_.begin());
      for (int l = 0; l < problem.satellites; ++l) {
        const double power = loads_[couplings_.first_budget + l] = effects.power[problem.pair(l, u)];
        beam.cost += problem.power_cost(l, u) * power;
      }
      const double size = std::accumulate(loads_.begin(), loads_.end(), beam.signal[0] + beam.signal[1]);
      if (std::isfinite(size) && beam.signal[0] + beam.signal[1] > 0) beams.add(beam, loads_.data());
    }
  }
}

void BranchDual::store_likely_sets(Branch& branch) const {
  branch.likely_sets.clear();
  for (int u = 0; u < context_.problem->users; ++u)
    for (int k = 0; k < std::min(tuning::kLikelySets, size_of(terms_[u])); ++k)
      branch.likely_sets.push_back({u, assignment_.pool().columns(u)[terms_[u][k].column].links});
}

}  // namespace leofast
