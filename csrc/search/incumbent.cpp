#include "search/incumbent.hpp"

#include <utility>

namespace leofast {
namespace {

constexpr int kMostSeen = 4 * tuning::kTrialsWithPlan.most;

}  // namespace

void Incumbent::prepare(const Context& context, BeamSolver& solver) {
  context_ = context;
  solver_ = &solver;
  const Problem& problem = *context.problem;
  for (Solution* solution : {&current_, &aside_, &trial_}) solution->reset(problem);
  fees_.resize(problem.users * problem.satellites);
  tried_.reserve(kMostSeen);
  tolerance =
      problem.users > tuning::kManyUsers && problem.two_segments ? tuning::kRoughTolerance : tuning::kTrialTolerance;
}

void Incumbent::begin(Solution& plan, const double* credits_w, const MeritWeights& weights) {
  plan_ = &plan;
  credits_w_ = credits_w;
  any_plan_will_do = false;
  set_weights(weights);
}

void Incumbent::set_weights(const MeritWeights& weights) {
  const Problem& problem = *context_.problem;
  weights_ = weights;
  for (int u = 0; u < problem.users; ++u) {
    for (int l = 0; l < problem.satellites; ++l) {
      const double credit = credits_w_ ? credits_w_[problem.callers_pair(l, u)] / problem.unit_w : 0;
      fees_[u * problem.satellites + l] = weights.fee_share * (problem.fee(l, u) - credit);
    }
  }
  plan_merit_ = has_plan() ? plan_->objective + fees_of(plan_->links) : kInfinity;
  current_merit_ = kInfinity;
  tried_.clear();
}

void Incumbent::change_weights(const MeritWeights& weights) {
  set_weights(weights);
  if (current_.has_beams()) {
    is_new(current_.links);
    try_schedule(current_.links, current_);
  }
  if (has_plan()) judge(*plan_);
}

void Incumbent::restart_from(const Solution& solution, const MeritWeights& weights) {
  set_weights(weights);
  if (solution.within_budgets) {
    judge(solution);
  } else {
    aside_.reset(*context_.problem);
    try_schedule(solution.links, aside_);
  }
}

double Incumbent::fees_of(const Schedule& links) const {
  double sum = 0;
  for (int u = 0; u < context_.problem->users; ++u) sum += sum_over(links[u], &fees_[u * context_.problem->satellites]);
  return sum;
}

bool Incumbent::is_new(const Schedule& links) {
  const std::uint64_t hash = hash_of(links);
  if (schedules_seen() == kMostSeen || std::find(tried_.begin(), tried_.end(), hash) != tried_.end()) return false;
  tried_.push_back(hash);
  return true;
}

bool Incumbent::try_schedule(const Schedule& links, const Solution& start, double cutoff) {
  const Problem& problem = *context_.problem;
  trial_.start_from(start);
  const Stopping stopping = {any_plan_will_do ? tuning::kRoughTolerance : tolerance, cutoff - fees_of(links),
                             allowance(problem, tuning::kTrialIterations)};
  const Report report = solver_->solve(links, nullptr, weights_.penalty_weight, stopping, trial_);
  --effort.trials_left;
  effort.work += report.iterations;
  diverged_ = report.outcome == Outcome::kUnbounded;
  // The diverged multipliers show which users suffer from interference.
  if (diverged_ && !current_.has_beams()) current_.multipliers = trial_.multipliers;
  return judge(trial_);
}

bool Incumbent::judge(const Solution& solution) {
  const double merit = solution.objective + fees_of(solution.links);
  if (solution.within_budgets && merit < plan_merit_) {
    *plan_ = solution;
    plan_merit_ = merit;
  }
  if (!(merit < current_merit_)) return false;
  current_ = solution;
  current_merit_ = merit;
  return true;
}

const Solution& Incumbent::set_current_aside() {
  std::swap(aside_, current_);
  aside_merit_ = std::exchange(current_merit_, kInfinity);
  return aside_;
}

bool Incumbent::keep_better_of_both(double margin) {
  if (current_merit_ < aside_merit_ - margin) return true;
  std::swap(aside_, current_);
  current_merit_ = aside_merit_;
  return false;
}

void Incumbent::polish_plan() {
  if (plan_->gap < tuning::kFinalTolerance) return;
  trial_.start_from(*plan_);
  solver_->solve(plan_->links, nullptr, kStrictBudgets, {tuning::kFinalTolerance}, trial_);
  if (trial_.within_budgets && trial_.cost < plan_->cost * (1 + tuning::kFinalTolerance)) std::swap(*plan_, trial_);
}

double Incumbent::current_excess() const {
  return current_.has_beams() ? (current_.objective - current_.cost) / weights_.penalty_weight : kInfinity;
}

bool Incumbent::is_weakly_coupled() const {
  return stage::weak_coupling.is_on() && current_.within_budgets &&
         current_merit_ - bound < tuning::kWeakCouplingGap * current_.objective;
}

}  // namespace leofast
