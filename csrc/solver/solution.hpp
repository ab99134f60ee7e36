#pragma once

#include <numeric>

#include "solver/multipliers.hpp"

namespace leofast {

// Beams on a schedule, with the multipliers at which they are the cheapest. Those also start the next solve.
struct Solution {
  Schedule links;
  Multipliers multipliers;
  std::vector<double> noise;             // [segment][user]: noise plus interference
  std::vector<Complex> signal;           // [segment][user]
  std::vector<double> rate_multipliers;  // [segment][user], of linearised rate constraints; zero if there were none
  std::vector<double> power;             // per pair
  std::vector<double> marginal_cost;     // per user: the cost of one more nat
  std::vector<Complex> coefficients;     // see Streams::copy_beams
  double cost = kInfinity;               // of the power, under any link weights
  double objective = kInfinity;          // with the penalties on exceeded budgets and weighted counts
  double excess_links = 0;
  double gap = kInfinity;  // relative, between the objective and the dual
  bool within_budgets = false;

  void reset(const Problem& problem) {
    const int users = problem.users;
    links.assign(users, {});
    multipliers.reset(problem);
    noise.assign(kSegments * users, 1);
    signal.assign(kSegments * users, 0);
    rate_multipliers.assign(kSegments * users, 0);
    power.assign(problem.satellites * users, 0);
    marginal_cost.assign(users, 0);
    coefficients.clear();
    coefficients.reserve(static_cast<std::size_t>(problem.satellites) * users * users);
    forget_beams();
  }

  void forget_beams() {
    cost = objective = gap = kInfinity;
    excess_links = 0;
    within_budgets = false;
  }

  void start_from(const Solution& other) {
    multipliers = other.multipliers;
    noise = other.noise;
  }

  double total_cost(const Problem& problem) const {
    double total = cost;
    for (int u = 0; u < problem.users; ++u) total += problem.handover_cost(u, links[u]);
    return total;
  }

  double radiated() const { return std::accumulate(power.begin(), power.end(), 0.0); }
  bool has_beams() const { return objective < kInfinity; }
};

}  // namespace leofast
