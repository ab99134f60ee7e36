#pragma once

#include "base/hermitian.hpp"

namespace leofast {

// Segment 0 is the main segment of a frame, in which all links send. Segment 1 is the handover segment, in which only
// the kept links send.
constexpr int kSegments = 2;

struct SignalCost {
  Vec cost;           // This never exceeds the true least cost, and equals it at convergence.
  Vec multiplier[2];  // Any beam costs at least sum_s multiplier[s] |signal in segment s|^2.
  Cx coefficient[2];  // The best beam is K^-1 sum_s coefficient[s] a_s^H.
};

// Finds the least cost w^H K w of an MMSE beam that gives one user `rate` nats against the given noise plus
// interference. `gain_per_cost` is the matrix a_s K^-1 a_t^H, where a_s w is the user's signal in segment s.
//
// For any split of the rate between the segments, the tangent to the rate constraint is a linear constraint on the two
// signal powers. Its right-hand side, divided by the largest eigenvalue of the weighted matrix, is a lower bound on the
// cost. Newton's method finds the split at which the eigenvector meets the true constraint, so the bound is tight.
SignalCost signal_cost(Hermitian2x2 gain_per_cost, Vec rate, const double share[2], const Vec noise[2],
                       double tolerance);

// Returns that eigenvalue for the case where gains add over links. `all` is the sum over all links, and `always_on` is
// the sum over the links that send in both segments.
inline double nested_eigenvalue(const double multiplier[kSegments], double all, double always_on) {
  const double a = multiplier[0] * all, b = multiplier[1] * always_on;
  return b == 0 ? a : (a + b + std::sqrt((a - b) * (a - b) + 4 * b * multiplier[0] * always_on)) / 2;
}

}  // namespace leofast
