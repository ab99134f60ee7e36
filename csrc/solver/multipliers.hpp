#pragma once

#include <vector>

#include "solver/problem.hpp"

namespace leofast {

// The Lagrange multipliers of the constraints that couple the streams. At given multipliers, each stream can be solved
// alone. The interference multipliers are the users' powers in the virtual uplink.
struct Multipliers {
  std::vector<double> interference;  // [segment][user], per unit of noise
  std::vector<double> budget;        // per satellite and unit of power
  std::vector<double> count;         // per satellite and weighted link; only Algorithm 1 has them

  void reset(const Problem& problem) {
    interference.assign(kSegments * problem.users, 0);
    budget.assign(problem.satellites, 0);
    count.assign(problem.satellites, 0);
  }

  // The barrier leaves a small multiplier on every budget, even one that does not bind.
  bool budget_binds(int satellite) const { return budget[satellite] > 1e-3; }
};

// Smooth substitutes for counting links, which are those of Algorithm 1 or those of the perspective relaxation.
struct LinkWeights {
  std::vector<double> per_power;  // z / budget, per pair
  double penalty = 0;             // mu, on each weighted link past a capacity
  std::vector<double> costs;      // The cost of power for each pair. If it is given, it replaces all other costs.
};

// What a unit of power on a link adds to the objective.
inline double objective_cost(const Problem& problem, const LinkWeights* weights, int satellite, int user) {
  if (weights && !weights->costs.empty()) return weights->costs[problem.pair(satellite, user)];
  if (problem.kept[user].has(satellite)) return 1;
  return problem.new_link_cost + (weights ? problem.handover * weights->per_power[problem.pair(satellite, user)] : 0);
}

}  // namespace leofast
