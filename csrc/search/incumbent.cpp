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
  for (Solution* solution : {&leader_, &aside_, &trial_}) solution->reset(problem);
  fees_.resize(problem.users * problem.satellites);
  tried_.reserve(kMostSeen);
  tolerance =
      problem.users > tuning::kManyUsers && problem.two_segments ? tuning::kRoughTolerance : tuning::kTrialTolerance;
}

void Incumbent::begin(Solution& plan, const double* credits_w, const Terms& terms, double give_up_s) {
  plan_ = &plan;
  credits_w_ = credits_w;
  any_plan_will_do = false;
  deadline_s_ = context_.control->deadline_s();
  if (!has_plan()) context_.control->set_deadline(std::min(deadline_s_, give_up_s));
  set_terms(terms);
}

void Incumbent::set_terms(const Terms& terms) {
  const Problem& problem = *context_.problem;
  terms_ = terms;
  for (int u = 0; u < problem.users; ++u) {
    for (int l = 0; l < problem.satellites; ++l) {
      const double credit = credits_w_ ? credits_w_[problem.callers_pair(l, u)] / problem.unit_w : 0;
      fees_[u * problem.satellites + l] = terms.fee_share * (problem.fee(l, u) - credit);
    }
  }
  plan_merit_ = has_plan() ? plan_->objective + fees_of(plan_->links) : kInfinity;
  leader_merit_ = kInfinity;
  tried_.clear();
}

void Incumbent::change_terms(const Terms& terms) {
  set_terms(terms);
  if (leader_.has_beams()) {
    is_new(leader_.links);
    try_schedule(leader_.links, leader_);
  }
  if (has_plan()) judge(*plan_);
}

void Incumbent::restart_from(const Solution& solution, const Terms& terms) {
  set_terms(terms);
  if (solution.within_budgets) judge(solution);
  if (solution.within_budgets && !context_.problem->two_segments) return;
  // With two segments, a cold start may end at a better local optimum on the same links.
  aside_.reset(*context_.problem);
  try_schedule(solution.links, aside_);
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
  const Report report = solver_->solve(links, nullptr, terms_.ceiling, stopping, trial_);
  --effort.trials_left;
  effort.work += report.iterations;
  ran_away_ = report.outcome == Outcome::kUnbounded;
  if (ran_away_ && !leader_.has_beams()) leader_.prices = trial_.prices;  // they tell who suffers
  return judge(trial_);
}

bool Incumbent::judge(const Solution& solution) {
  const double merit = solution.objective + fees_of(solution.links);
  if (solution.within_budgets && merit < plan_merit_) {
    *plan_ = solution;
    plan_merit_ = merit;
    context_.control->set_deadline(deadline_s_);
  }
  if (!(merit < leader_merit_)) return false;
  leader_ = solution;
  leader_merit_ = merit;
  return true;
}

const Solution& Incumbent::set_leader_aside() {
  std::swap(aside_, leader_);
  aside_merit_ = std::exchange(leader_merit_, kInfinity);
  return aside_;
}

bool Incumbent::keep_better_leader(double margin) {
  if (leader_merit_ < aside_merit_ - margin) return true;
  std::swap(aside_, leader_);
  leader_merit_ = aside_merit_;
  return false;
}

void Incumbent::polish_plan() {
  trial_.start_from(*plan_);
  solver_->solve(plan_->links, nullptr, kStrictBudgets, {tuning::kFinalTolerance}, trial_);
  if (trial_.within_budgets && trial_.cost < plan_->cost * (1 + tuning::kFinalTolerance)) std::swap(*plan_, trial_);
}

double Incumbent::leader_excess() const {
  return leader_.has_beams() ? (leader_.objective - leader_.cost) / terms_.ceiling : kInfinity;
}

bool Incumbent::is_weakly_coupled() const {
  return stage::weak_coupling.is_on() && leader_.within_budgets &&
         leader_merit_ - bound < tuning::kWeakCouplingGap * leader_.objective;
}

}  // namespace leofast
