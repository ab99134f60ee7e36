#include "search/link_assignment.hpp"

#include "base/signal_cost.hpp"

namespace leofast {
namespace {

// Returns the `most` links that have the least keys.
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

void LinkAssignment::prepare(const Context& context, bool is_thorough) {
  context_ = context;
  set_gains_.prepare(context, is_thorough);
  pool_.prepare(context.problem->users);
  master_.prepare(context, pool_);
  tangents_.resize(context.problem->users);
  costed_.resize(context.problem->users);
  capacity_multipliers_.reserve(2 * context.problem->satellites);
  capacity_multipliers_.assign(context.problem->capacity.size(), 0);
  has_capacity_multipliers_ = false;
}

bool LinkAssignment::start_at(const Multipliers& multipliers, const std::vector<double>& noise,
                              const std::vector<double>& fees, const Schedule& start) {
  noise_ = &noise;
  fees_ = &fees;
  if (!set_gains_.set_multipliers(multipliers)) return false;
  pool_.clear();
  for (int u = 0; u < context_.problem->users; ++u) pool_.add(u, start[u]);
  costed_.assign(context_.problem->users, 0);
  find_tangents(noise, tangents_);
  return true;
}

Vec LinkAssignment::beam_costs(int user, const Column* columns, int count, const std::vector<double>& noise) const {
  const Problem& problem = *context_.problem;
  Hermitian2x2 gain_per_cost{};
  for (int lane = 0; lane < kLanes; ++lane) {
    const GainPerCost& own = columns[std::min(lane, count - 1)].gain_per_cost;
    lanes(gain_per_cost.first)[lane] = own.all;
    lanes(gain_per_cost.second)[lane] = own.always_on;
    lanes(gain_per_cost.cross.re)[lane] = own.cross;
  }
  const Vec against[kSegments] = {splat(noise[user]), splat(noise[problem.users + user])};
  const Vec cost =
      signal_cost(gain_per_cost, splat(problem.rate[user]), problem.share, against, tuning::kSplitTolerance).cost;
  return cost < kUnaffordable ? cost : splat(kUnaffordable);
}

void LinkAssignment::cost_new_columns(int user) {
  for (int first = costed_[user]; first < pool_.count(user); first += kLanes) {
    const int count = std::min(kLanes, pool_.count(user) - first);
    Column* columns = pool_.columns(user) + first;
    SatelliteSet sets[kLanes];
    GainPerCost gain_per_cost[kLanes];
    for (int k = 0; k < count; ++k) sets[k] = columns[k].links;
    set_gains_.find_gains(user, sets, count, gain_per_cost);
    for (int k = 0; k < count; ++k) columns[k].gain_per_cost = gain_per_cost[k];
    const Vec costs = beam_costs(user, columns, count, *noise_);
    for (int k = 0; k < count; ++k)
      columns[k].cost = (columns[k].fee = sum_over(sets[k], fees_of(user))) + lanes(costs)[k];
  }
  costed_[user] = pool_.count(user);
}

// The cost of the beam on a set, if coherent interference were free.
double LinkAssignment::optimistic_cost(int user, SatelliteSet links) const {
  const double* gain_per_cost = set_gains_.free_gain(user);
  return PricingProblem::beam_cost(tangents_[user], sum_over(links, gain_per_cost),
                                   sum_over(links & context_.problem->always_on(user), gain_per_cost));
}

void LinkAssignment::add_neighbours(int user, double margin) {
  const SatelliteSet links = pool_.columns(user)[0].links;
  const double* gain_per_cost = set_gains_.free_gain(user);
  const SatelliteSet drops = least_by(links, tuning::kMostDrops, [&](int l) { return gain_per_cost[l]; });
  const SatelliteSet adds =
      least_by(context_.problem->usable[user] - links, tuning::kMostAdds, [&](int l) { return -gain_per_cost[l]; });
  const auto estimate = [&](SatelliteSet set) {
    return optimistic_cost(user, set) + sum_over(set, fees_of(user)) + capacity_multiplier(user, set);
  };
  const double limit = estimate(links) + margin;
  const auto consider = [&](SatelliteSet set) {
    if (margin == kInfinity || estimate(set) < limit) pool_.add(user, set);
  };
  const auto add_each_to = [&](SatelliteSet rest) {
    if (sum_over(rest, gain_per_cost) > 0) consider(rest);
    for (int l : adds)
      if (gain_per_cost[l] > 0) consider(rest.with(l));
  };
  if (context_.problem->may_add_link(user, links)) add_each_to(links);
  for (int l : drops) add_each_to(links.without(l));
  cost_new_columns(user);
}

void LinkAssignment::find_tangents(const std::vector<double>& noise, std::vector<Tangent>& tangents) const {
  const Problem& problem = *context_.problem;
  for (int first = 0; first < problem.users; first += kLanes) {
    Hermitian2x2 gain_per_cost{};
    Vec rate, against[kSegments];
    for (int lane = 0; lane < kLanes; ++lane) {
      const int u = std::min(first + lane, problem.users - 1);
      lanes(gain_per_cost.first)[lane] = sum_over(problem.usable[u], set_gains_.free_gain(u));
      lanes(gain_per_cost.second)[lane] = sum_over(problem.always_on(u), set_gains_.free_gain(u));
      lanes(rate)[lane] = problem.rate[u];
      for (int s = 0; s < kSegments; ++s) lanes(against[s])[lane] = noise[s * problem.users + u];
    }
    gain_per_cost.cross.re = gain_per_cost.second;
    const SignalCost all = signal_cost(gain_per_cost, rate, problem.share, against, tuning::kSplitTolerance);
    for (int lane = 0; lane < std::min(kLanes, problem.users - first); ++lane)
      tangents[first + lane] = {lanes(all.cost)[lane],
                                {lanes(all.multiplier[0])[lane], lanes(all.multiplier[1])[lane]}};
  }
}

void LinkAssignment::add_columns(int user, const Schedule& sets) {
  for (SatelliteSet links : sets) pool_.add(user, links);
  cost_new_columns(user);
}

double LinkAssignment::add_cheap_sets(int user, const Tangent& tangent, double limit, int wanted) {
  const Problem& problem = *context_.problem;
  double link_charge[kMaxSatellites];
  for (int l = 0; l < problem.satellites; ++l) link_charge[l] = fees_of(user)[l] + capacity_multipliers_[l];
  if (problem.limits_handovers)
    for (int l : problem.usable[user] - problem.kept[user])
      link_charge[l] += capacity_multipliers_[problem.satellites + l];
  const double floor = pricing_.search(problem, set_gains_, pool_, user, tangent, link_charge, limit, wanted);
  for (const PricingProblem::Found& found : pricing_) pool_.add(user, found.links);
  cost_new_columns(user);
  return floor;
}

// Returns the cheapest column from `first` on that costs less than `value`, and lowers `value` to its cost.
const Column& LinkAssignment::cheapest(int user, int first, double& value) const {
  const Column *columns = pool_.columns(user), *best = columns;
  for (const Column* column = columns + first; column < columns + pool_.count(user); ++column) {
    const double own = column->cost + capacity_multiplier(user, column->links);
    if (own < value) {
      value = own;
      best = column;
    }
  }
  return *best;
}

double LinkAssignment::generate_columns() {
  const Problem& problem = *context_.problem;

  for (int u = 0; u < problem.users; ++u) {
    if (u % 4 == 3 && context_.control->should_stop()) return -kInfinity;
    if (has_capacity_multipliers_)
      add_cheap_sets(u, tangents_[u], kInfinity, tuning::kColumnBatch - 1);
    else
      add_neighbours(u, kInfinity);
  }
  has_capacity_multipliers_ = true;
  master_.start();
  double best_bound = -kInfinity;
  for (int round = 0; round < tuning::kMostColumnIterations; ++round) {
    master_.solve();
    for (int k = 0; k < size_of(capacity_multipliers_); ++k) capacity_multipliers_[k] = master_.capacity_multiplier(k);
    double bound = -capacity_value(), open_gain = 0, scale = 0;
    for (int u = 0; u < problem.users; ++u) {
      if (u % 4 == 0 && context_.control->should_stop()) return best_bound;
      double before = kInfinity;
      const Column& best = cheapest(u, 0, before);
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

LinkAssignment::Bracket LinkAssignment::bracket(int user, const std::vector<double>& noise, const Tangent& tangent,
                                                double enough, bool seeks_upper) {
  Bracket result = {-kInfinity, kInfinity};
  const bool is_as_opened = &noise == noise_;
  int seen = 0;
  const auto look_at_new_columns = [&] {
    for (; seen < pool_.count(user); seen = std::min(seen + kLanes, pool_.count(user))) {
      const int count = std::min(kLanes, pool_.count(user) - seen);
      const Column* columns = pool_.columns(user) + seen;
      const Vec beams = is_as_opened ? Vec{} : beam_costs(user, columns, count, noise);
      for (int k = 0; k < count; ++k) {
        const double cost = is_as_opened ? columns[k].cost : lanes(beams)[k] + columns[k].fee;
        result.upper = std::min(result.upper, cost + capacity_multiplier(user, columns[k].links));
      }
    }
  };
  if (costed_[user] == 0 && is_as_opened && set_gains_.charges_interference()) {
    // Costing one set takes as long as costing a batch, so the first column's likely rivals are costed with it.
    const SatelliteSet links = pool_.columns(user)[0].links;
    const double guess = (1 + tuning::kRivalMargin) * optimistic_cost(user, links) + sum_over(links, fees_of(user)) +
                         capacity_multiplier(user, links);
    result.lower = add_cheap_sets(user, tangent, guess, tuning::kColumnBatch - 1);
  }
  cost_new_columns(user);
  look_at_new_columns();
  if (result.lower >= result.upper) return {result.upper, result.upper};
  const int first_wanted = set_gains_.charges_interference() ? tuning::kColumnBatch : tuning::kFreeColumnBatch;
  for (bool first = seeks_upper;; first = false) {
    const double limit = first ? result.upper : std::min(result.upper, enough);
    const double floor = add_cheap_sets(user, tangent, limit, first ? first_wanted : PricingProblem::kMostFound);
    const bool found_more = seen < pool_.count(user);
    look_at_new_columns();
    result.lower = std::min(result.upper, floor);
    if (!found_more || result.lower >= std::min(result.upper, enough)) return result;
  }
}

double LinkAssignment::capacity_value() const {
  double value = 0;
  for (int k = 0; k < size_of(capacity_multipliers_); ++k)
    value += capacity_multipliers_[k] * context_.problem->capacity[k];
  return value;
}

}  // namespace leofast
