#pragma once

#include "solver/problem.hpp"

namespace leofast {

// A beam solve takes time as U^4, so large frames get few. Counting work instead of time keeps plans reproducible.
inline int allowance(const Problem& problem, tuning::Allowance count) {
  const double size = problem.users / tuning::kFullEffortUsers;
  return static_cast<int>(std::clamp(count.most / (size * size * size), 1.0 * count.least, 1.0 * count.most));
}

// What the search may still spend at the present penalty weight, and what it has spent.
struct Effort {
  int trials_left = 0;
  int work = 0;  // in iterations of the solver
};

}  // namespace leofast
