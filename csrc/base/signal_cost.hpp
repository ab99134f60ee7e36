#pragma once

#include "base/hermitian.hpp"

namespace leofast {

// Segment 0 is the part of the frame in which all links send; in segment 1 only the kept ones do.
constexpr int kSegments = 2;

struct SignalCost {
  Vec cost;           // never above the true least cost, and equal to it at convergence
  Vec multiplier[2];  // the cost is at least sum_s multiplier[s] |signal in segment s|^2, for any beam
  Cx coefficient[2];  // the best beam is K^-1 sum_s coefficient[s] a_s^H
};

// The least cost w^H K w at which one user gets `rate` nats against the given noise plus interference.
// `reach` is a_s K^-1 a_t^H, where a_s w is the user's signal in segment s.
//
// For any split of the rate over the segments, the tangent to the rate constraint there gives a lower bound: a linear
// function of the two signal powers, over the largest eigenvalue of `reach` in that metric. Newton's method finds the
// split whose tangent touches the eigenvector.
SignalCost signal_cost(Hermitian2x2 reach, Vec rate, const double share[2], const Vec noise[2], double tolerance);

// That eigenvalue where reaches add over links: `all` over those of segment 0, and `early` over those that send in
// both.
inline double nested_eigenvalue(const double price[kSegments], double all, double early) {
  const double a = price[0] * all, b = price[1] * early;
  return b == 0 ? a : (a + b + std::sqrt((a - b) * (a - b) + 4 * b * price[0] * early)) / 2;
}

}  // namespace leofast
