#pragma once

#include "solver/barrier_step.hpp"
#include "solver/solution.hpp"
#include "solver/streams.hpp"

namespace leofast {

// The dual function at one point, and the beams that come with it.
struct Evaluation {
  double dual = 0;          // This is never below the dual function.
  double uncertainty = 0;   // This is about how far above the dual function it may lie.
  double cost = 0;          // of the beams' power
  double objective = 0;     // with penalties
  double excess_links = 0;  // weighted links past the capacities
  double overshoot = 0;     // the largest relative excess over a budget
  double shortfall = 0;     // the largest relative lack of rate
  double rounding = 0;      // the largest relative error in a stream's power

  double scale() const { return std::max(cost, dual); }
};

// The dual function: a concave function of multipliers between 0 and `upper_bound`, with the beams eliminated. The
// variables are the budget multipliers, then the count multipliers if links are penalised, then any that belong to the
// rate constraints.
class DualModel {
 public:
  enum class State { kEvaluated, kStopped, kUnbounded };

  virtual ~DualModel() = default;
  virtual State evaluate(const std::vector<double>& x, Evaluation& evaluation) = 0;
  // Makes the last point the one that the next is predicted from.
  virtual void accept() {}
  // Fills in `local.curvature` at the last point. Returns false if it was stopped.
  virtual bool find_curvature() = 0;
  virtual void record_multipliers(Solution& solution) const = 0;
  void record(const Evaluation& evaluation, Solution& solution) const;
  const Multipliers& multipliers() const { return multipliers_; }

  QuadraticModel local;             // evaluate() sets its point and gradient
  std::vector<double> upper_bound;  // A finite bound makes its constraint soft, with that penalty weight.
  std::vector<double> offset;       // The quadratic model holds while x + offset changes by only a modest factor.

 protected:
  void reserve(const Problem& problem);
  void add_variable(double value, double most, double trust_offset);
  // Starts the variables afresh with those of the satellites.
  void begin(Streams& streams, const Multipliers& start, double penalty_weight);
  void set_satellite_multipliers(const std::vector<double>& x);
  // Returns what a unit of power on a link costs at the present multipliers.
  double unit_cost(int satellite, int user) const;
  // Sets the satellites' gradient and all of `evaluation` that does not concern rates, for the scaled beams.
  void evaluate_satellites(Evaluation& evaluation);

  Streams* streams_ = nullptr;
  Multipliers multipliers_;
  std::vector<double> power_scale_;  // per stream
  int satellite_variables_ = 0;
};

// Rounding may take this share from a rate or a budget. The caller's recheck allows a hundred times more.
constexpr double kFeasibilityTolerance = 1e-9;

}  // namespace leofast
