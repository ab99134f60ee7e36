#pragma once

#include "solver/exact_rates.hpp"
#include "solver/interior_point.hpp"
#include "solver/linearised_rates.hpp"

namespace leofast {

// A ceiling on budget prices that no solvable problem reaches.
constexpr double kStrictBudgets = 1e12;

// The best beams on given links. Each solve starts from the prices in its `solution`.
class BeamSolver {
 public:
  struct Verdict {
    Report report;
    bool infeasible;  // proved
  };

  void prepare(const Context& context);
  // Under the true rate constraints. Budgets are elastic at the price `budget_price_ceiling`.
  Report solve(const Schedule& links, const LinkWeights* weights, double budget_price_ceiling, const Stopping& stopping,
               Solution& solution);
  // The same with strict budgets. With a single segment the duality gap, and infeasibility, are proved.
  Verdict decide(const Schedule& links, const LinkWeights* weights, double tolerance, Solution& solution);
  // From no prices, and roughly: the beams that exceed the budgets least.
  void approach_budgets(const Schedule& links, Solution& solution);
  // Under rate constraints linearised with `lambda`, on all usable links.
  Verdict decide_linearised(const LinkWeights& weights, const std::vector<Complex>& lambda, double tolerance,
                            Solution& solution);
  // One step of fractional programming: under rate constraints linearised at the beams of `at`, on its links.
  Report solve_around(const Solution& at, const LinkWeights* weights, double budget_price_ceiling, double tolerance,
                      Solution& solution);
  // One Newton step of decide_linearised() from the prices and multipliers in `at`, for checking the structured
  // algebra. The barrier adds `barrier` / x^2 to the diagonal. The step is left in `step`, in the same places.
  bool newton_step(const LinkWeights& weights, const std::vector<Complex>& lambda, double barrier, const Solution& at,
                   Solution& step);

  Streams& streams() { return streams_; }

 private:
  double most_objective(const LinkWeights* weights) const;
  void descend(const LinkWeights* weights, double budget_price_ceiling, const Stopping& stopping, Report& report,
               Solution& solution);

  const Problem* problem_ = nullptr;
  Streams streams_;
  ExactRates exact_;
  LinearisedRates linearised_;
  InteriorPoint interior_point_;
  std::vector<Complex> lambda_;
  Solution next_;
};

}  // namespace leofast
