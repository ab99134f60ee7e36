#include "search/diagnosis.hpp"

#include "base/obstacles.hpp"

namespace leofast {
namespace {

double scatter_limit(const Problem& problem, SatelliteSet links, int user) {
  return problem.best_sum(user, links, [&](int l) {
    return problem.gain(l, user) > 0 ? problem.gain(l, user) / problem.variance[problem.pair(l, user)] : 0;
  });
}

double signal_limit(const Problem& problem, SatelliteSet links, int user) {
  const double amplitude =
      problem.best_sum(user, links, [&](int l) { return std::sqrt(problem.gain(l, user) * problem.budget[l]); });
  return amplitude > 0 && problem.most_radiated == kInfinity ? kInfinity : amplitude * amplitude;
}

Cause lone_obstacle(const Problem& problem, int user) {
  const SatelliteSet all = problem.usable[user], always_on = problem.always_on(user);
  const LoneLimits limits = {{scatter_limit(problem, all, user), scatter_limit(problem, always_on, user)},
                             {signal_limit(problem, all, user), signal_limit(problem, always_on, user)}};
  return limits.obstacle(problem.share, problem.rate[user]);
}

// The cost of power on a schedule's links if each user were alone.
double cost_alone(const Problem& problem, const Schedule& links, int user) {
  double gain = 0;
  for (int l : links[user]) gain += problem.gain(l, user) / problem.power_cost(l, user);
  const double target =
      (links[user] & problem.always_on(user)).empty() ? problem.lone_target(user) : std::expm1(problem.rate[user]);
  return target / gain / std::max(1 - target / scatter_limit(problem, links[user], user), 1e-3);
}

template <class Test>
bool blame_users(const Problem& problem, Cause cause, Diagnosis& diagnosis, const Test& is_at_fault) {
  for (int u = 0; u < problem.users; ++u)
    if (is_at_fault(u)) diagnosis.users.push_back(problem.user_of[u]);
  if (!diagnosis.users.empty()) diagnosis.cause = cause;
  return !diagnosis.users.empty();
}

}  // namespace

bool fails_alone(const Problem& problem, int user) { return lone_obstacle(problem, user) != Cause::kUnknown; }

bool find_plain_obstacle(const Problem& problem, Matching& matching, Schedule& scratch, Diagnosis& diagnosis) {
  Cause alone[kMaxUsers];
  for (int u = 0; u < problem.users; ++u) alone[u] = lone_obstacle(problem, u);
  const auto anyone_has = [&](Cause cause) {
    return blame_users(problem, cause, diagnosis, [&](int u) { return alone[u] == cause; });
  };
  if (anyone_has(Cause::kUnreachable)) return true;
  if (!matching.find(problem.mean, scratch)) {
    for (int l : matching.full_satellites()) diagnosis.satellites.push_back(problem.satellite_of[l]);
    const Cause cause = matching.lacks_handovers() ? Cause::kTooFewHandovers : Cause::kTooFewLinks;
    return blame_users(problem, cause, diagnosis, [&](int u) { return matching.is_crowded(u); });
  }
  if (anyone_has(Cause::kScatter)) return true;
  if (!anyone_has(Cause::kOutOfRange)) return false;
  SatelliteSet senders;
  double lacking = 0;  // the factor on the budgets that the worst user needs at the least
  for (int u = 0; u < problem.users; ++u) {
    if (alone[u] != Cause::kOutOfRange) continue;
    senders = senders | problem.usable[u];
    const double target = problem.always_on(u).empty() ? problem.lone_target(u) : std::expm1(problem.rate[u]);
    lacking = std::max(lacking, target / signal_limit(problem, problem.usable[u], u));
  }
  for (int l : senders) {
    diagnosis.satellites.push_back(problem.satellite_of[l]);
    diagnosis.extra_power_w.push_back(std::max(lacking - 1, 0.0) * problem.budget[l] * problem.unit_w);
  }
  return true;
}

void explain_crowding(const Problem& problem, const Multipliers& multipliers, Cause cause, Diagnosis& diagnosis) {
  double blame[kMaxUsers];
  for (int u = 0; u < problem.users; ++u) {
    blame[u] = multipliers.interference[u] + multipliers.interference[problem.users + u];
    if (std::isnan(blame[u])) blame[u] = 0;
  }
  diagnosis.cause = cause;
  blame_the_worst(blame, problem.user_of, diagnosis);
}

void explain_miss(const Problem& problem, const Solution& miss, Diagnosis& diagnosis) {
  if (!miss.has_beams()) return explain_crowding(problem, miss.multipliers, Cause::kInterference, diagnosis);
  double blame[kMaxUsers], excess[kMaxSatellites], all_excess = 0, all_budgets = 0;
  std::fill_n(blame, problem.users, 0);
  SatelliteSet overloaded;
  for (int l = 0; l < problem.satellites; ++l) {
    const double* power = &miss.power[problem.pair(l, 0)];
    excess[l] = std::accumulate(power, power + problem.users, -problem.budget[l]);
    if (!(excess[l] > 0)) continue;
    overloaded = overloaded.with(l);
    all_excess += excess[l];
    all_budgets += problem.budget[l];
    for (int u = 0; u < problem.users; ++u) blame[u] += power[u];
  }
  double alone = 0;
  for (int u = 0; u < problem.users; ++u) alone += cost_alone(problem, miss.links, u);
  if (is_crowding(1 + all_excess / all_budgets, miss.cost / alone))
    return explain_crowding(problem, miss.multipliers, Cause::kCrowding, diagnosis);
  diagnosis.cause = Cause::kBudgets;
  for (int l : overloaded) {
    diagnosis.satellites.push_back(problem.satellite_of[l]);
    diagnosis.extra_power_w.push_back(excess[l] * problem.unit_w);
  }
  blame_the_worst(blame, problem.user_of, diagnosis);
}

}  // namespace leofast
