#include "search/crowding.hpp"

namespace leofast {
namespace {

constexpr double kProofMargin = 1.001;      // covers the rounding at prices of up to kMostCrowdingPrice
constexpr double kMostCrowdingPrice = 1e9;  // the strongest link has gain 1

}  // namespace

void Crowding::prepare(const Context& context) {
  context_ = context;
  const Problem& problem = *context.problem;
  const int width = problem.padded_users;
  blocks_.prepare(context);
  prices_.reset(problem);
  costs_.resize(problem.users);
  heard_.reserve(row_start(width));
  columns_.reserve(2 * width);
  means_.reserve(width);
  lane_prices_.reserve(width);
}

// Starts too high, and lowers every price that is above its cost. Those of a crowd hold each other up.
bool Crowding::exceeds(double power, bool counts_kept) {
  const Problem& problem = *context_.problem;
  const double full_sum = tuning::kCrowdingHeadroom * power;
  if (!(full_sum * problem.satellites < kMostCrowdingPrice * problem.users)) return false;
  double* price = prices_.interference.data();
  double sum = 0;
  for (int u = 0; u < problem.users; ++u)
    sum += price[u] = counts_kept || problem.early(u).empty() ? full_sum / problem.users : 0;
  for (int step = 0; step < tuning::kMostCrowdingSteps && sum > power && find_costs(); ++step) {
    bool any_fell = false, any_held = false;
    sum = 0;
    for (int u = 0; u < problem.users; ++u) {
      if (price[u] == 0) continue;
      const bool holds = costs_[u] >= kProofMargin * price[u];
      (holds ? any_held : any_fell) = true;
      sum += price[u] = holds ? price[u] : tuning::kCrowdingUndercut * costs_[u];
    }
    if (!any_fell) return true;
    if (sum > power || !any_held) continue;
    // The crowd is a small part of the frame.
    for (int u = 0; u < problem.users; ++u) price[u] *= full_sum / sum;
    sum = full_sum;
    if (*std::max_element(price, price + problem.users) * problem.satellites > kMostCrowdingPrice) return false;
  }
  return false;
}

// Returns false if it was stopped.
bool Crowding::find_costs() {
  const Problem& problem = *context_.problem;
  const int width = problem.padded_users;
  if (!blocks_.compute_new(prices_)) return false;
  Cx* heard = heard_.at();
  std::fill_n(heard, row_start(width), Cx{});
  for (int first = 0; first < problem.satellites; first += kLanes) {
    std::fill_n(means_.at(), width, Vec{});
    for (int l = first; l < std::min(first + kLanes, problem.satellites); ++l)
      for (int u = 0; u < problem.users; ++u) lanes(means_[u])[l - first] = problem.mean[problem.pair(l, u)];
    const Cx* block = blocks_.of_new(first);
    for (int u = 0, k = 0; u < problem.users; ++u)
      for (int v = 0; v <= u; ++v, ++k) heard[k] = heard[k] + (means_[u] * means_[v]) * block[k];
  }
  for (int k = 0; k < row_start(width); ++k) heard[k] = {splat(sum_lanes(heard[k].re)), splat(sum_lanes(heard[k].im))};
  for (int u = 0; u < width; ++u) lane_prices_[u] = splat(u < problem.users ? prices_.interference[u] : 0);
  if (context_.control->should_stop()) return false;
  apply_prices(heard, width, lane_prices_.at(), width, columns_.at());
  for (int u = 0; u < problem.users; ++u) {
    // A user does not pay for what it hears of its own stream.
    const double own = entry(heard, u, u, 0).real(), rest = 1 - prices_.interference[u] * own;
    const double sinr = std::expm1(problem.rate[u]);
    const double target = problem.early(u).empty() ? problem.lone_target(u) : sinr / (2 + sinr);
    costs_[u] = own > 0 && rest > 1e-4 ? target * rest / own : 0;
  }
  return true;
}

}  // namespace leofast
