#include "search/diagnosis.hpp"

namespace leofast {
namespace {

constexpr double kMargin = 1 + 1e-9;    // a proof must not rest on rounding
constexpr double kCrowdedOverload = 2;  // times the budgets that are exceeded
constexpr double kCrowdedGrowth = 5;    // times the power that the users would need alone

double rate_at(const Problem& problem, double all_sinr, double early_sinr) {
  return problem.share[0] * std::log1p(all_sinr) +
         (problem.share[1] > 0 ? problem.share[1] * std::log1p(early_sinr) : 0);
}

// By Cauchy-Schwarz, signal over own scatter is at most the sum of the links' Rician factors.
double scatter_limit(const Problem& problem, SatelliteSet links, int user) {
  return problem.best_sum(user, links, [&](int l) {
    return problem.gain(l, user) > 0 ? problem.gain(l, user) / problem.variance[problem.pair(l, user)] : 0;
  });
}

double signal_limit(const Problem& problem, SatelliteSet links, int user) {
  const double amplitude =
      problem.best_sum(user, links, [&](int l) { return std::sqrt(problem.gain(l, user) * problem.budget[l]); });
  return amplitude * amplitude;
}

bool misses_rate(const Problem& problem, int user, double (*limit)(const Problem&, SatelliteSet, int)) {
  const double all = limit(problem, problem.usable[user], user), early = limit(problem, problem.early(user), user);
  return kMargin * rate_at(problem, all, early) < problem.rate[user];
}

bool is_out_of_range(const Problem& problem, int user) {
  return problem.most_radiated < kInfinity && misses_rate(problem, user, signal_limit);
}

// The cost of power on a schedule's links if each user were alone.
double cost_alone(const Problem& problem, const Schedule& links, int user) {
  double gain = 0;
  for (int l : links[user]) gain += problem.gain(l, user) / problem.power_cost(l, user);
  const double target =
      (links[user] & problem.early(user)).empty() ? problem.lone_target(user) : std::expm1(problem.rate[user]);
  return target / gain / std::max(1 - target / scatter_limit(problem, links[user], user), 1e-3);
}

// Whether a miss is far past the budgets, and more for what the users do to each other than for what they need alone.
bool is_crowded(const Problem& problem, const Solution& miss, double overload) {
  double alone = 0;
  for (int u = 0; u < problem.users; ++u) alone += cost_alone(problem, miss.links, u);
  const double growth = miss.cost / alone;
  return overload > kCrowdedOverload && growth > kCrowdedGrowth && growth > overload / growth;
}

template <class Test>
bool blame_users(const Problem& problem, Cause cause, Diagnosis& diagnosis, const Test& is_at_fault) {
  for (int u = 0; u < problem.users; ++u)
    if (is_at_fault(u)) diagnosis.users.push_back(problem.user_of[u]);
  if (!diagnosis.users.empty()) diagnosis.cause = cause;
  return !diagnosis.users.empty();
}

// Names the users of large `blame` (which is indexed by the solver's order), the worst first.
void blame_the_worst(const Problem& problem, const double* blame, Diagnosis& diagnosis) {
  const double worst = *std::max_element(blame, blame + problem.users);
  for (int u = 0; u < problem.users; ++u)
    if (blame[u] >= 0.3 * worst) diagnosis.users.push_back(u);
  std::sort(diagnosis.users.begin(), diagnosis.users.end(),
            [&](int a, int b) { return blame[a] != blame[b] ? blame[a] > blame[b] : a < b; });
  for (int& user : diagnosis.users) user = problem.user_of[user];
}

}  // namespace

bool fails_alone(const Problem& problem, int user) {
  return signal_limit(problem, problem.usable[user], user) == 0 || misses_rate(problem, user, scatter_limit) ||
         is_out_of_range(problem, user);
}

bool find_plain_obstacle(const Problem& problem, Cover& cover, Schedule& scratch, Diagnosis& diagnosis) {
  if (blame_users(problem, Cause::kUnreachable, diagnosis,
                  [&](int u) { return signal_limit(problem, problem.usable[u], u) == 0; }))
    return true;
  if (!cover.find(problem.mean, scratch)) {
    for (int l : cover.full_satellites()) diagnosis.satellites.push_back(problem.satellite_of[l]);
    const Cause cause = cover.lacks_handovers() ? Cause::kTooFewHandovers : Cause::kTooFewLinks;
    return blame_users(problem, cause, diagnosis, [&](int u) { return cover.is_crowded(u); });
  }
  if (blame_users(problem, Cause::kScatter, diagnosis, [&](int u) { return misses_rate(problem, u, scatter_limit); }))
    return true;
  SatelliteSet senders;
  double lacking = 0;  // the factor on the budgets that the worst user needs at the least
  const bool out_of_range = blame_users(problem, Cause::kOutOfRange, diagnosis, [&](int u) {
    if (!is_out_of_range(problem, u)) return false;
    senders = senders | problem.usable[u];
    const double target = problem.early(u).empty() ? problem.lone_target(u) : std::expm1(problem.rate[u]);
    lacking = std::max(lacking, target / signal_limit(problem, problem.usable[u], u));
    return true;
  });
  for (int l : senders) {
    diagnosis.satellites.push_back(problem.satellite_of[l]);
    diagnosis.extra_power_w.push_back(std::max(lacking - 1, 0.0) * problem.budget[l] * problem.unit_w);
  }
  return out_of_range;
}

void explain_crowding(const Problem& problem, const Prices& prices, Cause cause, Diagnosis& diagnosis) {
  double blame[kMaxUsers];
  for (int u = 0; u < problem.users; ++u) {
    blame[u] = prices.interference[u] + prices.interference[problem.users + u];
    if (std::isnan(blame[u])) blame[u] = 0;
  }
  diagnosis.cause = cause;
  blame_the_worst(problem, blame, diagnosis);
}

void explain_miss(const Problem& problem, const Solution& miss, Diagnosis& diagnosis) {
  if (!miss.has_beams()) return explain_crowding(problem, miss.prices, Cause::kInterference, diagnosis);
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
  if (is_crowded(problem, miss, 1 + all_excess / all_budgets))
    return explain_crowding(problem, miss.prices, Cause::kCrowding, diagnosis);
  diagnosis.cause = Cause::kBudgets;
  for (int l : overloaded) {
    diagnosis.satellites.push_back(problem.satellite_of[l]);
    diagnosis.extra_power_w.push_back(excess[l] * problem.unit_w);
  }
  blame_the_worst(problem, blame, diagnosis);
}

}  // namespace leofast
