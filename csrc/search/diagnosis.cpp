#include "search/diagnosis.hpp"

namespace leofast {
namespace {

constexpr double kMargin = 1 + 1e-9;  // a proof must not rest on rounding

double rate_at(const Problem& problem, double all_sinr, double early_sinr) {
  return problem.share[0] * std::log1p(all_sinr) +
         (problem.share[1] > 0 ? problem.share[1] * std::log1p(early_sinr) : 0);
}

// By Cauchy-Schwarz, signal over own scatter is at most the sum of the links' Rician factors.
double scatter_limit(const Problem& problem, SatelliteSet links, int user) {
  double sum = 0;
  for (int l : links)
    if (problem.gain(l, user) > 0) sum += problem.gain(l, user) / problem.variance[problem.pair(l, user)];
  return sum;
}

double signal_limit(const Problem& problem, SatelliteSet links, int user) {
  double amplitude = 0;
  for (int l : links) amplitude += std::sqrt(problem.gain(l, user) * problem.budget[l]);
  return amplitude * amplitude;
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

bool find_plain_obstacle(const Problem& problem, Cover& cover, Schedule& scratch, Diagnosis& diagnosis) {
  const auto misses_rate = [&](int u, auto limit) {
    return kMargin * rate_at(problem, limit(problem, problem.usable[u], u), limit(problem, problem.early(u), u)) <
           problem.rate[u];
  };
  if (blame_users(problem, Cause::kUnreachable, diagnosis,
                  [&](int u) { return signal_limit(problem, problem.usable[u], u) == 0; }))
    return true;
  if (!cover.find(problem.mean, scratch)) {
    for (int l : cover.full_satellites()) diagnosis.satellites.push_back(problem.satellite_of[l]);
    return blame_users(problem, Cause::kTooFewLinks, diagnosis, [&](int u) { return cover.is_crowded(u); });
  }
  if (blame_users(problem, Cause::kScatter, diagnosis, [&](int u) { return misses_rate(u, scatter_limit); }))
    return true;
  SatelliteSet senders;
  double lacking = 0;  // the factor on the budgets that the worst user needs at the least
  const bool out_of_range = blame_users(problem, Cause::kOutOfRange, diagnosis, [&](int u) {
    if (problem.most_radiated == kInfinity || !misses_rate(u, signal_limit)) return false;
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

void explain_miss(const Problem& problem, const Solution& miss, Diagnosis& diagnosis) {
  double blame[kMaxUsers];
  if (!miss.has_beams()) {
    for (int u = 0; u < problem.users; ++u) {
      blame[u] = miss.prices.interference[u] + miss.prices.interference[problem.users + u];
      if (std::isnan(blame[u])) blame[u] = 0;
    }
    diagnosis.cause = Cause::kInterference;
    return blame_the_worst(problem, blame, diagnosis);
  }
  diagnosis.cause = Cause::kBudgets;
  std::fill_n(blame, problem.users, 0);
  for (int l = 0; l < problem.satellites; ++l) {
    double excess = -problem.budget[l];
    for (int u = 0; u < problem.users; ++u) excess += miss.power[problem.pair(l, u)];
    if (!(excess > 0)) continue;
    diagnosis.satellites.push_back(problem.satellite_of[l]);
    diagnosis.extra_power_w.push_back(excess * problem.unit_w);
    for (int u = 0; u < problem.users; ++u) blame[u] += miss.power[problem.pair(l, u)];
  }
  blame_the_worst(problem, blame, diagnosis);
}

}  // namespace leofast
