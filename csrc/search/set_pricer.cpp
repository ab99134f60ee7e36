#include "search/set_pricer.hpp"

#include <numeric>

namespace leofast {

void SetPricer::prepare(const Context& context) {
  context_ = context;
  const Problem& problem = *context.problem;
  const int entries = row_start(kMostVictims + 1);
  blocks_.prepare(context);
  free_reach_.resize(problem.users * problem.satellites);
  harm_.resize(problem.users);
  ranking_.resize(problem.users);
  victims_.resize(problem.users * (kMostVictims + 1));
  ready_.resize(problem.users);
  link_matrices_.reserve(static_cast<std::size_t>(problem.users) * problem.satellites * entries);
  all_.reserve(entries);
  rows_.reserve(2 * (kMostVictims + 1));
}

bool SetPricer::set_prices(const Prices& prices) {
  const Problem& problem = *context_.problem;
  prices_ = &prices;
  if (!blocks_.compute(prices)) return false;
  const bool priced = *std::max_element(prices.interference.begin(), prices.interference.end()) > 0;
  victim_count_ = priced ? std::min(round_to_even(problem.users - 1), kMostVictims) : 0;
  std::fill(ready_.begin(), ready_.end(), SatelliteSet{});
  std::fill(free_reach_.begin(), free_reach_.end(), 0);
  for (int u = 0; u < problem.users; ++u) {
    if (u % 16 == 15 && context_.control->should_stop()) return false;
    for (int l : problem.usable[u]) {
      const double own = entry(blocks_.of(l, u), u, u, l % kLanes).real();
      free_reach_[u * problem.satellites + l] = own > 0 ? problem.gain(l, u) * own : 0;
    }
    if (victim_count_ > 0) choose_victims(u);
  }
  return true;
}

void SetPricer::choose_victims(int user) {
  const Problem& problem = *context_.problem;
  const int others = problem.users - 1;
  std::iota(ranking_.begin(), ranking_.end(), 0);
  std::swap(ranking_[user], ranking_[others]);
  if (others > victim_count_) {
    std::fill(harm_.begin(), harm_.end(), 0);
    for (int l : problem.usable[user]) {
      const double weight = problem.gain(l, user) * free_reach(user)[l];
      for (int v = 0; v < problem.users; ++v)
        harm_[v] += weight * problem.gain(l, v) * std::norm(entry(blocks_.of(l, user), v, user, l % kLanes));
    }
    for (int v = 0; v < problem.users; ++v) {
      harm_[v] *= prices_->interference[v] + prices_->interference[problem.users + v];
      if (std::isnan(harm_[v])) harm_[v] = 0;
    }
    std::partial_sort(ranking_.begin(), ranking_.begin() + victim_count_, ranking_.begin() + others,
                      [&](int a, int b) { return harm_[a] != harm_[b] ? harm_[a] > harm_[b] : a < b; });
  }
  for (int k = 0; k <= victim_count_; ++k)
    victims_[user * (kMostVictims + 1) + k] = k < std::min(others, victim_count_) ? ranking_[k] : user;
}

// The link's block as the victims and the user hear it.
const Complex* SetPricer::link_matrix(int l, int user) {
  const Problem& problem = *context_.problem;
  Complex* matrix =
      link_matrices_.at(static_cast<std::size_t>(user * problem.satellites + l) * row_start(victim_count_ + 1));
  if (ready_[user].has(l)) return matrix;
  ready_[user] = ready_[user].with(l);
  const int* victims = &victims_[user * (kMostVictims + 1)];
  const double* mean = &problem.mean[problem.pair(l, 0)];
  const Cx* block = blocks_.of(l, user);
  for (int a = 0; a <= victim_count_; ++a)
    for (int b = 0; b <= a; ++b)
      matrix[row_start(a) + b] =
          (mean[victims[a]] * mean[victims[b]]) * entry(block, victims[a], victims[b], l % kLanes);
  return matrix;
}

// Adds, in each lane, the matrices of those `links` that its set has.
void SetPricer::sum_links(int user, SatelliteSet links, const SatelliteSet* sets, int count, Cx* sum) {
  const int entries = row_start(victim_count_ + 1);
  while (!links.empty()) {
    // Two links a pass halve the traffic through `sum`.
    Vec member[2] = {};
    const Complex* matrix[2];
    for (int k = 0; k < 2; ++k) {
      if (links.empty()) {
        matrix[k] = matrix[0];
        break;
      }
      matrix[k] = link_matrix(*links, user);
      for (int lane = 0; lane < count; ++lane) lanes(member[k])[lane] = sets[lane].has(*links);
      ++links;
    }
    const Vec first = member[0], second = member[1];
    for (int e = 0; e < entries; ++e) sum[e] = sum[e] + first * splat(matrix[0][e]) + second * splat(matrix[1][e]);
  }
}

void SetPricer::find_reach(int user, const SatelliteSet* sets, int count, Reach* reach) {
  const Problem& problem = *context_.problem;
  const SatelliteSet early_links = problem.early(user);
  if (victim_count_ == 0) {
    for (int k = 0; k < count; ++k) {
      const double early = sum_over(sets[k] & early_links, free_reach(user));
      reach[k] = {sum_over(sets[k], free_reach(user)), early, early};
    }
    return;
  }
  const int own = victim_count_, entries = row_start(own + 1);
  const int* victims = &victims_[user * (kMostVictims + 1)];
  SatelliteSet used;
  for (int k = 0; k < count; ++k) used = used | sets[k];
  Vec price[kMostVictims], inverse_diagonal[kMostVictims];
  const auto load_prices = [&](int segment) {
    for (int k = 0; k < own; ++k)
      price[k] = splat(victims[k] == user ? 0 : prices_->interference[segment * problem.users + victims[k]]);
  };

  // Segment 1 hears the early links alone, so its prices apply before the new links are added.
  Cx* matrix = all_.at();
  Cx *all_row = rows_.at(), *early_row = all_row + own;
  std::fill_n(matrix, entries, Cx{});
  if (!(used & early_links).empty()) {
    sum_links(user, used & early_links, sets, count, matrix);
    load_prices(1);
    apply_prices(matrix, own + 1, price, own, rows_.at());
  }
  std::copy_n(matrix + row_start(own), own, early_row);
  const Vec early = matrix[entries - 1].re;
  sum_links(user, used - early_links, sets, count, matrix);
  std::copy_n(matrix + row_start(own), own, all_row);
  load_prices(0);
  factor(matrix, own, price, inverse_diagonal);
  solve_rows(matrix, inverse_diagonal, own, all_row, 2);
  const Pair left = eliminate({matrix[entries - 1].re, early, {early, Vec{}}}, all_row, early_row, own);
  const Vec cross = lane_sqrt(norm(left.cross));
  for (int k = 0; k < count; ++k) reach[k] = {lanes(left.first)[k], lanes(left.second)[k], lanes(cross)[k]};
}

}  // namespace leofast
