#include "search/set_pricer.hpp"

#include <numeric>

namespace leofast {

void SetPricer::prepare(const Context& context, bool is_thorough) {
  context_ = context;
  const Problem& problem = *context.problem;
  listener_count_ = problem.padded_users <= (is_thorough ? tuning::kMostListeners : tuning::kFewListeners)
                        ? problem.padded_users
                        : tuning::kFewListeners;
  blocks_.prepare(context);
  free_reach_.resize(problem.users * problem.satellites);
  harm_.resize(problem.users);
  ranking_.resize(problem.users);
  listeners_.resize(problem.users * listener_count_);
  std::iota(listeners_.begin(), listeners_.begin() + listener_count_, 0);
  ready_.resize(problem.padded_users);
  link_matrices_.reserve(static_cast<std::size_t>(problem.padded_users) * problem.satellites *
                         row_start(listener_count_));
  matrix_.reserve(row_start(listener_count_));
  rows_.reserve(2 * listener_count_);
}

bool SetPricer::set_prices(const Prices& prices) {
  const Problem& problem = *context_.problem;
  prices_ = &prices;
  if (!blocks_.compute(prices)) return false;
  is_priced_ = *std::max_element(prices.interference.begin(), prices.interference.end()) > 0;
  std::fill(ready_.begin(), ready_.end(), SatelliteSet{});
  std::fill(free_reach_.begin(), free_reach_.end(), 0);
  for (int u = 0; u < problem.users; ++u) {
    if (u % 16 == 15 && context_.control->should_stop()) return false;
    for (int l : problem.usable[u]) {
      const double own = entry(blocks_.of(l, u), u, u, l % kLanes).real();
      free_reach_[u * problem.satellites + l] = own > 0 ? problem.gain(l, u) * own : 0;
    }
    if (is_priced_ && !all_listen()) choose_listeners(u);
  }
  return true;
}

void SetPricer::choose_listeners(int user) {
  const Problem& problem = *context_.problem;
  std::fill(harm_.begin(), harm_.end(), 0);
  for (int l : problem.usable[user]) {
    const double weight = problem.gain(l, user) * free_reach(user)[l];
    const Cx* block = blocks_.of(l, user);
    for (int v = 0; v < problem.users; ++v)
      harm_[v] += weight * problem.gain(l, v) * std::norm(entry(block, v, user, l % kLanes));
  }
  for (int v = 0; v < problem.users; ++v) {
    harm_[v] *= prices_->interference[v] + prices_->interference[problem.users + v];
    if (std::isnan(harm_[v])) harm_[v] = 0;
  }
  std::iota(ranking_.begin(), ranking_.end(), 0);
  std::swap(ranking_[user], ranking_[0]);
  std::partial_sort(ranking_.begin() + 1, ranking_.begin() + listener_count_, ranking_.end(),
                    [&](int a, int b) { return harm_[a] != harm_[b] ? harm_[a] > harm_[b] : a < b; });
  std::copy_n(ranking_.begin(), listener_count_, &listeners_[user * listener_count_]);
}

// The link's block as the listeners hear it.
const Complex* SetPricer::link_matrix(int l, int user) {
  const Problem& problem = *context_.problem;
  const int owner = all_listen() ? problem.kept[user].has(l) : user;
  Complex* matrix =
      link_matrices_.at(static_cast<std::size_t>(owner * problem.satellites + l) * row_start(listener_count_));
  if (ready_[owner].has(l)) return matrix;
  ready_[owner] = ready_[owner].with(l);
  const int* who = listeners(user);
  const Cx* block = blocks_.of(l, user);
  double mean[tuning::kMostListeners];
  for (int a = 0; a < listener_count_; ++a) {
    mean[a] = who[a] < problem.users ? problem.mean[problem.pair(l, who[a])] : 0;
    for (int b = 0; b <= a; ++b)
      matrix[row_start(a) + b] = (mean[a] * mean[b]) * entry(block, who[a], who[b], l % kLanes);
  }
  return matrix;
}

// Adds, in each lane, the matrices of those `links` that its set has.
void SetPricer::sum_links(int user, SatelliteSet links, const SatelliteSet* sets, int count, Cx* sum) {
  constexpr int kPerPass = 4;  // links at a time, to spare the traffic through `sum`
  const int entries = row_start(listener_count_);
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

void SetPricer::find_reach(int user, const SatelliteSet* sets, int count, Reach* reach) {
  const Problem& problem = *context_.problem;
  const SatelliteSet early_links = problem.early(user);
  if (!is_priced_) {
    for (int k = 0; k < count; ++k) {
      const double early = sum_over(sets[k] & early_links, free_reach(user));
      reach[k] = {sum_over(sets[k], free_reach(user)), early, early};
    }
    return;
  }
  const int size = listener_count_, own = all_listen() ? user : 0;
  const int* who = listeners(user);
  SatelliteSet used;
  for (int k = 0; k < count; ++k) used = used | sets[k];
  Vec price[tuning::kMostListeners], inverse_diagonal[tuning::kMostListeners];
  const auto load_prices = [&](double all_weight, double early_weight) {
    const double* all = prices_->interference.data();
    for (int k = 0; k < size; ++k)
      price[k] = splat(k == own || who[k] >= problem.users
                           ? 0
                           : all_weight * all[who[k]] + early_weight * all[problem.users + who[k]]);
  };
  Cx* matrix = matrix_.at();
  Cx *all_row = rows_.at(), *early_row = all_row + size;
  const SatelliteSet early_used = used & early_links, late_used = used - early_links;
  std::fill_n(matrix, row_start(size), Cx{});
  sum_links(user, early_used, sets, count, matrix);
  if (!early_used.empty() && !late_used.empty()) {
    // Segment 1 hears the early links alone, so its prices apply before the others are added.
    load_prices(0, 1);
    apply_prices(matrix, size, price, size, rows_.at());
  }
  for (int k = 0; k < size; ++k) early_row[k] = entry(matrix, own, k);
  sum_links(user, late_used, sets, count, matrix);
  for (int k = 0; k < size; ++k) all_row[k] = entry(matrix, own, k);
  const Hermitian2x2 before = {all_row[own].re, early_row[own].re, {early_row[own].re, Vec{}}};
  load_prices(1, late_used.empty());
  factor(matrix, size, price, inverse_diagonal);
  solve_rows(matrix, inverse_diagonal, size, all_row, 2);
  const Hermitian2x2 left = eliminate(before, all_row, early_row, size);
  const Vec cross = lane_sqrt(norm(left.cross));
  for (int k = 0; k < count; ++k) reach[k] = {lanes(left.first)[k], lanes(left.second)[k], lanes(cross)[k]};
}

}  // namespace leofast
