#include "search/set_gains.hpp"

#include <numeric>

namespace leofast {

void SetGains::prepare(const Context& context, bool is_thorough) {
  context_ = context;
  const Problem& problem = *context.problem;
  victim_count_ = problem.padded_users <= (is_thorough ? tuning::kMostVictims : tuning::kFewVictims)
                      ? problem.padded_users
                      : tuning::kFewVictims;
  blocks_.prepare(context);
  free_gain_.resize(problem.users * problem.satellites);
  harm_.resize(problem.users);
  ranking_.resize(problem.users);
  victims_.resize(problem.users * victim_count_);
  std::iota(victims_.begin(), victims_.begin() + victim_count_, 0);
  ready_.resize(problem.padded_users);
  link_matrices_.reserve(static_cast<std::size_t>(problem.padded_users) * problem.satellites *
                         row_start(victim_count_));
  matrix_.reserve(row_start(victim_count_));
  rows_.reserve(2 * victim_count_);
}

bool SetGains::set_multipliers(const Multipliers& multipliers) {
  const Problem& problem = *context_.problem;
  multipliers_ = &multipliers;
  if (!blocks_.compute(multipliers)) return false;
  charges_interference_ = *std::max_element(multipliers.interference.begin(), multipliers.interference.end()) > 0;
  charges_handover_segment_ =
      *std::max_element(multipliers.interference.begin() + problem.users, multipliers.interference.end()) > 0;
  std::fill(ready_.begin(), ready_.end(), SatelliteSet{});
  std::fill(free_gain_.begin(), free_gain_.end(), 0);
  for (int u = 0; u < problem.users; ++u) {
    if (u % 16 == 15 && context_.control->should_stop()) return false;
    for (int l : problem.usable[u]) {
      const double own = entry(blocks_.of(l, u), u, u, l % kLanes).real();
      free_gain_[u * problem.satellites + l] = own > 0 ? problem.gain(l, u) * own : 0;
    }
    if (charges_interference_ && !all_are_victims()) choose_victims(u);
  }
  return true;
}

void SetGains::choose_victims(int user) {
  const Problem& problem = *context_.problem;
  std::fill(harm_.begin(), harm_.end(), 0);
  for (int l : problem.usable[user]) {
    const double weight = problem.gain(l, user) * free_gain(user)[l];
    const Cx* block = blocks_.of(l, user);
    for (int v = 0; v < problem.users; ++v)
      harm_[v] += weight * problem.gain(l, v) * std::norm(entry(block, v, user, l % kLanes));
  }
  for (int v = 0; v < problem.users; ++v) {
    harm_[v] *= multipliers_->interference[v] + multipliers_->interference[problem.users + v];
    if (std::isnan(harm_[v])) harm_[v] = 0;
  }
  std::iota(ranking_.begin(), ranking_.end(), 0);
  std::swap(ranking_[user], ranking_[0]);
  std::partial_sort(ranking_.begin() + 1, ranking_.begin() + victim_count_, ranking_.end(),
                    [&](int a, int b) { return harm_[a] != harm_[b] ? harm_[a] > harm_[b] : a < b; });
  std::copy_n(ranking_.begin(), victim_count_, &victims_[user * victim_count_]);
}

// Returns the link's block, restricted to the user's victims and scaled by their mean gains.
const Complex* SetGains::link_matrix(int l, int user) {
  const Problem& problem = *context_.problem;
  const int owner = all_are_victims() ? problem.kept[user].has(l) : user;
  Complex* matrix =
      link_matrices_.at(static_cast<std::size_t>(owner * problem.satellites + l) * row_start(victim_count_));
  if (ready_[owner].has(l)) return matrix;
  ready_[owner] = ready_[owner].with(l);
  const int* who = victims(user);
  const Cx* block = blocks_.of(l, user);
  double mean[tuning::kMostVictims];
  for (int a = 0; a < victim_count_; ++a) {
    mean[a] = who[a] < problem.users ? problem.mean[problem.pair(l, who[a])] : 0;
    for (int b = 0; b <= a; ++b)
      matrix[row_start(a) + b] = (mean[a] * mean[b]) * entry(block, who[a], who[b], l % kLanes);
  }
  return matrix;
}

// Adds, in each lane, the matrices of those `links` that its set has.
void SetGains::sum_links(int user, SatelliteSet links, const SatelliteSet* sets, int count, Cx* sum) {
  constexpr int kPerPass = 4;  // Adding several links in one pass saves loads and stores of `sum`.
  const int entries = row_start(victim_count_);
  while (!links.empty()) {
    Vec member[kPerPass] = {};
    const Complex* matrix[kPerPass];
    std::fill_n(matrix, kPerPass, link_matrix(*links, user));
    for (int k = 0; k < kPerPass && !links.empty(); ++k, ++links) {
      matrix[k] = link_matrix(*links, user);
      for (int lane = 0; lane < count; ++lane) lanes(member[k])[lane] = sets[lane].has(*links);
    }
    const Vec a = member[0], b = member[1], c = member[2], d = member[3];
    for (int e = 0; e < entries; ++e)
      sum[e] = sum[e] + a * splat(matrix[0][e]) + b * splat(matrix[1][e]) + c * splat(matrix[2][e]) +
               d * splat(matrix[3][e]);
  }
}

void SetGains::find_gains(int user, const SatelliteSet* sets, int count, GainPerCost* gain_per_cost) {
  const Problem& problem = *context_.problem;
  const SatelliteSet always_on_links = problem.always_on(user);
  if (!charges_interference_) {
    for (int k = 0; k < count; ++k) {
      const double always_on = sum_over(sets[k] & always_on_links, free_gain(user));
      gain_per_cost[k] = {sum_over(sets[k], free_gain(user)), always_on, always_on};
    }
    return;
  }
  const int size = victim_count_, own = all_are_victims() ? user : 0;
  const int* who = victims(user);
  SatelliteSet used;
  for (int k = 0; k < count; ++k) used = used | sets[k];
  Vec multiplier[tuning::kMostVictims], inverse_diagonal[tuning::kMostVictims];
  const auto load_multipliers = [&](double main_weight, double handover_weight) {
    const double* all = multipliers_->interference.data();
    for (int k = 0; k < size; ++k)
      multiplier[k] = splat(k == own || who[k] >= problem.users
                                ? 0
                                : main_weight * all[who[k]] + handover_weight * all[problem.users + who[k]]);
  };
  Cx* matrix = matrix_.at();
  Cx *all_row = rows_.at(), *always_on_row = all_row + size;
  const SatelliteSet always_on_used = used & always_on_links, main_only_used = used - always_on_links;
  std::fill_n(matrix, row_start(size), Cx{});
  sum_links(user, always_on_used, sets, count, matrix);
  if (!always_on_used.empty() && !main_only_used.empty()) {
    // Only always-on links send in the handover segment, so its multipliers apply before the other links are added.
    load_multipliers(0, 1);
    if (charges_handover_segment_) apply_multipliers(matrix, size, multiplier, size, rows_.at());
  }
  for (int k = 0; k < size; ++k) always_on_row[k] = entry(matrix, own, k);
  sum_links(user, main_only_used, sets, count, matrix);
  for (int k = 0; k < size; ++k) all_row[k] = entry(matrix, own, k);
  const Hermitian2x2 before = {all_row[own].re, always_on_row[own].re, {always_on_row[own].re, Vec{}}};
  load_multipliers(1, main_only_used.empty());
  factor(matrix, size, multiplier, inverse_diagonal);
  solve_rows(matrix, inverse_diagonal, size, all_row, 2);
  const Hermitian2x2 left = eliminate(before, all_row, always_on_row, size);
  const Vec cross = lane_sqrt(norm(left.cross));
  for (int k = 0; k < count; ++k) gain_per_cost[k] = {lanes(left.first)[k], lanes(left.second)[k], lanes(cross)[k]};
}

}  // namespace leofast
