#pragma once

#include "network/search.hpp"

namespace leofast::network {

// How hard each stage tries. Effort is counted in work and never in time, and does not depend on the form of the
// responses, so a frame gives the same plan however it is posed. In a small frame a round is so brief that more are
// worth their time.
struct Effort {
  explicit Effort(const Problem& problem) {
    const double pairs = size_of(problem.listener), links = size_of(problem.links);
    is_small = pairs <= 8000;
    descent = {is_small ? 16 : 10,  is_small ? 3 : 1,   is_small ? 5e-4 : 1e-3, 0.1,
               {3e-4, 4e-3, 4, 40}, is_small ? 0 : 0.02};
    polish = is_small ? Accuracy{1e-6, 1e-6, 30, 100} : Accuracy{1e-5, 4e-3, 3, 60};
    moves = static_cast<int>(std::min(150.0, 3e5 / (pairs * links + 1)));
    moves_in_trouble = std::min(6 * moves, 150);
    ceiling_stages = is_small ? 4 : 2;
    bound_passes = is_small ? 12 : 4;
    proof_passes = is_small ? 100 : 20;
  }

  bool is_small;
  Search::Pace descent;
  Accuracy polish;
  int moves;             // to try exactly
  int moves_in_trouble;  // without a plan, or where budgets are dear
  int ceiling_stages;    // times that shortfalls and excesses are made dearer, the first included
  int bound_passes, proof_passes;
};

}  // namespace leofast::network
