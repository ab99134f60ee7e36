#include "solver/beam_solver.hpp"

namespace leofast {

void BeamSolver::prepare(const Context& context) {
  problem_ = context.problem;
  streams_.prepare(context);
  exact_.prepare(*problem_);
  linearised_.prepare(*problem_);
  interior_point_.prepare(*problem_);
  lambda_.resize(kSegments * problem_->users);
  next_.reset(*problem_);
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

Report BeamSolver::solve(const Schedule& links, const LinkWeights* weights, double penalty_weight,
                         const Stopping& stopping, Solution& solution) {
  streams_.set_links(links, weights);
  exact_.begin(streams_, solution, penalty_weight, false);
  if (!problem_->two_segments) return interior_point_.solve(exact_, stopping, solution);
  const int iterations = std::min(stopping.most_iterations, tuning::kMostTwoSegmentIterations);
  Report report = interior_point_.solve(exact_, {stopping.tolerance, stopping.cutoff, iterations}, solution);
  if (report.outcome == Outcome::kStalled && solution.has_beams() && stage::fractional_programming.is_on())
    iterate_quadratic_transform(weights, penalty_weight, stopping, report, solution);
  return report;
}

// Two segments make the problem non-convex, and where they compete strongly the fast iteration can cycle. Fractional
// programming by the quadratic transform is slower, but each of its steps lowers the objective.
void BeamSolver::iterate_quadratic_transform(const LinkWeights* weights, double penalty_weight,
                                             const Stopping& stopping, Report& report, Solution& solution) {
  const double capped_weight = std::min(penalty_weight, tuning::kMostFractionalWeight);
  for (int step = tuning::kMostTwoSegmentIterations; step < stopping.most_iterations; ++step) {
    const Report last = solve_around(solution, weights, capped_weight, stopping.tolerance, next_);
    report.iterations += last.iterations;
    if (last.outcome == Outcome::kStopped) report.outcome = Outcome::kStopped;
    if (last.outcome != Outcome::kSolved) return;
    // Outside the budgets, steps that gain little will never reach them, so it stops sooner there.
    const double enough = next_.within_budgets ? 2 * stopping.tolerance : tuning::kLeastGainOverBudget;
    const bool settled = solution.objective - next_.objective <= enough * next_.objective;
    solution = next_;
    report = {settled ? Outcome::kSolved : Outcome::kStalled, report.iterations, last.dual, last.primal_residual,
              last.dual_residual};
    if (settled) return;
  }
}

void BeamSolver::approach_budgets(const Schedule& links, Solution& solution) {
  solution.multipliers.reset(*problem_);
  std::fill(solution.noise.begin(), solution.noise.end(), 1);
  solve(links, nullptr, tuning::kShortfallWeight,
        {tuning::kShortfallTolerance, kInfinity,
         problem_->users > tuning::kManyUsers ? tuning::kShortfallIterationsIfLarge : tuning::kShortfallIterations},
        solution);
}

Report BeamSolver::solve_around(const Solution& at, const LinkWeights* weights, double penalty_weight, double tolerance,
                                Solution& solution) {
  solution.start_from(at);
  solution.forget_beams();
  for (int k = 0; k < kSegments * problem_->users; ++k) {
    const bool silent = std::norm(at.signal[k]) < 1e-24 * problem_->rate[k % problem_->users];
    lambda_[k] = silent ? 0 : at.signal[k] / at.noise[k];
    const double implied = silent ? 0 : at.multipliers.interference[k] / std::norm(lambda_[k]);
    solution.rate_multipliers[k] = at.rate_multipliers[k] > 0 ? at.rate_multipliers[k] : implied;
  }
  streams_.set_links(at.links, weights);
  if (!linearised_.begin(streams_, solution, lambda_, penalty_weight)) return {};
  return interior_point_.solve(linearised_, {tolerance}, solution);
}

BeamSolver::Verdict BeamSolver::decide(const Schedule& links, const LinkWeights* weights, double tolerance,
                                       Solution& solution) {
  const double most = most_objective(weights);
  // Without convexity, an early estimate of the dual is no reason to give up.
  if (problem_->two_segments)
    return {solve(links, weights, kStrictBudgets, {tolerance, tuning::kHopelessDual * most}, solution), false};
  streams_.set_links(links, weights);
  exact_.begin(streams_, solution, kStrictBudgets, true);
  const Report report = interior_point_.solve(exact_, {tolerance, most}, solution);
  return {report, report.outcome == Outcome::kAboveCutoff ||
                      (report.outcome == Outcome::kUnbounded && exact_.proves_cost_above(most))};
}

BeamSolver::Verdict BeamSolver::decide_linearised(const LinkWeights& weights, const std::vector<Complex>& lambda,
                                                  double tolerance, Solution& solution) {
  streams_.set_links(problem_->usable, &weights);
  solution.forget_beams();
  if (!linearised_.begin(streams_, solution, lambda, kStrictBudgets)) return {{Outcome::kAboveCutoff}, true};
  const Report report = interior_point_.solve(
      linearised_, {tolerance, most_objective(&weights), tuning::kMostLinearisedIterations}, solution);
  return {report, report.outcome == Outcome::kAboveCutoff};
}

bool BeamSolver::newton_step(const LinkWeights& weights, const std::vector<Complex>& lambda, double barrier,
                             const Solution& at, Solution& step) {
  streams_.set_links(problem_->usable, &weights);
  if (!linearised_.begin(streams_, at, lambda, kStrictBudgets)) return false;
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
    step.multipliers.budget[l] = change[l];
    step.multipliers.count[l] = weights.penalty > 0 ? change[problem_->satellites + l] : 0;
  }
  for (int k = 0; k < kSegments * problem_->users; ++k)
    step.rate_multipliers[k] = linearised_.variable_of(k) < 0 ? 0 : change[linearised_.variable_of(k)];
  return true;
}

}  // namespace leofast
