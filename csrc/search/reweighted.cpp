#include "search/reweighted.hpp"

namespace leofast {

void Reweighted::prepare(const Context& context, BeamSolver& solver, Matching& matching) {
  context_ = context;
  solver_ = &solver;
  matching_ = &matching;
  const Problem& problem = *context.problem;
  weights_.per_power.resize(problem.satellites * problem.users);
  portion_.resize(problem.satellites * problem.users);
  current_.reset(problem);
  next_.reset(problem);
  rounded_.resize(problem.users);
  iterates_.reserve(ReweightingSettings{}.most_outer);
  candidates_.reserve(problem.satellites * problem.users);
}

bool Reweighted::run(const ReweightingSettings& settings, Solution& plan) {
  const Problem& problem = *context_.problem;
  iterates_.clear();
  iterates_.reserve(settings.most_outer);
  double mean_budget = 0;
  for (double budget : problem.budget) mean_budget += budget / problem.satellites;
  weights_.penalty = std::min(settings.first_penalty, settings.most_penalty) * mean_budget;
  for (int l = 0; l < problem.satellites; ++l)
    std::fill_n(&weights_.per_power[problem.pair(l, 0)], problem.users, 1 / problem.budget[l]);

  // A linearisation at arbitrary beams may be infeasible, so the first iteration uses the true rate constraints. It
  // ends where its inner loop would have, at beams that are feasible for the next linearisation.
  const BeamSolver::Verdict first = solver_->decide(problem.usable, &weights_, tuning::kSubproblemTolerance, current_);
  int first_subproblems = 1;
  if (!current_.within_budgets && !first.infeasible) {
    // With two segments that solve can cycle just outside the budgets. Any beams within them can start the inner loop.
    solver_->approach_budgets(problem.usable, current_);
    if (current_.within_budgets) first_subproblems += solve_weighted(settings);
  }
  if (!current_.within_budgets) {
    plan.links = problem.usable;
    return first.infeasible;
  }
  log_iterate(first_subproblems);

  const bool has_deadline = context_.control->deadline_s() < kInfinity;
  for (int outer = 1; outer < settings.most_outer && !context_.control->stopped(); ++outer) {
    if (has_deadline && outer % tuning::kFallbackPeriod == 1) keep_fallback(plan);
    const double before = current_.objective;
    const bool penalty_settled = weights_.penalty >= settings.most_penalty * mean_budget;
    weights_.penalty = std::min(settings.penalty_growth * weights_.penalty, settings.most_penalty * mean_budget);
    reweight(settings.epsilon);
    const int subproblems = solve_weighted(settings);
    if (subproblems == 0) break;
    log_iterate(subproblems);
    if (std::abs(current_.objective - before) <= settings.tolerance * before &&
        (penalty_settled || current_.excess_links <= settings.tolerance))
      break;
  }
  solve_rounded(next_);
  if (!context_.control->stopped() || (next_.within_budgets && !plan.within_budgets)) std::swap(plan, next_);
  return false;
}

void Reweighted::reweight(double epsilon) {
  const Problem& problem = *context_.problem;
  for (int l = 0; l < problem.satellites; ++l)
    for (int p = problem.pair(l, 0); p < problem.pair(l + 1, 0); ++p)
      weights_.per_power[p] = 1 / (current_.power[p] + epsilon * problem.budget[l]);
}

// Returns the number of subproblems that were solved.
int Reweighted::solve_weighted(const ReweightingSettings& settings) {
  const Problem& problem = *context_.problem;
  for (int inner = 0; inner < settings.most_inner; ++inner) {
    next_.start_from(current_);
    if (problem.two_segments)
      solver_->solve_around(current_, &weights_, kStrictBudgets, tuning::kSubproblemTolerance, next_);
    else
      solver_->solve(problem.usable, &weights_, kStrictBudgets, {tuning::kSubproblemTolerance}, next_);
    if (!next_.within_budgets || context_.control->stopped()) return inner;
    std::swap(current_, next_);
    if (!problem.two_segments) return 1;
    if (inner > 0 && next_.objective - current_.objective <= settings.tolerance * next_.objective) return inner + 1;
  }
  return settings.most_inner;
}

void Reweighted::log_iterate(int subproblems) {
  const Problem& problem = *context_.problem;
  double radiated = 0;
  for (int u = 0; u < problem.users; ++u)
    for (int l : problem.usable[u]) radiated += problem.power_cost(l, u) * current_.power[problem.pair(l, u)];
  iterates_.push_back({current_.objective, radiated, weights_.penalty, current_.excess_links, subproblems});
}

// Every user gets one link first. The strongest beams follow, as far as the limits allow. A beam that the reweighting
// has driven to almost nothing takes a spare link only if it is kept, or if its gain would repay the fee.
void Reweighted::round() {
  const Problem& problem = *context_.problem;
  double user_power[kMaxUsers], live_gain[kMaxUsers];
  for (int u = 0; u < problem.users; ++u) {
    double& total = user_power[u] = 0;
    for (int l = 0; l < problem.satellites; ++l) total += current_.power[problem.pair(l, u)];
    for (int l = 0; l < problem.satellites; ++l)
      portion_[problem.pair(l, u)] = current_.power[problem.pair(l, u)] / total;
    live_gain[u] = 0;
    for (int l : problem.usable[u])
      if (portion_[problem.pair(l, u)] > tuning::kLeastPowerShare) live_gain[u] += problem.gain(l, u);
  }
  matching_->find(portion_, rounded_);
  candidates_.clear();
  for (int u = 0; u < problem.users; ++u) {
    for (int l : problem.usable[u] - rounded_[u]) {
      const double portion = portion_[problem.pair(l, u)];
      const double saving =
          problem.new_link_cost * user_power[u] * problem.gain(l, u) / (live_gain[u] + problem.gain(l, u));
      if (portion > tuning::kLeastPowerShare || (portion > 0 && (problem.kept[u].has(l) || saving > problem.handover)))
        candidates_.push_back(problem.pair(l, u));
    }
  }
  const std::vector<double>& power = current_.power;
  std::sort(candidates_.begin(), candidates_.end(),
            [&](int a, int b) { return power[a] != power[b] ? power[a] > power[b] : a < b; });
  Slack slack(problem, rounded_);
  for (int pair : candidates_) {
    const int l = pair / problem.users, u = pair % problem.users;
    if (!slack.admits(l, u) || !problem.may_add_link(u, rounded_[u])) continue;
    rounded_[u] = rounded_[u].with(l);
    slack.take(l, u);
  }
}

void Reweighted::solve_rounded(Solution& solution) {
  round();
  solution.start_from(current_);
  const double hopeless = tuning::kHopelessDual * context_.problem->most_radiated;
  solver_->solve(rounded_, nullptr, kStrictBudgets, {tuning::kSubproblemTolerance, hopeless}, solution);
  solution.links = rounded_;
}

// Keeps a rounded plan, so that there is one to send if the deadline comes first.
void Reweighted::keep_fallback(Solution& plan) {
  solve_rounded(next_);
  const Problem& problem = *context_.problem;
  if (next_.within_budgets && (!plan.within_budgets || next_.total_cost(problem) < plan.total_cost(problem)))
    std::swap(plan, next_);
}

}  // namespace leofast
