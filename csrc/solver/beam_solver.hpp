#pragma once

#include "solver/exact_rates.hpp"
#include "solver/interior_point.hpp"
#include "solver/linearised_rates.hpp"

namespace leofast {

// This penalty weight makes the budgets hard, since no solvable problem has multipliers as high.
constexpr double kStrictBudgets = 1e12;

// Finds the beams of least power on given links, by uplink-downlink duality. At given multipliers the best beams are
// MMSE beams in closed form, so an interior-point method searches only for the multipliers. Each solve starts from the
// multipliers in its `solution`.
class BeamSolver {
 public:
  struct Verdict {
    Report report;
    bool infeasible;  // proved
  };

  void prepare(const Context& context);
  // Solves under the true rate constraints. A budget may be exceeded at `penalty_weight` for each unit of power.
  Report solve(const Schedule& links, const LinkWeights* weights, double penalty_weight, const Stopping& stopping,
               Solution& solution);
  // Does the same with hard budgets. With a single segment, the duality gap and any infeasibility are proved.
  Verdict decide(const Schedule& links, const LinkWeights* weights, double tolerance, Solution& solution);
  // Finds roughly the beams that exceed the budgets least, starting from zero multipliers.
  void approach_budgets(const Schedule& links, Solution& solution);
  // Solves on all usable links, under rate constraints that are linearised with `lambda`.
  Verdict decide_linearised(const LinkWeights& weights, const std::vector<Complex>& lambda, double tolerance,
                            Solution& solution);
  // Takes one step of fractional programming, with the rate constraints linearised at the beams of `at`.
  Report solve_around(const Solution& at, const LinkWeights* weights, double penalty_weight, double tolerance,
                      Solution& solution);
  // Takes one Newton step of decide_linearised() from the multipliers in `at`, so that tests can check the structured
  // algebra. The barrier adds `barrier` / x^2 to the diagonal. The step is left in the multipliers of `step`.
  bool newton_step(const LinkWeights& weights, const std::vector<Complex>& lambda, double barrier, const Solution& at,
                   Solution& step);

  Streams& streams() { return streams_; }

 private:
  double most_objective(const LinkWeights* weights) const;
  void iterate_quadratic_transform(const LinkWeights* weights, double penalty_weight, const Stopping& stopping,
                                   Report& report, Solution& solution);

  const Problem* problem_ = nullptr;
  Streams streams_;
  ExactRates exact_;
  LinearisedRates linearised_;
  InteriorPoint interior_point_;
  std::vector<Complex> lambda_;
  Solution next_;
};

}  // namespace leofast
