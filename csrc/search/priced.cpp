// The `priced` method chooses the links of a coherent frame by Lagrangian relaxation followed by local search.
//
// Relaxing the interference and the budgets with multipliers leaves an assignment of link sets to users, which column
// generation solves (assignment_rounds). The best beams on that schedule then give better multipliers.
// A local search with restarts then improves the best schedule. Budgets are soft throughout, with a penalty weight that
// rises until they hold. Finally, dual ascent on the same relaxation gives a lower bound, or a proof that no plan
// exists. docs/methods.md explains each stage, and tuning.hpp has its switch and its constants.
#include "search/priced.hpp"

#include <utility>

namespace leofast {

void Priced::prepare(const Context& context, BeamSolver& solver, Matching& matching) {
  context_ = context;
  solver_ = &solver;
  incumbent_.prepare(context, solver);
  assignment_.prepare(context);
  rounds_.prepare(context, incumbent_, assignment_, matching);
  local_search_.prepare(context, incumbent_, assignment_);
  restarts_.prepare(context, incumbent_, assignment_, local_search_);
  branching_.prepare(context, incumbent_, solver);
  dual_ascent_.prepare(context, assignment_, solver.streams());
  crowding_.prepare(context);
  reweighted_.prepare(context, solver, matching);
  scratch_.reset(*context.problem);
}

Stop Priced::run(const PricedSettings& settings, Solution& plan) {
  begin(settings, plan);
  Stop stop = search();
  if (incumbent_.has_plan()) {
    bound_the_plan();
    // Credits buy links that this frame does not need, so with credits a wide gap does not mean that the search failed.
    if (!settings.credits_w) diversify();
  } else if ((prefers_admission_ || is_tentative_) && stop == Stop::kFarOff) {
    plan = incumbent_.current();
    return stop;
  } else if (is_undecided(stop)) {
    if (proves_infeasible(incumbent_.current()))
      stop = stop == Stop::kLooksCrowded ? Stop::kCrowded : Stop::kRefuted;
    else
      diversify();
  }
  return finish(stop, plan);
}

void Priced::begin(const PricedSettings& settings, Solution& plan) {
  // A plan that is given comes from admission control, so it lies near the budgets.
  const bool is_given = plan.within_budgets;
  const double penalty_weight = is_given ? tuning::kAdmittedPenaltyWeight : tuning::kFirstPenaltyWeight;
  incumbent_.begin(plan, settings.credits_w, {penalty_weight});
  is_tentative_ = settings.is_tentative;
  incumbent_.bound = dual_ascent_.interference_free();
  prefers_admission_ =
      stage::early_admission.is_on() && settings.may_shed && context_.problem->users > tuning::kManyUsers;
  rounds_.begin(settings.guess);
  if (is_given) incumbent_.judge(plan);
}

void Priced::bound_the_plan() {
  if (incumbent_.is_done()) return;
  const Problem& problem = *context_.problem;
  incumbent_.polish_plan();
  const Solution& plan = incumbent_.plan();
  incumbent_.bound =
      dual_ascent_.below(plan, plan.total_cost(problem), incumbent_.bound, allowance(problem, tuning::kBoundPasses));
}

// Without a plan, the diagnosis needs the solution that came nearest.
Stop Priced::finish(Stop stop, Solution& plan) {
  if (incumbent_.has_plan()) return context_.control->stopped() ? Stop::kCutShort : Stop::kSettled;
  plan = incumbent_.current();
  if (stop == Stop::kCrowded || stop == Stop::kLooksCrowded) plan.multipliers = crowding_.multipliers();
  return is_undecided(stop) && context_.control->stopped() ? Stop::kCutShort : stop;
}

Stop Priced::search() {
  tried_first_proof_ = tried_later_proof_ = false;
  if (context_.problem->users > tuning::kFewUsers && !incumbent_.has_plan()) {
    if (crowding_.proves_more_than(hopeless_power())) return Stop::kCrowded;
    if (crowding_.suggests_more_than(hopeless_power())) return Stop::kLooksCrowded;
  }
  Stop stop = search_at_rising_penalties();
  const bool is_stuck = stop == Stop::kExcessStuck || stop == Stop::kNoBeams;
  if (stage::small_fees.is_on() && is_stuck && !incumbent_.has_plan() &&
      small_fee_share(tuning::kFirstPenaltyWeight) < tuning::kMostSmallFeeShare)
    stop = search_with_small_fees();
  if (stage::final_search.is_on() && stop != Stop::kSettled && incumbent_.has_plan())
    search_locally_from(incumbent_.plan());
  return stop;
}

// Runs the stages at ever higher penalty weights, until the current solution is within the budgets.
Stop Priced::search_at_rising_penalties() {
  for (;; rounds_.resume()) {
    if (const auto stop = run_stages()) return *stop;
    if (context_.control->stopped()) return Stop::kCutShort;
    if (incumbent_.is_done()) return Stop::kAnyPlan;
    if (incumbent_.current().within_budgets) return Stop::kSettled;
    if (const auto stop = raise_penalty_weight()) return *stop;
  }
}

// Runs the three stages at one penalty weight. Between them, it checks whether a frame without a plan is hopeless.
std::optional<Stop> Priced::run_stages() {
  renew_effort();
  rounds_.step();
  if (const auto stop = give_up_after_first_round()) return stop;
  rounds_.run();
  if (const auto stop = give_up_after_rounds()) return stop;

  const double merit_after_rounds = incumbent_.current_merit();
  local_search_.run();
  if (early_proof_holds(tuning::kFarAfterMoves, tried_later_proof_)) return Stop::kRefuted;

  const double notable_gain = tuning::kMisleadingGain * incumbent_.current().objective;
  restarts_.run(/*multipliers_misled=*/incumbent_.current_merit() < merit_after_rounds - notable_gain);
  return {};
}

std::optional<Stop> Priced::give_up_after_first_round() {
  const int users = context_.problem->users;
  // A larger frame has had its proof of crowding before the search.
  if (users <= tuning::kFewUsers && incumbent_.current_excess() > hopeless_power() && !incumbent_.has_plan() &&
      crowding_.proves_more_than(hopeless_power()))
    return Stop::kCrowded;
  if (!incumbent_.current().has_beams()) return {};
  if (prefers_admission_ && is_left_to_admission()) return Stop::kFarOff;
  const double far_excess = users > tuning::kManyUsers ? tuning::kFarAfterRounds : tuning::kFarAtFirst;
  if (early_proof_holds(far_excess, tried_first_proof_)) return Stop::kRefuted;
  return {};
}

std::optional<Stop> Priced::give_up_after_rounds() {
  if (early_proof_holds(tuning::kFarAfterRounds, tried_later_proof_)) return Stop::kRefuted;
  if (is_tentative_ && !incumbent_.has_plan()) return Stop::kFarOff;
  if (stage::early_give_up.is_on() && context_.problem->users > tuning::kFewUsers && needs_more_than_all_budgets())
    return Stop::kFarOff;
  return {};
}

// Runs the rounds for as long as they could still end within the budgets, and returns whether they could not. If some
// budgets have much to spare, or fees keep links off, the later stages may still find a plan, so it returns false.
bool Priced::is_left_to_admission() {
  const auto is_overloaded = [&](double excess) {
    return is_far_off(excess) && fills_budgets(tuning::kNearlyAllBudgets, 0);
  };
  if (is_overloaded(tuning::kFarAfterRounds)) return true;
  rounds_.step();
  if (is_overloaded(tuning::kFarAfterTwoRounds)) return true;
  rounds_.run();
  return is_overloaded(tuning::kFarAfterMoves);
}

// Makes exceeding a budget costlier. That no longer helps once the penalty outweighs both the power and the fees.
std::optional<Stop> Priced::raise_penalty_weight() {
  const Problem& problem = *context_.problem;
  if (!incumbent_.current().has_beams()) return Stop::kNoBeams;
  if (!stage::penalty_growth.is_on()) return Stop::kExcessStuck;
  const auto [penalty_weight, fee_share] = incumbent_.weights();
  if (penalty_weight * tuning::kPenaltyGrowth >
      tuning::kLastPenaltyWeight *
          std::clamp(fee_share * context_.problem->fee_over_budget(), 1.0, tuning::kMostFeeFactor))
    return Stop::kExcessStuck;
  const double excess = incumbent_.current_excess();
  const double rest =
      tuning::kOutweighedPower * incumbent_.current().cost + fee_share * problem.handover * problem.users;
  incumbent_.change_weights({penalty_weight * tuning::kPenaltyGrowth, fee_share});
  if (penalty_weight * excess > rest && !(incumbent_.current_excess() < tuning::kExcessProgress * excess))
    return Stop::kExcessStuck;
  return {};
}

// High fees draw the search to schedules with few links, but whether a plan exists does not depend on the fees.
Stop Priced::search_with_small_fees() {
  incumbent_.any_plan_will_do = true;
  incumbent_.change_weights({tuning::kFirstPenaltyWeight, small_fee_share(tuning::kFirstPenaltyWeight)});
  rounds_.resume();
  const Stop stop = search_at_rising_penalties();
  incumbent_.any_plan_will_do = false;
  if (!incumbent_.has_plan()) incumbent_.change_weights({incumbent_.weights().penalty_weight});
  return stop;
}

// If the gap is still wide, the multipliers may have misled the search. A small frame can afford searches that rely on
// them less.
void Priced::diversify() {
  const Problem& problem = *context_.problem;
  const double merit = incumbent_.plan_merit();
  const bool rests_on_estimates = incumbent_.has_plan() && incumbent_.schedules_seen() <= tuning::kFewSchedules;
  if (stage::doubtful_moves.is_on() && rests_on_estimates && incumbent_.gap() > tuning::kDoubtfulGap &&
      problem.users <= tuning::kFewUsers)
    local_search_.run(/*is_in_doubt=*/true);
  // The time of Algorithm 1 grows in proportion to this.
  const double size = problem.satellites * std::pow(problem.users, 4);
  const bool is_cheap = size < (does_a_budget_bind() ? tuning::kCheapIfBudgetBinds : tuning::kCheapReweighting);
  const double doubtful_gap = is_cheap ? tuning::kCheapReweightingGap : tuning::kReweightingGap;
  if (incumbent_.gap() > doubtful_gap && size < tuning::kLargestReweighting) {
    search_from_reweighted();
    solve_plan_from_cold();
  }
  branching_.run();
  if (incumbent_.plan_merit() < merit) incumbent_.polish_plan();
}

void Priced::search_from_reweighted() {
  if (!stage::reweighted_start.is_on() || incumbent_.is_done()) return;
  scratch_.reset(*context_.problem);
  reweighted_.run({}, scratch_);
  if (!reweighted_.iterates().empty()) search_locally_from(scratch_);
}

// With two segments the beams are only a local optimum. This solves the plan's links as `beamform` would, which may
// reach a better one.
void Priced::solve_plan_from_cold() {
  if (!stage::cold_start.is_on() || !context_.problem->two_segments || !incumbent_.has_plan()) return;
  scratch_.reset(*context_.problem);
  solver_->decide(incumbent_.plan().links, nullptr, tuning::kBeamTolerance, scratch_);
  if (scratch_.within_budgets) incumbent_.judge(scratch_);
}

bool Priced::does_a_budget_bind() const {
  for (int l = 0; l < context_.problem->satellites; ++l)
    if (incumbent_.current().multipliers.budget_binds(l)) return true;
  return false;
}

void Priced::search_locally_from(const Solution& solution) {
  renew_effort();
  incumbent_.restart_from(solution, Incumbent::strict_weights(*context_.problem));
  local_search_.run();
}

Stop Priced::probe(const Solution& guess, Solution& plan) {
  incumbent_.begin(plan, nullptr, {tuning::kProbePenaltyWeight, small_fee_share(tuning::kProbePenaltyWeight)});
  incumbent_.any_plan_will_do = true;
  incumbent_.bound = dual_ascent_.interference_free_power();
  incumbent_.effort = {allowance(*context_.problem, tuning::kProbeTrials)};
  rounds_.begin(&guess);
  const Stop stop = search_briefly();
  if (!incumbent_.has_plan() && context_.problem->users <= tuning::kHandful) branching_.run();
  if (incumbent_.has_plan()) return Stop::kAnyPlan;
  plan = incumbent_.current();
  return context_.control->stopped() ? Stop::kCutShort : stop;
}

Stop Priced::search_briefly() {
  const Solution& current = incumbent_.current();
  for (double far_excess : {tuning::kFarAtFirst, tuning::kFarAfterRounds}) {
    rounds_.step();
    if (current.has_beams() && is_far_off(far_excess)) return Stop::kFarOff;
  }
  if (context_.problem->users <= tuning::kManyUsers) rounds_.step();
  if (!current.has_beams()) return Stop::kNoBeams;
  if (context_.problem->users > tuning::kManyUsers) return Stop::kExcessStuck;
  rounds_.run();
  if (is_far_off(tuning::kFarAfterMoves)) return Stop::kFarOff;
  local_search_.run();
  return Stop::kExcessStuck;
}

void Priced::begin_from(const Solution& start, double penalty_weight, Solution& plan) {
  PricedSettings settings;
  settings.guess = &start;
  begin(settings, plan);
  tried_first_proof_ = tried_later_proof_ = false;
  incumbent_.change_weights({penalty_weight});
  if (std::count(start.links.begin(), start.links.end(), SatelliteSet{}) > 0) return;
  incumbent_.is_new(start.links);
  incumbent_.try_schedule(start.links, start);
  rounds_.resume();
}

Stop Priced::adapt(const Solution& start, Solution& plan) {
  begin_from(start, tuning::kAdaptingPenaltyWeight, plan);
  std::optional<Stop> stop = run_stages();
  if (!stop && !incumbent_.has_plan() && incumbent_.current().has_beams()) {
    incumbent_.change_weights({tuning::kStrictPenaltyWeight});
    rounds_.resume();
    rounds_.run();
    local_search_.run();
  }
  if (incumbent_.has_plan()) incumbent_.polish_plan();
  return finish(stop.value_or(Stop::kExcessStuck), plan);
}

bool Priced::refutes(const Solution& start, Solution& plan) {
  const Problem& problem = *context_.problem;
  if (crowding_.proves_more_than(problem.most_radiated * (1 + 1e-6))) return true;
  begin_from(start, tuning::kFirstPenaltyWeight, plan);
  return dual_ascent_.proves_infeasible(incumbent_.current(), allowance(problem, tuning::kBriefProofPasses));
}

bool Priced::proves_infeasible(const Solution& miss) {
  const Problem& problem = *context_.problem;
  if (dual_ascent_.proves_infeasible(miss, allowance(problem, tuning::kFinalProofPasses))) return true;
  if (!stage::all_links_proof.is_on() || problem.two_segments || problem.users > tuning::kManyUsers) return false;
  // With one segment and every link on, the problem is convex, and its dual can prove that no power is enough.
  scratch_.reset(problem);
  return solver_->decide(problem.usable, nullptr, tuning::kRoughTolerance, scratch_).infeasible;
}

void Priced::renew_effort() {
  const bool is_costly = prefers_admission_ && context_.problem->two_segments;
  const tuning::Allowance with_plan = is_costly ? tuning::kCostlyTrialsWithPlan : tuning::kTrialsWithPlan;
  incumbent_.effort = {allowance(*context_.problem, incumbent_.has_plan() ? with_plan : tuning::kTrialsWithoutPlan)};
}

// A frame that needs more is far beyond its budgets, and interference is the cause.
double Priced::hopeless_power() const {
  return tuning::kHopelessPower * std::max(context_.problem->most_radiated, dual_ascent_.interference_free_power());
}

// Tries a short proof of infeasibility, once, if the current solution exceeds the budgets by this share of their sum.
bool Priced::early_proof_holds(double excess, bool& was_tried) {
  if (!stage::early_proof.is_on() || !is_far_off(excess) || incumbent_.is_done() || std::exchange(was_tried, true))
    return false;
  return dual_ascent_.proves_infeasible(incumbent_.current(), allowance(*context_.problem, tuning::kEarlyProofPasses));
}

// A higher penalty weight only moves power between satellites, so it cannot help if the total is too high. A link that
// is still free was not worth its fee, so it would save less power than that fee.
bool Priced::needs_more_than_all_budgets() const {
  const Problem& problem = *context_.problem;
  if (incumbent_.has_plan() || !incumbent_.current().has_beams()) return false;
  const Slack slack(problem, incumbent_.current().links);
  int spare_links = 0;
  for (int l = 0; l < problem.satellites; ++l) spare_links += slack.left(l);
  return fills_budgets(1 + 2 * tuning::kFarAfterMoves, spare_links * problem.handover);
}

// Returns whether the current solution's power, less a possible saving, exceeds this share of all budgets. If fees keep
// links off, that power says nothing about what the frame needs.
bool Priced::fills_budgets(double share, double saving) const {
  const Problem& problem = *context_.problem;
  return problem.fee_over_budget() < tuning::kNegligibleFee &&
         incumbent_.current().radiated() - saving > share * problem.most_radiated;
}

bool Priced::is_far_off(double excess) const {
  return !incumbent_.has_plan() && incumbent_.current_excess() > excess * context_.problem->most_radiated;
}

// Returns the share of the fees at which they only break ties between schedules that exceed the budgets.
double Priced::small_fee_share(double penalty_weight) const {
  return std::min(1.0, tuning::kSmallFee * penalty_weight / context_.problem->fee_over_budget());
}

}  // namespace leofast
