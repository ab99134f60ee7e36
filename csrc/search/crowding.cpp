#include "search/crowding.hpp"

namespace leofast {
namespace {

constexpr double kProofMargin = 1.001;  // This covers the rounding at multipliers of up to kMostCrowdingMultiplier.
constexpr double kMostCrowdingMultiplier = 1e9;  // the strongest link has gain 1

}  // namespace

void Crowding::prepare(const Context& context) {
  context_ = context;
  const Problem& problem = *context.problem;
  const int width = problem.padded_users;
  blocks_.prepare(context);
  multipliers_.reset(problem);
  costs_.resize(problem.users);
  heard_.reserve(row_start(width));
  columns_.reserve(2 * width);
  means_.reserve(width);
  lane_multipliers_.reserve(width);
}

// Starts from multipliers that are too high, and lowers each one that exceeds its user's cost per unit of noise. Users
// that interfere strongly keep high multipliers at the fixed point.
bool Crowding::exceeds(double power, bool counts_kept) {
  const Problem& problem = *context_.problem;
  const double full_sum = tuning::kCrowdingHeadroom * power;
  if (!(full_sum * problem.satellites < kMostCrowdingMultiplier * problem.users)) return false;
  double* multiplier = multipliers_.interference.data();
  double sum = 0;
  for (int u = 0; u < problem.users; ++u)
    sum += multiplier[u] = counts_kept || problem.always_on(u).empty() ? full_sum / problem.users : 0;
  for (int step = 0; step < tuning::kMostCrowdingSteps && sum > power && find_costs(); ++step) {
    bool any_fell = false, any_held = false;
    sum = 0;
    for (int u = 0; u < problem.users; ++u) {
      if (multiplier[u] == 0) continue;
      const bool holds = costs_[u] >= kProofMargin * multiplier[u];
      (holds ? any_held : any_fell) = true;
      sum += multiplier[u] = holds ? multiplier[u] : tuning::kCrowdingUndercut * costs_[u];
    }
    if (!any_fell) return true;
    if (sum > power || !any_held) continue;
    // Only a small part of the frame is crowded, so the multipliers that remain are scaled up again.
    for (int u = 0; u < problem.users; ++u) multiplier[u] *= full_sum / sum;
    sum = full_sum;
    if (*std::max_element(multiplier, multiplier + problem.users) * problem.satellites > kMostCrowdingMultiplier)
      return false;
  }
  return false;
}

// Finds each user's cost per unit of noise at the present multipliers. Returns false if it was stopped.
bool Crowding::find_costs() {
  const Problem& problem = *context_.problem;
  const int width = problem.padded_users;
  if (!blocks_.compute_new(multipliers_)) return false;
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
  for (int u = 0; u < width; ++u) lane_multipliers_[u] = splat(u < problem.users ? multipliers_.interference[u] : 0);
  apply_multipliers(heard, width, lane_multipliers_.at(), width, columns_.at(), {context_.control});
  if (context_.control->should_stop()) return false;
  for (int u = 0; u < problem.users; ++u) {
    // A user's own stream is not interference, so its multiplier is taken out again.
    const double own = entry(heard, u, u, 0).real(), rest = 1 - multipliers_.interference[u] * own;
    const double sinr = std::expm1(problem.rate[u]);
    const double target = problem.always_on(u).empty() ? problem.lone_target(u) : sinr / (2 + sinr);
    costs_[u] = own > 0 && rest > 1e-4 ? target * rest / own : 0;
  }
  return true;
}

}  // namespace leofast
