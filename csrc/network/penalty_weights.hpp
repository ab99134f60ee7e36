#pragma once

#include "network/tuning.hpp"

namespace leofast::network {

// The weights of an exact penalty, which makes the rates and the budgets soft constraints. A multiplier is capped at
// about its weight. Past that, a user falls short of its rate, or a satellite exceeds its budget. So every schedule has
// finite multipliers, and one that is hopeless in one place is still solved everywhere else.
struct PenaltyWeights {
  std::vector<double> interference;  // per user
  std::vector<double> budget;        // per satellite

  // Sets each weight to `penalty_scale` times the size that its multiplier would have without interference.
  void set(const Problem& problem, double penalty_scale);
  void raise(double factor);
};

}  // namespace leofast::network
