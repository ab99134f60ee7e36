#include "network/link_sets.hpp"

namespace leofast::network {
namespace {

constexpr double kCloseEnough = 1e-12;
constexpr double kSplitTolerance = 1e-3;

}  // namespace

// The bound leaves the phase errors of the handover segment unpriced, so that it holds for any two anchors.
LinkValue LinkValue::of(const Problem& problem, const Link& link, double unit_cost, const Multipliers& multipliers,
                        Estimate estimate) {
  const double cost = unit_cost + multipliers.of(link.user, link.kept) * link.variance,
               coherent = problem.coherence * link.gain;
  const double noise_multiplier = multipliers.of(link.user, link.kept && estimate == Estimate::kLikely);
  const double gain_per_cost = coherent / (cost + noise_multiplier * (link.gain - coherent));
  return {gain_per_cost, link.gain / cost - gain_per_cost, 0, problem.is_always_on(link)};
}

// A likely cost is exact at the nodes of the table. A lower bound takes a tangent to the rate constraint in the middle
// of each interval. The efficiency that a tangent allows is convex, so its chord never understates it.
RateCost::RateCost(const Problem& problem, int user, double rate, const double noise[kSegments], Estimate estimate)
    : is_lower_bound_(estimate == Estimate::kLowerBound), steadiness_(std::sqrt(problem.coherence) + 1e-100) {
  for (int link : problem.links_of(user)) is_flat_ &= !problem.is_always_on(problem.links[link]);
  slope_[0] = efficiency_[0] = 1 / (std::expm1(std::min(rate / problem.share[0], 200.0)) * noise[0]);
  if (is_flat_) return;
  const Vec against[kSegments] = {splat(noise[0]), splat(noise[1])};
  for (int first = 0; first < kIntervals; first += kLanes) {
    Hermitian2x2 gain_per_cost = {splat(1.0), {}, {}};
    for (int lane = 0; lane < kLanes; ++lane)
      lanes(gain_per_cost.second)[lane] = (first + lane + (is_lower_bound_ ? 0.5 : 1)) / kIntervals;
    gain_per_cost.cross.re = gain_per_cost.second;
    const SignalCost tangent = signal_cost(gain_per_cost, splat(rate), problem.share, against, kSplitTolerance);
    for (int lane = 0; lane < kLanes; ++lane) {
      const double weights[kSegments] = {lanes(tangent.multiplier[0])[lane], lanes(tangent.multiplier[1])[lane]};
      for (int node = first + lane + !is_lower_bound_; node <= first + lane + 1; ++node)
        efficiency_[node] = std::max(
            efficiency_[node], nested_eigenvalue(weights, 1, 1.0 * node / kIntervals) / lanes(tangent.cost)[lane]);
    }
  }
  slope_[1] = std::max(efficiency_[kIntervals] - efficiency_[0], 0.0);
  for (int node = 0; node <= kIntervals; ++node)
    slope_[0] = std::max(slope_[0], efficiency_[node] - slope_[1] * node / kIntervals);
}

RateCost RateCost::times(double factor) const {
  RateCost scaled = *this;
  for (double& efficiency : scaled.efficiency_) efficiency /= factor;
  for (double& slope : scaled.slope_) slope /= factor;
  return scaled;
}

// Each set is visited once, under its strongest link, which is its anchor. The other links are branched on in falling
// order of their gain for their fixed cost, as in a knapsack problem.
double LinkSetSearch::search(const RateCost& rate_cost, const LinkValue* link_values, int count, int most_links,
                             double limit) {
  rate_cost_ = &rate_cost;
  link_values_ = link_values;
  most_links_ = most_links;
  limit_ = limit;
  abandoned_ = kInfinity;
  nodes_left_ = tuning::kMostSetNodes;
  found_.clear();
  items_.clear();
  double anchor_bonus = 0, least_fixed_cost = kInfinity, rebates = 0;
  for (int k = 0; k < count; ++k) {
    const double slope = rate_cost.slope(0) + link_values[k].is_always_on * rate_cost.slope(1);
    const double weight = slope * link_values[k].gain_per_cost, fixed_cost = link_values[k].fixed_cost;
    const double worthwhile = fixed_cost > 0 ? std::sqrt(weight / fixed_cost) : kInfinity;
    if (!(weight >= 0 && worthwhile >= 0)) return -kInfinity;
    items_.push_back({k, weight, fixed_cost, worthwhile, kInfinity});
    anchor_bonus = std::max(anchor_bonus, (rate_cost.slope(0) + rate_cost.slope(1)) * link_values[k].anchor_bonus);
    least_fixed_cost = std::min(least_fixed_cost, fixed_cost);
    rebates += std::min(fixed_cost, 0.0);
  }
  items_.erase(
      std::remove_if(items_.begin(), items_.end(),
                     [&](const Item& item) { return item.fixed_cost + rebates >= limit && item.fixed_cost > 0; }),
      items_.end());
  if (items_.empty()) return limit;
  const auto is_stronger = [&](int a, int b) {
    const double own = link_values[a].gain_per_cost + link_values[a].anchor_bonus,
                 other = link_values[b].gain_per_cost + link_values[b].anchor_bonus;
    return own != other ? own > other : a < b;
  };
  std::sort(items_.begin(), items_.end(), [&](const Item& a, const Item& b) {
    return a.worthwhile != b.worthwhile ? a.worthwhile > b.worthwhile : is_stronger(a.link_value, b.link_value);
  });
  const double floor = relaxed_cost(0, anchor_bonus, {});
  all_items_.swap(items_);
  for (const Item& anchor : all_items_) {
    if (floor >= limit_ - kCloseEnough * std::abs(limit_)) return std::min(floor, limit_);
    const LinkValue& link_value = link_values[anchor.link_value];
    double always_on_bonus = link_value.is_always_on ? link_value.anchor_bonus : 0, heaviest = 0;
    items_.clear();
    if (most_links > 1 && (least_fixed_cost < 0 || anchor.fixed_cost + least_fixed_cost < limit_))
      for (const Item& item : all_items_)
        if (is_stronger(anchor.link_value, item.link_value)) items_.push_back(item);
    for (auto item = items_.rbegin(); item != items_.rend(); ++item) {
      item->heaviest = heaviest = std::max(heaviest, item->weight);
      if (link_values[item->link_value].is_always_on)
        always_on_bonus = std::max(always_on_bonus, link_values[item->link_value].anchor_bonus);
    }
    path_.assign(1, anchor.link_value);
    visit(0, anchor.weight + rate_cost.slope(0) * link_value.anchor_bonus + rate_cost.slope(1) * always_on_bonus,
          LinkSet{}.with(link_value));
  }
  return std::min(limit_, abandoned_);
}

// A lower bound on every set that adds items from `from` on. It is the better of two: one takes links fractionally, and
// the other fills the user's remaining links with the strongest item.
double LinkSetSearch::relaxed_cost(int from, double weight, const LinkSet& link_set) const {
  const double fullest = weight + (most_links_ - link_set.size) * items_[from].heaviest;
  double fixed_cost = link_set.fixed_cost, least_fixed_cost = link_set.fixed_cost;
  for (const Item* item = &items_[from]; item < items_.data() + items_.size() && weight < item->worthwhile; ++item) {
    if (weight + item->weight > item->worthwhile) {
      fixed_cost += item->fixed_cost * (item->worthwhile - weight) / item->weight;
      weight = item->worthwhile;
      break;
    }
    weight += item->weight;
    fixed_cost += item->fixed_cost;
    least_fixed_cost += std::min(item->fixed_cost, 0.0);
  }
  return std::max(1 / weight + fixed_cost, 1 / fullest + least_fixed_cost);
}

void LinkSetSearch::visit(int from, double weight, const LinkSet& link_set) {
  if (const double cost = rate_cost_->cost(link_set); cost < limit_) {
    limit_ = cost;
    found_ = path_;
  }
  for (int next = from; next < size_of(items_) && link_set.size < most_links_; ++next) {
    const double rest = relaxed_cost(next, weight, link_set);
    if (rest >= limit_) return;
    if (--nodes_left_ < 0) {
      abandoned_ = std::min(abandoned_, rest);
      return;
    }
    path_.push_back(items_[next].link_value);
    visit(next + 1, weight + items_[next].weight, link_set.with(link_values_[items_[next].link_value]));
    path_.pop_back();
  }
}

}  // namespace leofast::network
