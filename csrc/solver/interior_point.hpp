#pragma once

#include "solver/dual_model.hpp"

namespace leofast {

enum class Outcome {
  kSolved,
  kAboveCutoff,  // the dual passed the cutoff
  kUnbounded,    // no power was found to overcome the interference
  kStalled,      // out of iterations; the best iterate is kept
  kStopped,
};

struct Stopping {
  double tolerance = 1e-7;  // on the relative duality gap
  double cutoff = kInfinity;
  int most_iterations = tuning::kMostIterations;
};

struct Report {
  Outcome outcome = Outcome::kStalled;
  int iterations = 0;  // points at which the streams were factored
  double dual = -kInfinity;
  double primal_residual = kInfinity;  // the largest relative violation of a rate or a budget
  double dual_residual = kInfinity;    // the largest product of a multiplier and its slack, over the objective
};

// A primal-dual interior-point method that maximises the dual function within a trust region. Each iteration evaluates
// the beams at the present multipliers, and takes Mehrotra's steps on a quadratic model of the function.
class InteriorPoint {
 public:
  void prepare(const Problem& problem);
  // Leaves the best iterate that meets the rates in `solution`, if there was one.
  Report solve(DualModel& model, const Stopping& stopping, Solution& solution);
  BarrierStep& barrier_step() { return barrier_step_; }

 private:
  bool step(DualModel& model, double least_barrier, double scale);
  void take_barrier_step(const DualModel& model, double least_barrier, double scale);

  BarrierStep barrier_step_;
  QuadraticModel accepted_;
  std::vector<double> x_, lower_, upper_;
  double radius_ = 0, promised_ = 0;
};

}  // namespace leofast
