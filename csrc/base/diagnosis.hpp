// Why a frame has no plan, and what would have to change. Both solvers use this one diagnosis.
//
// It sees a frame through a small adapter, `frame`, which has:
//   problem                      the solver's scaled problem, for its sizes, rates, budgets and orders;
//   most_links(user)             how many links the user may have;
//   for_each_link(user, visit)   which calls visit(LinkFacts) for each link that the user could have.
#pragma once

#include "base/call.hpp"
#include "base/scaling.hpp"
#include "base/signal_cost.hpp"

namespace leofast::diagnose {

struct LinkFacts {
  int index;  // into the solver's array of powers
  int satellite;
  double gain, variance;  // The gain is the squared mean, and it is positive.
  bool is_always_on;      // It also sends in the handover segment.
};

// A miss is put down to crowding if it exceeds the budgets by the first factor, and if interference multiplies the
// power by the second. Only users with at least the given share of the worst one's blame are named.
constexpr double kCrowdedOverload = 2, kCrowdedGrowth = 5, kLeastBlame = 0.3;

// The greatest sum of term(link) over as many links as the user may have in one segment. It needs no memory.
template <class Frame, class Term>
double best_sum(const Frame& frame, int user, int segment, const Term& term) {
  const auto for_each_term = [&](const auto& visit) {
    frame.for_each_link(user, [&](const LinkFacts& link) {
      if (segment == 0 || link.is_always_on) visit(term(link));
    });
  };
  double sum = 0;
  int count = 0, left = frame.most_links(user);
  for_each_term([&](double value) { sum += value, ++count; });
  if (count <= left) return sum;
  sum = 0;
  for (double last = kInfinity; left > 0 && last > 0 && sum < kInfinity;) {
    double next = 0;
    int ties = 0;
    for_each_term([&](double value) {
      if (value >= last && value < kInfinity) return;
      ties = value > next ? 1 : ties + (value == next);
      next = std::max(next, value);
    });
    sum += std::min(ties, left) * next;
    left -= ties;
    last = next;
  }
  return sum;
}

// The SINR that a user cannot exceed in a segment when it is alone and every budget is spent on it.
template <class Frame>
double budget_limit(const Frame& frame, int user, int segment) {
  const double amplitude = best_sum(frame, user, segment, [&](const LinkFacts& link) {
    const double budget = frame.problem.budget[link.satellite];
    return budget < kMostBudget ? std::sqrt(link.gain * budget) : kInfinity;
  });
  return amplitude * amplitude;
}

// The SINR that it cannot exceed at any power. By Cauchy-Schwarz, that is the sum of its links' Rician factors.
template <class Frame>
double scatter_limit(const Frame& frame, int user, int segment) {
  return best_sum(frame, user, segment, [](const LinkFacts& link) { return link.gain / link.variance; });
}

// The least SINR that can meet a user's rate.
template <class Frame>
double least_sinr(const Frame& frame, int user, bool has_always_on_link) {
  return std::expm1(frame.problem.rate[user] / (has_always_on_link ? 1 : frame.problem.share[0]));
}

// What is proved to keep a user from its rate even if nobody else is served, or kUnknown if nothing is.
template <class Frame>
Cause cause_when_alone(const Frame& frame, int user) {
  constexpr double kMargin = 1 + 1e-9;  // A proof must not rest on rounding.
  const double* share = frame.problem.share;
  const auto misses = [&](double main_sinr, const auto& limit) {
    const double in_handover = share[1] > 0 ? share[1] * std::log1p(limit(frame, user, 1)) : 0;
    return kMargin * (share[0] * std::log1p(main_sinr) + in_handover) < frame.problem.rate[user];
  };
  const double within_budgets = budget_limit(frame, user, 0);
  if (within_budgets == 0) return Cause::kUnreachable;
  if (misses(scatter_limit(frame, user, 0), scatter_limit<Frame>)) return Cause::kScatter;
  return misses(within_budgets, budget_limit<Frame>) ? Cause::kOutOfRange : Cause::kUnknown;
}

// Names each satellite for which `diagnosis.lacking` is not negative, with that extra power in the caller's units.
template <class Problem>
void blame_satellites(const Problem& problem, Diagnosis& diagnosis) {
  for (int l = 0; l < problem.satellites; ++l) {
    if (!(diagnosis.lacking[l] >= 0)) continue;
    diagnosis.satellites.push_back(problem.satellite_of[l]);
    diagnosis.extra_power_w.push_back(diagnosis.lacking[l] * problem.unit_w);
  }
}

// Names the users of large blame(user), the worst first.
template <class Problem, class Blame>
void blame_the_worst(const Problem& problem, Cause cause, Diagnosis& diagnosis, const Blame& blame) {
  const auto blame_of = [&](int user) { return std::fmax(blame(user), 0.0); };
  double worst = 0;
  for (int u = 0; u < problem.users; ++u) worst = std::max(worst, blame_of(u));
  for (int u = 0; u < problem.users; ++u)
    if (blame_of(u) >= kLeastBlame * worst) diagnosis.users.push_back(u);
  std::sort(diagnosis.users.begin(), diagnosis.users.end(),
            [&](int a, int b) { return std::pair(-blame_of(a), a) < std::pair(-blame_of(b), b); });
  for (int& user : diagnosis.users) user = problem.user_of[user];
  diagnosis.cause = cause;
}

// The proofs of infeasibility that need no search. Returns whether one holds. `lacks_links()` says whether no matching
// gives every user a link, and then fills in the diagnosis itself.
template <class Frame, class Matcher>
bool proves_without_search(const Frame& frame, Diagnosis& diagnosis, const Matcher& lacks_links) {
  const auto& problem = frame.problem;
  Cause first = Cause::kUnknown;
  for (int u = 0; u < problem.users; ++u)
    if (const Cause cause = cause_when_alone(frame, u); cause != Cause::kUnknown)
      first = first == Cause::kUnknown ? cause : std::min(first, cause);
  if (first != Cause::kUnreachable && lacks_links()) return true;
  if (first == Cause::kUnknown) return false;
  diagnosis.cause = first;
  diagnosis.lacking.assign(problem.satellites, -1);
  for (int u = 0; u < problem.users; ++u) {
    if (cause_when_alone(frame, u) != first) continue;
    diagnosis.users.push_back(problem.user_of[u]);
    if (first != Cause::kOutOfRange) continue;
    const double factor = least_sinr(frame, u, budget_limit(frame, u, 1) > 0) / budget_limit(frame, u, 0);
    frame.for_each_link(u, [&](const LinkFacts& link) {
      double& lacking = diagnosis.lacking[link.satellite];
      lacking = std::max({lacking, (factor - 1) * problem.budget[link.satellite], 0.0});
    });
  }
  blame_satellites(problem, diagnosis);
  return true;
}

// Blames the users whose multiplier(user) of interference is highest, relative to what it would be if they were alone.
template <class Frame, class Multiplier>
void explain_interference(const Frame& frame, Cause cause, Diagnosis& diagnosis, const Multiplier& multiplier) {
  blame_the_worst(frame.problem, cause, diagnosis, [&](int u) {
    double gain = 0;
    frame.for_each_link(u, [&](const LinkFacts& link) { gain = std::max(gain, link.gain); });
    return multiplier(u) * gain / least_sinr(frame, u, false);
  });
}

// Reads the cause from the link powers of a solve that met every rate, but not every budget.
template <class Frame, class Multiplier>
void explain_excess(const Frame& frame, const double* powers, Diagnosis& diagnosis, const Multiplier& multiplier) {
  const auto& problem = frame.problem;
  std::vector<double>& excess = diagnosis.lacking;
  excess.assign(problem.satellites, 0);
  for (int u = 0; u < problem.users; ++u)
    frame.for_each_link(u, [&](const LinkFacts& link) { excess[link.satellite] += powers[link.index]; });
  double load = 0, budgets = 0;
  for (int l = 0; l < problem.satellites; ++l) {
    const bool is_exceeded = excess[l] > problem.budget[l];
    load += is_exceeded ? excess[l] : 0;
    budgets += is_exceeded ? problem.budget[l] : 0;
    excess[l] = is_exceeded ? excess[l] - problem.budget[l] : -1;
  }
  const auto drawn_on_excess = [&](int user) {
    double power = 0;
    frame.for_each_link(user,
                        [&](const LinkFacts& link) { power += (excess[link.satellite] > 0) * powers[link.index]; });
    return power;
  };
  // What the users of those satellites take, and what they would take on the same links if each were alone.
  double together = 0, alone = 0;
  for (int u = 0; u < problem.users; ++u) {
    if (drawn_on_excess(u) == 0) continue;
    double gain = 0, most_sinr = 0;
    bool has_always_on_link = false;
    frame.for_each_link(u, [&](const LinkFacts& link) {
      if (!(powers[link.index] > 0)) return;
      together += powers[link.index];
      gain += link.gain;
      most_sinr += link.gain / link.variance;
      has_always_on_link |= link.is_always_on;
    });
    const double sinr = least_sinr(frame, u, has_always_on_link);
    alone += sinr / gain / std::max(1 - sinr / most_sinr, 1e-3);
  }
  const double overload = load / budgets, growth = together / alone;
  if (load == 0 || (overload > kCrowdedOverload && growth > kCrowdedGrowth && growth > overload / growth))
    return explain_interference(frame, Cause::kCrowding, diagnosis, multiplier);
  blame_satellites(problem, diagnosis);
  blame_the_worst(problem, Cause::kBudgets, diagnosis, drawn_on_excess);
}

}  // namespace leofast::diagnose
