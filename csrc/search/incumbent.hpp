#pragma once

#include "search/effort.hpp"
#include "solver/beam_solver.hpp"

namespace leofast {

// Holds the best solutions found so far. Every stage of the search tries its schedules here.
//
// Budgets are soft constraints with an exact penalty: a schedule may exceed one, and pays the penalty weight for each
// unit of excess power. A schedule's merit is the sum of its power, that penalty and its fees, and less is better. The
// current solution has the best merit. The plan has the best merit among the solutions within the budgets.
class Incumbent {
 public:
  struct MeritWeights {
    double penalty_weight;
    double fee_share = 1;  // the factor on the fees and the credits
  };

  // Returns the true fees, with a penalty weight that they cannot outweigh.
  static MeritWeights strict_weights(const Problem& problem) {
    return {std::min(tuning::kStrictPenaltyWeight * std::max(1.0, problem.fee_over_budget()), kStrictBudgets)};
  }

  void prepare(const Context& context, BeamSolver& solver);
  // `plan` may already hold a plan.
  void begin(Solution& plan, const double* credits_w, const MeritWeights& weights);
  // Judges the current solution and the plan at new weights, and forgets which schedules were tried.
  void change_weights(const MeritWeights& weights);
  // The links of the current solution, to be set before it has any beams.
  Schedule& first_links() { return current_.links; }

  // Returns whether a schedule is yet to be tried at these weights, and marks it as tried.
  bool is_new(const Schedule& links);
  void forget_schedules() { tried_.clear(); }
  // Solves the beams of a schedule, starting from the multipliers of `start`. It gives up once the merit is known to
  // exceed `cutoff`. Returns whether the schedule became the current solution.
  bool try_schedule(const Schedule& links, const Solution& start, double cutoff = kInfinity);
  // Does the same for beams that were solved elsewhere and are within the budgets.
  bool judge(const Solution& solution);
  const Solution& last_trial() const { return trial_; }
  // Returns whether no power could overcome the interference of the last trial.
  bool last_trial_diverged() const { return diverged_; }
  int schedules_seen() const { return size_of(tried_); }

  // Sets the current solution aside and returns it, so that the search can go on from a worse one.
  const Solution& set_current_aside();
  // Restores the solution that was set aside, unless the new one is better by `margin`. Returns whether it is.
  bool keep_better_of_both(double margin);
  // Continues from the links of `solution` at these weights, whatever their merit.
  void restart_from(const Solution& solution, const MeritWeights& weights);
  // Solves the plan's links to full precision.
  void polish_plan();

  const Solution& current() const { return current_; }
  const Solution& plan() const { return *plan_; }
  bool has_plan() const { return plan_->within_budgets; }
  double current_merit() const { return current_merit_; }
  double plan_merit() const { return plan_merit_; }
  // The share of the plan's cost that the bound leaves open. It is infinite without a plan.
  double gap() const { return has_plan() ? 1 - bound / plan_->total_cost(*context_.problem) : kInfinity; }
  // The power by which the current solution exceeds the budgets.
  double current_excess() const;
  // Returns whether interference and budgets add so little to the cost that the multipliers rank all schedules well.
  bool is_weakly_coupled() const;
  const MeritWeights& weights() const { return weights_; }
  const std::vector<double>& fees() const { return fees_; }  // [user][satellite]
  double fees_of(const Schedule& links) const;

  bool is_done() const { return context_.control->stopped() || (any_plan_will_do && has_plan()); }
  bool may_try() const { return effort.trials_left > 0 && !is_done(); }

  Effort effort;
  double bound = 0;  // on the total cost
  bool any_plan_will_do = false;
  double tolerance = 0;  // of a trial; prepare() sets one that suits the frame

 private:
  void set_weights(const MeritWeights& weights);

  Context context_{};
  BeamSolver* solver_ = nullptr;
  const double* credits_w_ = nullptr;
  MeritWeights weights_{};
  std::vector<double> fees_;
  Solution* plan_ = nullptr;
  Solution current_, aside_, trial_;
  double plan_merit_ = kInfinity, current_merit_ = kInfinity, aside_merit_ = kInfinity;
  bool diverged_ = false;
  std::vector<std::uint64_t> tried_;
};

}  // namespace leofast
