#pragma once

#include "solver/problem.hpp"

namespace leofast {

constexpr int kHandful = 7;    // up to here, trials are so quick that no estimate need be trusted
constexpr int kFewUsers = 24;  // up to here, a trial costs little beside the choice of what to try

// A solve takes time as U^4, so large frames get few. Counting work, and not time, keeps plans reproducible.
inline int allowance(const Problem& problem, int most, int least) {
  const double size = problem.users / 16.0;
  return static_cast<int>(std::clamp(most / (size * size * size), 1.0 * least, 1.0 * most));
}

// What the search may still spend at its present terms, and what it has spent.
struct Effort {
  static constexpr int kMostTrials = 600;
  static constexpr int kMarketWork = 8;  // of opening the market

  int trials_left = 0;
  int work = 0;  // in iterations of the solver
};

}  // namespace leofast
