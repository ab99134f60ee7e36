#pragma once

#include "search/effort.hpp"
#include "solver/beam_solver.hpp"

namespace leofast {

// The best that the search has found, and the one place where schedules are tried and judged.
//
// Budgets are elastic: a schedule may exceed one, at a price per unit of power that is called the ceiling. A schedule's
// merit is its power, that penalty and its fees; less is better. The leader has the best merit, and the plan has the
// best of those within the budgets.
class Incumbent {
 public:
  struct Terms {
    double ceiling;
    double fee_share = 1;  // of the handovers' cost and the credits
  };

  // The true fees, and a ceiling that they cannot outweigh.
  static Terms strict_terms(const Problem& problem) {
    return {std::min(tuning::kStrictPenaltyWeight * std::max(1.0, problem.fee_over_budget()), kStrictBudgets)};
  }

  void prepare(const Context& context, BeamSolver& solver);
  // `plan` may hold one already. Until there is one, the search ends at `give_up_s`.
  void begin(Solution& plan, const double* credits_w, const Terms& terms, double give_up_s);
  // Judges the leader and the plan anew, and forgets which schedules were tried.
  void change_terms(const Terms& terms);
  // Gives a leader that has no beams yet its links.
  Schedule& first_links() { return leader_.links; }

  // Whether a schedule is yet to be tried at these terms. Asking counts as trying.
  bool is_new(const Schedule& links);
  void forget_schedules() { tried_.clear(); }
  // Solves a schedule from the prices of `start`, giving up once its merit is known to exceed `cutoff`. Returns whether
  // it became the leader.
  bool try_schedule(const Schedule& links, const Solution& start, double cutoff = kInfinity);
  // The same for beams that were solved elsewhere, and are within the budgets.
  bool judge(const Solution& solution);
  const Solution& last_trial() const { return trial_; }
  bool last_trial_ran_away() const { return ran_away_; }  // no power overcame its interference
  int schedules_seen() const { return size_of(tried_); }

  // Lets a worse schedule lead for a while. Returns the leader that waits.
  const Solution& set_leader_aside();
  // Takes that leader back, unless the new one is better by `margin`. Returns whether the new one stays.
  bool keep_better_leader(double margin);
  // Makes a solution the leader at these terms, whatever its merit. One that is no plan is solved afresh.
  void restart_from(const Solution& solution, const Terms& terms);
  // Solves the plan's links to full precision.
  void polish_plan();

  const Solution& leader() const { return leader_; }
  const Solution& plan() const { return *plan_; }
  bool has_plan() const { return plan_->within_budgets; }
  double leader_merit() const { return leader_merit_; }
  double plan_merit() const { return plan_merit_; }
  // What share of the plan's cost the bound leaves open; infinite without a plan.
  double gap() const { return has_plan() ? 1 - bound / plan_->total_cost(*context_.problem) : kInfinity; }
  // The power by which the leader exceeds the budgets.
  double leader_excess() const;
  // Interference and budgets add so little to the leader's cost that prices rank all schedules well.
  bool is_weakly_coupled() const;
  const Terms& terms() const { return terms_; }
  const std::vector<double>& fees() const { return fees_; }  // [user][satellite]
  double fees_of(const Schedule& links) const;

  bool is_done() const { return context_.control->stopped() || (any_plan_will_do && has_plan()); }
  bool may_try() const { return effort.trials_left > 0 && !is_done(); }

  Effort effort;
  double bound = 0;  // on the total cost
  bool any_plan_will_do = false;
  double tolerance = 0;  // of a trial; prepare() sets one that suits the frame

 private:
  void set_terms(const Terms& terms);

  Context context_{};
  BeamSolver* solver_ = nullptr;
  const double* credits_w_ = nullptr;
  double deadline_s_ = kInfinity;
  Terms terms_{};
  std::vector<double> fees_;
  Solution* plan_ = nullptr;
  Solution leader_, aside_, trial_;
  double plan_merit_ = kInfinity, leader_merit_ = kInfinity, aside_merit_ = kInfinity;
  bool ran_away_ = false;
  std::vector<std::uint64_t> tried_;
};

}  // namespace leofast
