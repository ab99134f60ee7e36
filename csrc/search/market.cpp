#include "search/market.hpp"

#include "base/signal_cost.hpp"

namespace leofast {
namespace {

// The `most` links of least key.
template <class Key>
SatelliteSet least_by(SatelliteSet among, int most, const Key& key) {
  for (int extra = among.size() - most; extra > 0; --extra) {
    int worst = *among;
    for (int l : among)
      if (key(l) > key(worst)) worst = l;
    among = among.without(worst);
  }
  return among;
}

}  // namespace

void Market::prepare(const Context& context, bool is_thorough) {
  context_ = context;
  pricer_.prepare(context, is_thorough);
  pool_.prepare(context.problem->users);
  simplex_.prepare(context, pool_);
  tangents_.resize(context.problem->users);
  priced_.resize(context.problem->users);
  quota_prices_.reserve(2 * context.problem->satellites);
  quota_prices_.assign(context.problem->quota.size(), 0);
  has_quota_prices_ = false;
}

bool Market::open(const Prices& prices, const std::vector<double>& noise, const std::vector<double>& fees,
                  const Schedule& start) {
  noise_ = &noise;
  fees_ = &fees;
  if (!pricer_.set_prices(prices)) return false;
  pool_.clear();
  for (int u = 0; u < context_.problem->users; ++u) pool_.add(u, start[u]);
  priced_.assign(context_.problem->users, 0);
  find_tangents(noise, tangents_);
  return true;
}

Vec Market::beam_costs(int user, const Offer* offers, int count, const std::vector<double>& noise) const {
  const Problem& problem = *context_.problem;
  Hermitian2x2 reach{};
  for (int lane = 0; lane < kLanes; ++lane) {
    const Reach& own = offers[std::min(lane, count - 1)].reach;
    lanes(reach.first)[lane] = own.all;
    lanes(reach.second)[lane] = own.early;
    lanes(reach.cross.re)[lane] = own.cross;
  }
  const Vec against[kSegments] = {splat(noise[user]), splat(noise[problem.users + user])};
  const Vec cost = signal_cost(reach, splat(problem.rate[user]), problem.share, against, tuning::kSplitTolerance).cost;
  return cost < kUnaffordable ? cost : splat(kUnaffordable);
}

void Market::price_new_offers(int user) {
  for (int first = priced_[user]; first < pool_.count(user); first += kLanes) {
    const int count = std::min(kLanes, pool_.count(user) - first);
    Offer* offers = pool_.offers(user) + first;
    SatelliteSet sets[kLanes];
    Reach reach[kLanes];
    for (int k = 0; k < count; ++k) sets[k] = offers[k].links;
    pricer_.find_reach(user, sets, count, reach);
    for (int k = 0; k < count; ++k) offers[k].reach = reach[k];
    const Vec costs = beam_costs(user, offers, count, *noise_);
    for (int k = 0; k < count; ++k)
      offers[k].cost = (offers[k].fee = sum_over(sets[k], fees_of(user))) + lanes(costs)[k];
  }
  priced_[user] = pool_.count(user);
}

// The cost of the beam on a set, if coherent interference were free.
double Market::optimistic_cost(int user, SatelliteSet links) const {
  const double* reach = pricer_.free_reach(user);
  return SetFinder::beam_cost(tangents_[user], sum_over(links, reach),
                              sum_over(links & context_.problem->early(user), reach));
}

void Market::add_neighbours(int user, double margin) {
  const SatelliteSet links = pool_.offers(user)[0].links;
  const double* reach = pricer_.free_reach(user);
  const SatelliteSet drops = least_by(links, tuning::kMostDrops, [&](int l) { return reach[l]; });
  const SatelliteSet adds =
      least_by(context_.problem->usable[user] - links, tuning::kMostAdds, [&](int l) { return -reach[l]; });
  const auto estimate = [&](SatelliteSet set) {
    return optimistic_cost(user, set) + sum_over(set, fees_of(user)) + quota_price(user, set);
  };
  const double limit = estimate(links) + margin;
  const auto consider = [&](SatelliteSet set) {
    if (margin == kInfinity || estimate(set) < limit) pool_.add(user, set);
  };
  const auto add_each_to = [&](SatelliteSet rest) {
    if (sum_over(rest, reach) > 0) consider(rest);
    for (int l : adds)
      if (reach[l] > 0) consider(rest.with(l));
  };
  if (context_.problem->may_add_link(user, links)) add_each_to(links);
  for (int l : drops) add_each_to(links.without(l));
  price_new_offers(user);
}

void Market::find_tangents(const std::vector<double>& noise, std::vector<Tangent>& tangents) const {
  const Problem& problem = *context_.problem;
  for (int first = 0; first < problem.users; first += kLanes) {
    Hermitian2x2 reach{};
    Vec rate, against[kSegments];
    for (int lane = 0; lane < kLanes; ++lane) {
      const int u = std::min(first + lane, problem.users - 1);
      lanes(reach.first)[lane] = sum_over(problem.usable[u], pricer_.free_reach(u));
      lanes(reach.second)[lane] = sum_over(problem.early(u), pricer_.free_reach(u));
      lanes(rate)[lane] = problem.rate[u];
      for (int s = 0; s < kSegments; ++s) lanes(against[s])[lane] = noise[s * problem.users + u];
    }
    reach.cross.re = reach.second;
    const SignalCost all = signal_cost(reach, rate, problem.share, against, tuning::kSplitTolerance);
    for (int lane = 0; lane < std::min(kLanes, problem.users - first); ++lane)
      tangents[first + lane] = {lanes(all.cost)[lane],
                                {lanes(all.multiplier[0])[lane], lanes(all.multiplier[1])[lane]}};
  }
}

void Market::add_offers(int user, const Schedule& sets) {
  for (SatelliteSet links : sets) pool_.add(user, links);
  price_new_offers(user);
}

double Market::add_cheap_sets(int user, const Tangent& tangent, double limit, int wanted) {
  const Problem& problem = *context_.problem;
  double link_price[kMaxSatellites];
  for (int l = 0; l < problem.satellites; ++l) link_price[l] = fees_of(user)[l] + quota_prices_[l];
  if (problem.limits_handovers)
    for (int l : problem.usable[user] - problem.kept[user]) link_price[l] += quota_prices_[problem.satellites + l];
  const double floor = finder_.search(problem, pricer_, pool_, user, tangent, link_price, limit, wanted);
  for (const SetFinder::Found& found : finder_) pool_.add(user, found.links);
  price_new_offers(user);
  return floor;
}

// Lowers `value` to that of the cheapest offer from `first` on.
const Offer& Market::cheapest(int user, int first, double& value) const {
  const Offer *offers = pool_.offers(user), *best = offers;
  for (const Offer* offer = offers + first; offer < offers + pool_.count(user); ++offer) {
    const double own = offer->cost + quota_price(user, offer->links);
    if (own < value) {
      value = own;
      best = offer;
    }
  }
  return *best;
}

double Market::clear() {
  const Problem& problem = *context_.problem;

  for (int u = 0; u < problem.users; ++u) {
    if (u % 4 == 3 && context_.control->should_stop()) return -kInfinity;
    if (has_quota_prices_)
      add_cheap_sets(u, tangents_[u], kInfinity, tuning::kColumnBatch - 1);
    else
      add_neighbours(u, kInfinity);
  }
  has_quota_prices_ = true;
  simplex_.start();
  double best_bound = -kInfinity;
  for (int round = 0; round < tuning::kMostColumnIterations; ++round) {
    simplex_.solve();
    for (int k = 0; k < size_of(quota_prices_); ++k) quota_prices_[k] = simplex_.quota_price(k);
    double bound = -quota_value(), open_gain = 0, scale = 0;
    for (int u = 0; u < problem.users; ++u) {
      if (u % 4 == 0 && context_.control->should_stop()) return best_bound;
      double before = kInfinity;
      const Offer& best = cheapest(u, 0, before);
      const double interference_paid = best.cost - best.fee - optimistic_cost(u, best.links);
      const double limit = before - tuning::kPresumedInterference * std::max(interference_paid, 0.0);

      const int known = pool_.count(u);
      const double floor = add_cheap_sets(u, tangents_[u], limit, tuning::kColumnBatch);
      double after = before;
      cheapest(u, known, after);
      bound += std::min(after, floor);
      scale += best.cost - best.fee;
      open_gain += before - after;
    }
    best_bound = std::max(best_bound, bound);
    if (!(open_gain > tuning::kColumnTolerance * scale)) break;
  }
  return best_bound;
}

Market::Bracket Market::bracket(int user, const std::vector<double>& noise, const Tangent& tangent, double enough,
                                bool seeks_upper) {
  Bracket result = {-kInfinity, kInfinity};
  const bool is_as_opened = &noise == noise_;
  int seen = 0;
  const auto look_at_new_offers = [&] {
    for (; seen < pool_.count(user); seen = std::min(seen + kLanes, pool_.count(user))) {
      const int count = std::min(kLanes, pool_.count(user) - seen);
      const Offer* offers = pool_.offers(user) + seen;
      const Vec beams = is_as_opened ? Vec{} : beam_costs(user, offers, count, noise);
      for (int k = 0; k < count; ++k) {
        const double cost = is_as_opened ? offers[k].cost : lanes(beams)[k] + offers[k].fee;
        result.upper = std::min(result.upper, cost + quota_price(user, offers[k].links));
      }
    }
  };
  price_new_offers(user);
  look_at_new_offers();
  for (bool first = seeks_upper;; first = false) {
    const double limit = first ? result.upper : std::min(result.upper, enough);
    const double floor = add_cheap_sets(user, tangent, limit, first ? tuning::kColumnBatch : SetFinder::kMostFound);
    const bool found_more = seen < pool_.count(user);
    look_at_new_offers();
    result.lower = std::min(result.upper, floor);
    if (!found_more || result.lower >= std::min(result.upper, enough)) return result;
  }
}

double Market::quota_value() const {
  double value = 0;
  for (int k = 0; k < size_of(quota_prices_); ++k) value += quota_prices_[k] * context_.problem->quota[k];
  return value;
}

}  // namespace leofast
