// What one user pays for a set of links, once interference and budgets are priced.
#pragma once

#include "network/context.hpp"

namespace leofast::network {

// The search wants a cost's likely value. The bound needs one that is never too high.
enum class Estimate { kLikely, kLowerBound };

// A link as its user sees it. Its reach is the signal that a unit of cost buys on it; reaches add over a set.
struct Offer {
  double reach;  // if it is not the anchor
  double bonus;  // the further reach if it is
  double price;  // of having it on
  bool is_early;

  static Offer of(const Problem& problem, const Link& link, double leak, const Prices& prices,
                  Estimate estimate = Estimate::kLikely);
};

// The sum of some offers. Each segment has one anchor.
struct Bundle {
  double reach[kSegments] = {0, 0}, bonus[kSegments] = {0, 0}, price = 0;
  int size = 0;

  Bundle with(const Offer& offer) const {
    Bundle more = *this;
    for (int s = 0; s <= offer.is_early; ++s) {
      more.reach[s] += offer.reach;
      more.bonus[s] = std::max(bonus[s], offer.bonus);
    }
    more.price += offer.price;
    ++more.size;
    return more;
  }
  // With this one of its links as the anchor, in each segment in which it sends.
  Bundle anchored_on(const Offer& offer) const {
    Bundle anchored = *this;
    for (int s = 0; s <= offer.is_early; ++s) anchored.bonus[s] = offer.bonus;
    return anchored;
  }
};

// The cost of a user's beams as a function of their reach in both segments, against given noise. It is never above the
// truth: between its nodes it follows chords of tangents to the rate constraint.
class Tariff {
 public:
  Tariff() = default;
  Tariff(const Problem& problem, int user, double rate, const double noise[kSegments],
         Estimate estimate = Estimate::kLikely);

  double beam_cost(const Bundle& bundle) const {
    const double all = bundle.reach[0] + bundle.bonus[0];
    if (is_flat_ || !(all > 0)) return 1 / (all * yield_[0]);
    const double early = bundle.reach[1] + bundle.bonus[1];
    if (is_lower_bound_ || bundle.bonus[0] == bundle.bonus[1]) return 1 / yield(all, early);
    // The anchor is a new link, so the kept links lose part of their signal in the main segment. The user either
    // accepts that, or stays locked to its best kept link.
    const double on_new_link = yield(all, std::min(early, bundle.reach[1] / steadiness_));
    const double on_kept_link = bundle.bonus[1] < bundle.bonus[0] ? yield(bundle.reach[0] + bundle.bonus[1], early) : 0;
    return 1 / std::max(on_new_link, on_kept_link);
  }
  double cost(const Bundle& bundle) const { return beam_cost(bundle) + bundle.price; }
  // Against `factor` times the noise.
  Tariff times(double factor) const;
  // Whether the user has no link that sends in segment 1.
  bool is_flat() const { return is_flat_; }
  // The beam cost is at least 1 / sum_s slope(s) (reach in segment s).
  double slope(int segment) const { return slope_[segment]; }

 private:
  static constexpr int kIntervals = 8;

  double yield(double all, double early) const {
    if (!(all > 0)) return 0;
    const double position = kIntervals * std::min(early / all, 1.0);
    const int node = std::min(static_cast<int>(position), kIntervals - 1);
    return all * (yield_[node] + (position - node) * (yield_[node + 1] - yield_[node]));
  }

  bool is_flat_ = true, is_lower_bound_ = false;
  double steadiness_ = 1;              // What phase errors leave of the mean amplitude.
  double yield_[kIntervals + 1] = {};  // 1 / (cost times reach), by the early links' part of the reach
  double slope_[kSegments] = {0, 0};
};

// Branch and bound over one user's sets.
class SetFinder {
 public:
  // Looks for the cheapest set of at most `most_links` offers that costs less than `limit`. Returns a floor under the
  // lesser of `limit` and every set's cost.
  double search(const Tariff& tariff, const Offer* offers, int count, int most_links, double limit);
  // The best set's positions among the offers; empty if none was below the limit.
  const std::vector<int>& found() const { return found_; }

 private:
  struct Item {
    int offer;
    double weight, price;
    double worthwhile;  // the summed weight up to which more of it pays
    double heaviest;    // of this and all later items
  };

  double relaxed_cost(int from, double weight, const Bundle& bundle) const;
  void visit(int from, double weight, const Bundle& bundle);

  const Tariff* tariff_ = nullptr;
  const Offer* offers_ = nullptr;
  int most_links_ = 0, nodes_left_ = 0;
  double limit_ = 0, abandoned_ = 0;
  std::vector<Item> all_items_, items_;
  std::vector<int> path_, found_;
};

}  // namespace leofast::network
