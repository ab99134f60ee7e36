#include "network/set_cost.hpp"

namespace leofast::network {
namespace {

constexpr double kCloseEnough = 1e-12;
constexpr double kSplitTolerance = 1e-3;

}  // namespace

// The bound leaves the phase errors of the handover segment unpriced, so that it holds for any two anchors.
Offer Offer::of(const Problem& problem, const Link& link, double leak, const Prices& prices, Estimate estimate) {
  const double cost = leak + prices.of(link.user, link.kept) * link.variance, coherent = problem.coherence * link.gain;
  const double noise_price = prices.of(link.user, link.kept && estimate == Estimate::kLikely);
  const double reach = coherent / (cost + noise_price * (link.gain - coherent));
  return {reach, link.gain / cost - reach, 0, problem.is_early(link)};
}

// A likely cost is exact at the nodes. A lower bound takes a tangent to the rate constraint in the middle of each
// interval, whose chord lies on the safe side.
Tariff::Tariff(const Problem& problem, int user, double rate, const double noise[kSegments], Estimate estimate)
    : is_lower_bound_(estimate == Estimate::kLowerBound), steadiness_(std::sqrt(problem.coherence) + 1e-100) {
  for (int link : problem.links_of(user)) is_flat_ &= !problem.is_early(problem.links[link]);
  slope_[0] = yield_[0] = 1 / (std::expm1(std::min(rate / problem.share[0], 200.0)) * noise[0]);
  if (is_flat_) return;
  const Vec against[kSegments] = {splat(noise[0]), splat(noise[1])};
  for (int first = 0; first < kIntervals; first += kLanes) {
    Hermitian2x2 reach = {splat(1.0), {}, {}};
    for (int lane = 0; lane < kLanes; ++lane)
      lanes(reach.second)[lane] = (first + lane + (is_lower_bound_ ? 0.5 : 1)) / kIntervals;
    reach.cross.re = reach.second;
    const SignalCost tangent = signal_cost(reach, splat(rate), problem.share, against, kSplitTolerance);
    for (int lane = 0; lane < kLanes; ++lane) {
      const double price[kSegments] = {lanes(tangent.multiplier[0])[lane], lanes(tangent.multiplier[1])[lane]};
      for (int node = first + lane + !is_lower_bound_; node <= first + lane + 1; ++node)
        yield_[node] =
            std::max(yield_[node], nested_eigenvalue(price, 1, 1.0 * node / kIntervals) / lanes(tangent.cost)[lane]);
    }
  }
  slope_[1] = std::max(yield_[kIntervals] - yield_[0], 0.0);
  for (int node = 0; node <= kIntervals; ++node)
    slope_[0] = std::max(slope_[0], yield_[node] - slope_[1] * node / kIntervals);
}

Tariff Tariff::times(double factor) const {
  Tariff scaled = *this;
  for (double& yield : scaled.yield_) yield /= factor;
  for (double& slope : scaled.slope_) slope /= factor;
  return scaled;
}

// Each set is met once, under its offer of the greatest reach, which is its anchor.
double SetFinder::search(const Tariff& tariff, const Offer* offers, int count, int most_links, double limit) {
  tariff_ = &tariff;
  offers_ = offers;
  most_links_ = most_links;
  limit_ = limit;
  abandoned_ = kInfinity;
  nodes_left_ = tuning::kMostSetNodes;
  found_.clear();
  items_.clear();
  double bonus = 0, least_price = kInfinity, rebates = 0;
  for (int k = 0; k < count; ++k) {
    const double slope = tariff.slope(0) + offers[k].is_early * tariff.slope(1);
    const double weight = slope * offers[k].reach, price = offers[k].price;
    const double worthwhile = price > 0 ? std::sqrt(weight / price) : kInfinity;
    if (!(weight >= 0 && worthwhile >= 0)) return -kInfinity;
    items_.push_back({k, weight, price, worthwhile, kInfinity});
    bonus = std::max(bonus, (tariff.slope(0) + tariff.slope(1)) * offers[k].bonus);
    least_price = std::min(least_price, price);
    rebates += std::min(price, 0.0);
  }
  items_.erase(std::remove_if(items_.begin(), items_.end(),
                              [&](const Item& item) { return item.price + rebates >= limit && item.price > 0; }),
               items_.end());
  if (items_.empty()) return limit;
  const auto outreaches = [&](int a, int b) {
    const double own = offers[a].reach + offers[a].bonus, other = offers[b].reach + offers[b].bonus;
    return own != other ? own > other : a < b;
  };
  std::sort(items_.begin(), items_.end(), [&](const Item& a, const Item& b) {
    return a.worthwhile != b.worthwhile ? a.worthwhile > b.worthwhile : outreaches(a.offer, b.offer);
  });
  const double floor = relaxed_cost(0, bonus, {});
  all_items_.swap(items_);
  for (const Item& anchor : all_items_) {
    if (floor >= limit_ - kCloseEnough * std::abs(limit_)) return std::min(floor, limit_);
    const Offer& offer = offers[anchor.offer];
    double early_bonus = offer.is_early ? offer.bonus : 0, heaviest = 0;
    items_.clear();
    if (most_links > 1 && (least_price < 0 || anchor.price + least_price < limit_))
      for (const Item& item : all_items_)
        if (outreaches(anchor.offer, item.offer)) items_.push_back(item);
    for (auto item = items_.rbegin(); item != items_.rend(); ++item) {
      item->heaviest = heaviest = std::max(heaviest, item->weight);
      if (offers[item->offer].is_early) early_bonus = std::max(early_bonus, offers[item->offer].bonus);
    }
    path_.assign(1, anchor.offer);
    visit(0, anchor.weight + tariff.slope(0) * offer.bonus + tariff.slope(1) * early_bonus, Bundle{}.with(offer));
  }
  return std::min(limit_, abandoned_);
}

// No set that adds items from `from` on costs less: by taking them in part, or by the links that are left to take.
double SetFinder::relaxed_cost(int from, double weight, const Bundle& bundle) const {
  const double fullest = weight + (most_links_ - bundle.size) * items_[from].heaviest;
  double price = bundle.price, least_price = bundle.price;
  for (const Item* item = &items_[from]; item < items_.data() + items_.size() && weight < item->worthwhile; ++item) {
    if (weight + item->weight > item->worthwhile) {
      price += item->price * (item->worthwhile - weight) / item->weight;
      weight = item->worthwhile;
      break;
    }
    weight += item->weight;
    price += item->price;
    least_price += std::min(item->price, 0.0);
  }
  return std::max(1 / weight + price, 1 / fullest + least_price);
}

void SetFinder::visit(int from, double weight, const Bundle& bundle) {
  if (const double cost = tariff_->cost(bundle); cost < limit_) {
    limit_ = cost;
    found_ = path_;
  }
  for (int next = from; next < size_of(items_) && bundle.size < most_links_; ++next) {
    const double rest = relaxed_cost(next, weight, bundle);
    if (rest >= limit_) return;
    if (--nodes_left_ < 0) {
      abandoned_ = std::min(abandoned_, rest);
      return;
    }
    path_.push_back(items_[next].offer);
    visit(next + 1, weight + items_[next].weight, bundle.with(offers_[items_[next].offer]));
    path_.pop_back();
  }
}

}  // namespace leofast::network
