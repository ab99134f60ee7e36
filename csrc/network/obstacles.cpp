#include "network/obstacles.hpp"

#include <functional>
#include <numeric>

#include "network/cover.hpp"

namespace leofast::network {
namespace {

// The greatest sum of term(link) over as many links as the user may have in a segment.
template <class Term>
double best_sum(const Problem& problem, int user, int segment, const Term& term) {
  std::vector<double> terms;
  for (int link : problem.links_of(user))
    if (segment == 0 || problem.is_early(problem.links[link])) terms.push_back(term(problem.links[link]));
  const auto last = terms.begin() + std::min(problem.most_links[user], size_of(terms));
  std::nth_element(terms.begin(), last, terms.end(), std::greater());
  return std::accumulate(terms.begin(), last, 0.0);
}

LoneLimits lone_limits(const Problem& problem, int user) {
  LoneLimits limits;
  for (int s = 0; s < kSegments; ++s) {
    limits.scatter[s] = best_sum(problem, user, s, [](const Link& link) { return link.gain / link.variance; });
    const double amplitude = best_sum(problem, user, s, [&](const Link& link) {
      return problem.budget[link.satellite] < kMostBudget ? std::sqrt(link.gain * problem.budget[link.satellite])
                                                          : kInfinity;
    });
    limits.signal[s] = amplitude * amplitude;
  }
  return limits;
}

// The SINR that a user needs at the least.
double least_target(const Problem& problem, int user, bool has_early_link) {
  return std::expm1(problem.rate[user] / (has_early_link ? 1 : problem.share[0]));
}

bool finds_too_few_places(const Problem& problem, Diagnosis& diagnosis) {
  Cover cover;
  std::vector<int> everyone(problem.users);
  std::iota(everyone.begin(), everyone.end(), 0);
  Schedule links(problem.links.size());
  if (cover.fit(problem, everyone, std::vector<double>(links.size()), links).empty()) return false;
  diagnosis.cause = Cause::kTooFewLinks;
  for (int u : cover.crowded_users()) diagnosis.users.push_back(problem.user_of[u]);
  for (int l = 0; l < problem.satellites; ++l) {
    if (!cover.is_full(l) && !cover.is_full(problem.handover_stall(l))) continue;
    diagnosis.satellites.push_back(problem.satellite_of[l]);
    if (!cover.is_full(l) && problem.places[problem.handover_stall(l)] < problem.places[l])
      diagnosis.cause = Cause::kTooFewHandovers;
  }
  return true;
}

// Names the satellites of the users that are out of range, with the extra power that the worst of them needs.
void blame_senders(const Problem& problem, const std::vector<Cause>& causes, Diagnosis& diagnosis) {
  std::vector<double> lacking(problem.satellites);
  for (int u = 0; u < problem.users; ++u) {
    if (causes[u] != Cause::kOutOfRange) continue;
    const LoneLimits limits = lone_limits(problem, u);
    for (int link : problem.links_of(u)) {
      double& most = lacking[problem.links[link].satellite];
      most = std::max(most, least_target(problem, u, limits.signal[1] > 0) / limits.signal[0]);
    }
  }
  for (int l = 0; l < problem.satellites; ++l) {
    if (lacking[l] == 0) continue;
    diagnosis.satellites.push_back(problem.satellite_of[l]);
    diagnosis.extra_power_w.push_back(std::max(lacking[l] - 1, 0.0) * problem.budget[l] * problem.unit_w);
  }
}

// The power that a user would need on its links if it were alone.
double power_alone(const Problem& problem, const Schedule& links, int user) {
  double gain = 0, scatter_limit = 0;
  bool has_early_link = false;
  for (int link : problem.links_of(user)) {
    if (!links[link]) continue;
    gain += problem.links[link].gain;
    scatter_limit += problem.links[link].gain / problem.links[link].variance;
    has_early_link |= problem.is_early(problem.links[link]);
  }
  const double target = least_target(problem, user, has_early_link);
  return target / gain / std::max(1 - target / scatter_limit, 1e-3);
}

}  // namespace

Cause lone_obstacle(const Problem& problem, int user) {
  return lone_limits(problem, user).obstacle(problem.share, problem.rate[user]);
}

bool find_plain_obstacle(const Problem& problem, Diagnosis& diagnosis) {
  std::vector<Cause> causes(problem.users);
  for (int u = 0; u < problem.users; ++u) causes[u] = lone_obstacle(problem, u);
  const auto blames = [&](Cause cause) {
    for (int u = 0; u < problem.users; ++u)
      if (causes[u] == cause) diagnosis.users.push_back(problem.user_of[u]);
    if (!diagnosis.users.empty()) diagnosis.cause = cause;
    return !diagnosis.users.empty();
  };
  if (blames(Cause::kUnreachable) || finds_too_few_places(problem, diagnosis) || blames(Cause::kScatter)) return true;
  blame_senders(problem, causes, diagnosis);
  return blames(Cause::kOutOfRange);
}

void explain_miss(const Problem& problem, const Solution& miss, Diagnosis& diagnosis) {
  diagnosis.reset(0, 0);
  std::vector<double> blame(problem.users), prices(problem.users);
  double load = 0, budgets = 0;
  for (int l = 0; l < problem.satellites; ++l) {
    if (!(miss.loads[l] > problem.budget[l])) continue;
    load += miss.loads[l];
    budgets += problem.budget[l];
  }
  double power = 0, alone = 0;
  bool is_any_short = false;
  for (int u = 0; u < problem.users; ++u) {
    double own = 0;
    for (int link : problem.links_of(u)) {
      const int l = problem.links[link].satellite;
      own += miss.powers[link];
      if (miss.loads[l] > problem.budget[l]) blame[u] += miss.powers[link];
    }
    if (blame[u] > 0) {
      power += own;
      alone += power_alone(problem, miss.links, u);
    }
    prices[u] = miss.prices.of(u, true) / problem.lone_price(u);
    if (std::isnan(prices[u])) prices[u] = 0;
    is_any_short |= miss.users[u].strain > 1;
  }
  if (load > 0 && !is_any_short && !is_crowding(load / budgets, power / alone)) {
    diagnosis.cause = Cause::kBudgets;
    for (int l = 0; l < problem.satellites; ++l) {
      if (!(miss.loads[l] > problem.budget[l])) continue;
      diagnosis.satellites.push_back(problem.satellite_of[l]);
      diagnosis.extra_power_w.push_back((miss.loads[l] - problem.budget[l]) * problem.unit_w);
    }
    return blame_the_worst(blame.data(), problem.user_of, diagnosis);
  }
  diagnosis.cause = Cause::kCrowding;
  blame_the_worst(prices.data(), problem.user_of, diagnosis);
}

}  // namespace leofast::network
