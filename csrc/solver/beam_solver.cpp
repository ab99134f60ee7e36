#include "solver/beam_solver.hpp"

namespace leofast {

void BeamSolver::prepare(const Context& context) {
  problem_ = context.problem;
  streams_.prepare(context);
  exact_.prepare(*problem_);
  linearised_.prepare(*problem_);
  interior_point_.prepare(*problem_);
}

// No beams within the budgets have a larger objective.
double BeamSolver::most_objective(const LinkWeights* weights) const {
  const Problem& problem = *problem_;
  double most = problem.most_radiated;
  for (int l = 0; weights && l < problem.satellites; ++l) {
    const double* row = &weights->per_power[problem.pair(l, 0)];
    most += (problem.handover + weights->penalty) * problem.budget[l] * *std::max_element(row, row + problem.users);
  }
  return most * (1 + 1e-6);
}

Report BeamSolver::solve(const Schedule& links, const LinkWeights* weights, double budget_price_ceiling,
                         const Stopping& stopping, Solution& solution) {
  streams_.set_links(links, weights);
  exact_.begin(streams_, solution, budget_price_ceiling, false);
  return interior_point_.solve(exact_, stopping, solution);
}

BeamSolver::Verdict BeamSolver::decide(const Schedule& links, const LinkWeights* weights, double tolerance,
                                       Solution& solution) {
  const bool convex = !problem_->two_segments;
  const double most = most_objective(weights);
  streams_.set_links(links, weights);
  exact_.begin(streams_, solution, kStrictBudgets, convex);
  // Without convexity an early estimate of the dual is no reason to give up.
  const Report report = interior_point_.solve(exact_, {tolerance, convex ? most : 100 * most}, solution);
  return {report, convex && (report.outcome == Outcome::kAboveCutoff ||
                             (report.outcome == Outcome::kUnbounded && exact_.proves_cost_above(most)))};
}

BeamSolver::Verdict BeamSolver::decide_linearised(const LinkWeights& weights, const std::vector<Complex>& lambda,
                                                  double tolerance, Solution& solution) {
  streams_.set_links(problem_->usable, &weights);
  solution.forget_beams();
  if (!linearised_.begin(streams_, solution, lambda)) return {{Outcome::kAboveCutoff}, true};
  const Report report = interior_point_.solve(linearised_, {tolerance, most_objective(&weights), 200}, solution);
  return {report, report.outcome == Outcome::kAboveCutoff};
}

bool BeamSolver::newton_step(const LinkWeights& weights, const std::vector<Complex>& lambda, double barrier,
                             const Solution& at, Solution& step) {
  streams_.set_links(problem_->usable, &weights);
  if (!linearised_.begin(streams_, at, lambda)) return false;
  const std::vector<double> x = linearised_.local.point;
  Evaluation evaluation;
  if (linearised_.evaluate(x, evaluation) != DualModel::State::kEvaluated || !linearised_.find_curvature())
    return false;
  linearised_.record(evaluation, step);
  std::vector<double> diagonal(x.size()), change(x.size());
  for (std::size_t j = 0; j < x.size(); ++j) {
    diagonal[j] = barrier / (x[j] * x[j]);
    change[j] = linearised_.local.gradient[j] + barrier / x[j];
  }
  interior_point_.barrier_step().solve_newton(linearised_.local, diagonal, change);
  for (int l = 0; l < problem_->satellites; ++l) {
    step.prices.budget[l] = change[l];
    step.prices.count[l] = weights.penalty > 0 ? change[problem_->satellites + l] : 0;
  }
  for (int k = 0; k < kSegments * problem_->users; ++k)
    step.multipliers[k] = linearised_.variable_of(k) < 0 ? 0 : change[linearised_.variable_of(k)];
  return true;
}

}  // namespace leofast
