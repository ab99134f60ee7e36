#pragma once

#include <optional>

#include "search/assignment_rounds.hpp"
#include "search/crowding.hpp"
#include "search/dual_ascent.hpp"
#include "search/restarts.hpp"
#include "search/reweighted.hpp"
#include "search/small_branching.hpp"
#include "search/stop.hpp"

namespace leofast {

struct PricedSettings {
  bool may_shed = false;  // Admission control follows a failure, so a large frame need not prove that it has no plan.
  bool is_tentative = false;        // It gives up at once if the first assignment rounds find no plan.
  const Solution* guess = nullptr;  // The multipliers to start from, if they are not to be zero.
  // What having each link on is worth in later frames, per pair in the caller's order.
  const double* credits_w = nullptr;
};

// The `priced` method: the order of its stages, and when to stop. The stages share results only through the incumbent.
class Priced {
 public:
  void prepare(const Context& context, BeamSolver& solver, Matching& matching);
  // Improves on `plan`, which may be empty. It leaves the best plan there, or else the solution that came nearest.
  Stop run(const PricedSettings& settings, Solution& plan);
  // Searches briefly for any plan, starting from guessed multipliers. It leaves its result as run() does.
  Stop probe(const Solution& guess, Solution& plan);
  // Searches briefly at high penalty weights, from the links and multipliers of a plan for other rates, if `start` has
  // links. It leaves its result as run() does, but spends little on a bound or on a frame without a plan.
  Stop adapt(const Solution& start, Solution& plan);
  // Tries briefly to prove that no plan exists, from such a start.
  bool refutes(const Solution& start, Solution& plan);
  // Tries to prove that no plan exists, starting from a solution that exceeds the budgets.
  bool proves_infeasible(const Solution& miss);

  double lower_bound() const { return incumbent_.bound; }
  double excess() const { return incumbent_.current_excess(); }
  const Multipliers& damped_multipliers() const { return rounds_.multipliers(); }
  const LinkAssignment& assignment() const { return assignment_; }

 private:
  void begin(const PricedSettings& settings, Solution& plan);
  void begin_from(const Solution& start, double penalty_weight, Solution& plan);
  Stop search();
  void bound_the_plan();
  Stop finish(Stop stop, Solution& plan);
  Stop search_at_rising_penalties();
  std::optional<Stop> run_stages();
  std::optional<Stop> give_up_after_first_round();
  std::optional<Stop> give_up_after_rounds();
  bool is_left_to_admission();
  std::optional<Stop> raise_penalty_weight();
  Stop search_with_small_fees();
  Stop search_briefly();
  void diversify();
  void search_from_reweighted();
  void solve_plan_from_cold();
  bool does_a_budget_bind() const;
  void search_locally_from(const Solution& solution);
  void renew_effort();
  double hopeless_power() const;
  bool early_proof_holds(double excess, bool& was_tried);
  bool needs_more_than_all_budgets() const;
  bool fills_budgets(double share, double saving) const;
  bool is_far_off(double excess) const;
  double small_fee_share(double penalty_weight) const;

  Context context_{};
  BeamSolver* solver_ = nullptr;
  Incumbent incumbent_;
  LinkAssignment assignment_;
  AssignmentRounds rounds_;
  LocalSearch local_search_;
  Restarts restarts_;
  SmallBranching branching_;
  DualAscent dual_ascent_;
  Crowding crowding_;
  Reweighted reweighted_;
  Solution scratch_;
  bool tried_first_proof_ = false, tried_later_proof_ = false;
  bool is_tentative_ = false;
  bool prefers_admission_ = false;  // This is set in a large frame that may shed users.
};

}  // namespace leofast
