// What one user pays for a set of links, at given multipliers of interference and budgets.
#pragma once

#include "network/context.hpp"

namespace leofast::network {

// The search wants a cost's likely value. The bound needs one that is never too high.
enum class Estimate { kLikely, kLowerBound };

// A link as its user sees it. Its gain per cost is the signal power that its MMSE beam delivers for one unit of cost,
// where the cost counts power and the interference caused. Gains per cost add over a user's links.
struct LinkValue {
  double gain_per_cost;  // if it is not the anchor
  double anchor_bonus;   // what the gain per cost rises by if it is
  double fixed_cost;     // the fee, and any multipliers of capacities
  bool is_always_on;

  static LinkValue of(const Problem& problem, const Link& link, double unit_cost, const Multipliers& multipliers,
                      Estimate estimate = Estimate::kLikely);
};

// The sums over a user's links, for each segment. Each segment has one anchor, which is its link of the largest bonus.
struct LinkSet {
  double gain_per_cost[kSegments] = {0, 0}, anchor_bonus[kSegments] = {0, 0}, fixed_cost = 0;
  int size = 0;

  LinkSet with(const LinkValue& link_value) const {
    const bool is_in_both = link_value.is_always_on;
    return {
        {gain_per_cost[0] + link_value.gain_per_cost, gain_per_cost[1] + (is_in_both ? link_value.gain_per_cost : 0)},
        {std::max(anchor_bonus[0], link_value.anchor_bonus),
         std::max(anchor_bonus[1], is_in_both ? link_value.anchor_bonus : 0)},
        fixed_cost + link_value.fixed_cost,
        size + 1};
  }
  // With this one of its links as the anchor, in each segment in which it sends.
  LinkSet anchored_on(const LinkValue& link_value) const {
    LinkSet anchored = *this;
    for (int s = 0; s <= link_value.is_always_on; ++s) anchored.anchor_bonus[s] = link_value.anchor_bonus;
    return anchored;
  }
};

// What it costs to give one user its rate against given noise and interference, as a function of its link set. With one
// segment that is the target SINR times the noise, over the summed gain per cost. With two, the best split of the rate
// depends on the share of that sum which is always on, and a small table interpolates it.
class RateCost {
 public:
  RateCost() = default;
  RateCost(const Problem& problem, int user, double rate, const double noise[kSegments],
           Estimate estimate = Estimate::kLikely);

  double beam_cost(const LinkSet& link_set) const {
    const double all = link_set.gain_per_cost[0] + link_set.anchor_bonus[0];
    if (is_flat_ || !(all > 0)) return 1 / (all * efficiency_[0]);
    const double always_on = link_set.gain_per_cost[1] + link_set.anchor_bonus[1];
    if (is_lower_bound_ || link_set.anchor_bonus[0] == link_set.anchor_bonus[1]) return 1 / efficiency(all, always_on);
    // The anchor is a new link, so the kept links lose part of their signal in the main segment. The user either
    // accepts that, or stays locked to its best kept link.
    const double on_new_link = efficiency(all, std::min(always_on, link_set.gain_per_cost[1] / steadiness_));
    const double on_kept_link = link_set.anchor_bonus[1] < link_set.anchor_bonus[0]
                                    ? efficiency(link_set.gain_per_cost[0] + link_set.anchor_bonus[1], always_on)
                                    : 0;
    return 1 / std::max(on_new_link, on_kept_link);
  }
  double cost(const LinkSet& link_set) const { return beam_cost(link_set) + link_set.fixed_cost; }
  // Against `factor` times the noise.
  RateCost times(double factor) const;
  // Whether none of the user's links sends in the handover segment, so that the table is not needed.
  bool is_flat() const { return is_flat_; }
  // The beam cost is at least 1 / sum_s slope(s) gain_per_cost[s].
  double slope(int segment) const { return slope_[segment]; }

 private:
  static constexpr int kIntervals = 8;

  double efficiency(double all, double always_on) const {
    if (!(all > 0)) return 0;
    const double position = kIntervals * std::min(always_on / all, 1.0);
    const int node = std::min(static_cast<int>(position), kIntervals - 1);
    return all * (efficiency_[node] + (position - node) * (efficiency_[node + 1] - efficiency_[node]));
  }

  bool is_flat_ = true, is_lower_bound_ = false;
  double steadiness_ = 1;                   // What phase errors leave of the mean amplitude.
  double efficiency_[kIntervals + 1] = {};  // 1 / (cost times gain per cost), by the share that is always on
  double slope_[kSegments] = {0, 0};
};

// Branch and bound over one user's sets.
class LinkSetSearch {
 public:
  // Looks for the cheapest set of at most `most_links` links that costs less than `limit`. Returns a lower bound on the
  // lesser of `limit` and every set's cost.
  double search(const RateCost& rate_cost, const LinkValue* link_values, int count, int most_links, double limit);
  // The positions of the best set's links. It is empty if no set was below the limit.
  const std::vector<int>& found() const { return found_; }

 private:
  struct Item {
    int link_value;
    double weight, fixed_cost;
    double worthwhile;  // Adding this link pays while the set's summed weight is below this.
    double heaviest;    // the largest weight of this and all later items
  };

  double relaxed_cost(int from, double weight, const LinkSet& link_set) const;
  void visit(int from, double weight, const LinkSet& link_set);

  const RateCost* rate_cost_ = nullptr;
  const LinkValue* link_values_ = nullptr;
  int most_links_ = 0, nodes_left_ = 0;
  double limit_ = 0, abandoned_ = 0;
  std::vector<Item> all_items_, items_;
  std::vector<int> path_, found_;
};

}  // namespace leofast::network
