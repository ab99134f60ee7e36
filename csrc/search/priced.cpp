#include "search/priced.hpp"

#include <utility>

namespace leofast {

void Priced::prepare(const Context& context, BeamSolver& solver, Cover& cover) {
  context_ = context;
  solver_ = &solver;
  incumbent_.prepare(context, solver);
  market_.prepare(context);
  rounds_.prepare(context, incumbent_, market_, cover);
  descent_.prepare(context, incumbent_, market_);
  restarts_.prepare(context, incumbent_, market_, descent_);
  branching_.prepare(context, incumbent_, solver);
  bound_.prepare(context, market_, solver.streams());
  crowding_.prepare(context);
  reweighted_.prepare(context, solver, cover);
  scratch_.reset(*context.problem);
}

Stop Priced::run(const PricedSettings& settings, Solution& plan) {
  const Problem& problem = *context_.problem;
  // A plan that is given comes from admission, and so lies near the budgets.
  const bool is_given = plan.within_budgets;
  incumbent_.begin(plan, settings.credits_w, {is_given ? tuning::kAdmittedPenaltyWeight : tuning::kFirstPenaltyWeight},
                   settings.give_up_s);
  incumbent_.bound = bound_.unhindered();
  is_hurried_ = stage::early_admission.is_on() && settings.may_shed && problem.users > tuning::kManyUsers;
  rounds_.begin(settings.guess);
  if (is_given) incumbent_.judge(plan);
  Stop stop = search();
  if (is_hurried_ && stop == Stop::kFarOff && !incumbent_.has_plan()) {
    plan = incumbent_.leader();
    return stop;
  }
  if (!incumbent_.has_plan() && is_undecided(stop) && proves_infeasible(incumbent_.leader()))
    stop = stop == Stop::kLooksCrowded ? Stop::kCrowded : Stop::kRefuted;
  if (incumbent_.has_plan() && !incumbent_.is_done()) {
    incumbent_.polish_plan();
    incumbent_.bound =
        bound_.below(plan, plan.total_cost(problem), incumbent_.bound, allowance(problem, tuning::kBoundPasses));
  }
  // Credits buy links that this frame does not need, so then a gap says nothing of the search.
  if (incumbent_.has_plan() ? !settings.credits_w : is_undecided(stop)) look_elsewhere();
  if (incumbent_.has_plan()) return context_.control->stopped() ? Stop::kCutShort : Stop::kSettled;
  plan = incumbent_.leader();
  if (stop == Stop::kCrowded || stop == Stop::kLooksCrowded) plan.prices = crowding_.prices();
  return is_undecided(stop) && context_.control->stopped() ? Stop::kCutShort : stop;
}

Stop Priced::search() {
  tried_first_proof_ = tried_later_proof_ = false;
  if (context_.problem->users > tuning::kFewUsers && !incumbent_.has_plan()) {
    if (crowding_.proves_more_than(hopeless_power())) return Stop::kCrowded;
    if (crowding_.suggests_more_than(hopeless_power())) return Stop::kLooksCrowded;
  }
  Stop stop = climb();
  const bool is_stuck = stop == Stop::kExcessStuck || stop == Stop::kNoBeams;
  if (stage::small_fees.is_on() && is_stuck && !incumbent_.has_plan() &&
      small_fee_share(tuning::kFirstPenaltyWeight) < tuning::kMostSmallFeeShare)
    stop = search_with_small_fees();
  if (stage::final_search.is_on() && stop != Stop::kSettled && incumbent_.has_plan()) descend_from(incumbent_.plan());
  return stop;
}

// Runs the stages at ever higher ceilings, until the leader is within the budgets.
Stop Priced::climb() {
  for (;; rounds_.resume()) {
    if (const auto stop = run_stages()) return *stop;
    if (context_.control->stopped()) return Stop::kCutShort;
    if (incumbent_.is_done()) return Stop::kAnyPlan;
    if (incumbent_.leader().within_budgets) return Stop::kSettled;
    if (const auto stop = raise_ceiling()) return *stop;
  }
}

std::optional<Stop> Priced::run_stages() {
  const bool is_small = context_.problem->users <= tuning::kFewUsers;
  renew_effort();
  rounds_.step();
  if (is_small && incumbent_.leader_excess() > hopeless_power() && !incumbent_.has_plan() &&
      crowding_.proves_more_than(hopeless_power()))
    return Stop::kCrowded;
  const double far_at_first =
      context_.problem->users > tuning::kManyUsers ? tuning::kFarAfterRounds : tuning::kFarAtFirst;
  if (is_hurried_ && incumbent_.leader().has_beams() && is_left_to_admission()) return Stop::kFarOff;
  if (incumbent_.leader().has_beams() && is_shortly_refuted(far_at_first, tried_first_proof_)) return Stop::kRefuted;
  rounds_.run();
  if (is_shortly_refuted(tuning::kFarAfterRounds, tried_later_proof_)) return Stop::kRefuted;
  if (stage::early_give_up.is_on() && !is_small && needs_more_than_all_budgets()) return Stop::kFarOff;
  const double merit_by_prices = incumbent_.leader_merit();
  descent_.run();
  if (is_shortly_refuted(tuning::kFarAfterMoves, tried_later_proof_)) return Stop::kRefuted;
  restarts_.run(incumbent_.leader_merit() < merit_by_prices - tuning::kMisleadingGain * incumbent_.leader().objective);
  return {};
}

// Runs the rounds for as long as they could still end within the budgets. Where some of those have much room, or fees
// keep links off, the later stages may yet find a plan.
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

// Makes the leader's excess dearer. That is of no use once the excess outweighs both the power and the fees.
std::optional<Stop> Priced::raise_ceiling() {
  const Problem& problem = *context_.problem;
  if (!incumbent_.leader().has_beams()) return Stop::kNoBeams;
  if (!stage::penalty_growth.is_on()) return Stop::kExcessStuck;
  const auto [ceiling, fee_share] = incumbent_.terms();
  if (ceiling * tuning::kPenaltyGrowth >
      tuning::kLastPenaltyWeight *
          std::clamp(fee_share * context_.problem->fee_over_budget(), 1.0, tuning::kMostFeeFactor))
    return Stop::kExcessStuck;
  const double excess = incumbent_.leader_excess();
  const double rest =
      tuning::kOutweighedPower * incumbent_.leader().cost + fee_share * problem.handover * problem.users;
  incumbent_.change_terms({ceiling * tuning::kPenaltyGrowth, fee_share});
  if (ceiling * excess > rest && !(incumbent_.leader_excess() < tuning::kExcessProgress * excess))
    return Stop::kExcessStuck;
  return {};
}

// Dear handovers draw the search to schedules of few links. Whether any plan exists does not depend on them.
Stop Priced::search_with_small_fees() {
  incumbent_.any_plan_will_do = true;
  incumbent_.change_terms({tuning::kFirstPenaltyWeight, small_fee_share(tuning::kFirstPenaltyWeight)});
  rounds_.resume();
  const Stop stop = climb();
  incumbent_.any_plan_will_do = false;
  if (!incumbent_.has_plan()) incumbent_.change_terms({incumbent_.terms().ceiling});
  return stop;
}

// Where the bound leaves much room, prices may have misled. Small frames can afford searches that trust them less.
void Priced::look_elsewhere() {
  const Problem& problem = *context_.problem;
  const double merit = incumbent_.plan_merit();
  const bool rests_on_estimates = incumbent_.has_plan() && incumbent_.schedules_seen() <= tuning::kFewSchedules;
  if (stage::doubtful_moves.is_on() && rests_on_estimates && incumbent_.gap() > tuning::kDoubtfulGap &&
      problem.users <= tuning::kFewUsers)
    descent_.run(/*is_in_doubt=*/true);
  const double size = problem.satellites * std::pow(problem.users, 4);  // what the time of Algorithm 1 grows as
  const bool is_cheap = size < (does_a_budget_bind() ? tuning::kCheapIfBudgetBinds : tuning::kCheapReweighting);
  const double doubtful_gap = is_cheap ? tuning::kCheapReweightingGap : tuning::kReweightingGap;
  if (stage::reweighted_start.is_on() && incumbent_.gap() > doubtful_gap && size < tuning::kLargestReweighting &&
      !incumbent_.is_done()) {
    scratch_.reset(problem);
    reweighted_.run({}, scratch_);
    if (!reweighted_.iterates().empty()) descend_from(scratch_);
  }
  branching_.run();
  if (incumbent_.plan_merit() < merit) incumbent_.polish_plan();
}

bool Priced::does_a_budget_bind() const {
  for (int l = 0; l < context_.problem->satellites; ++l)
    if (incumbent_.leader().prices.budget_binds(l)) return true;
  return false;
}

void Priced::descend_from(const Solution& solution) {
  renew_effort();
  incumbent_.restart_from(solution, Incumbent::strict_terms(*context_.problem));
  descent_.run();
}

Stop Priced::probe(const Solution& guess, Solution& plan) {
  incumbent_.begin(plan, nullptr, {tuning::kProbePenaltyWeight, small_fee_share(tuning::kProbePenaltyWeight)},
                   kInfinity);
  incumbent_.any_plan_will_do = true;
  incumbent_.bound = bound_.unhindered_power();
  incumbent_.effort = {allowance(*context_.problem, tuning::kProbeTrials)};
  rounds_.begin(&guess);
  const Stop stop = search_briefly();
  if (!incumbent_.has_plan() && context_.problem->users <= tuning::kHandful) branching_.run();
  if (incumbent_.has_plan()) return Stop::kAnyPlan;
  plan = incumbent_.leader();
  return context_.control->stopped() ? Stop::kCutShort : stop;
}

Stop Priced::search_briefly() {
  const Solution& leader = incumbent_.leader();
  for (double far : {tuning::kFarAtFirst, tuning::kFarAfterRounds}) {
    rounds_.step();
    if (leader.has_beams() && is_far_off(far)) return Stop::kFarOff;
  }
  if (context_.problem->users <= tuning::kManyUsers) rounds_.step();
  if (!leader.has_beams()) return Stop::kNoBeams;
  if (context_.problem->users > tuning::kManyUsers) return Stop::kExcessStuck;
  rounds_.run();
  if (is_far_off(tuning::kFarAfterMoves)) return Stop::kFarOff;
  descent_.run();
  return Stop::kExcessStuck;
}

bool Priced::proves_infeasible(const Solution& miss) {
  const Problem& problem = *context_.problem;
  if (bound_.proves_infeasible(miss, allowance(problem, tuning::kFinalProofPasses))) return true;
  if (!stage::all_links_proof.is_on() || problem.two_segments || problem.users > tuning::kManyUsers) return false;
  // Interference that no power overcomes shows best with every link on, where one segment makes the problem convex.
  scratch_.reset(problem);
  return solver_->decide(problem.usable, nullptr, tuning::kRoughTolerance, scratch_).infeasible;
}

void Priced::renew_effort() {
  const bool is_dear = is_hurried_ && context_.problem->two_segments;
  const tuning::Allowance with_plan = is_dear ? tuning::kCostlyTrialsWithPlan : tuning::kTrialsWithPlan;
  incumbent_.effort = {allowance(*context_.problem, incumbent_.has_plan() ? with_plan : tuning::kTrialsWithoutPlan)};
}

// A frame that needs more is far beyond its budgets, and interference is the cause.
double Priced::hopeless_power() const {
  return tuning::kHopelessPower * std::max(context_.problem->most_radiated, bound_.unhindered_power());
}

bool Priced::is_shortly_refuted(double excess, bool& was_tried) {
  if (!stage::early_proof.is_on() || !is_far_off(excess) || incumbent_.is_done() || std::exchange(was_tried, true))
    return false;
  return bound_.proves_infeasible(incumbent_.leader(), allowance(*context_.problem, tuning::kEarlyProofPasses));
}

// A higher ceiling only moves power between satellites. A spare link was not worth its fee, so it saves less than that.
bool Priced::needs_more_than_all_budgets() const {
  const Problem& problem = *context_.problem;
  if (incumbent_.has_plan() || !incumbent_.leader().has_beams()) return false;
  const Room room(problem, incumbent_.leader().links);
  int spare_links = 0;
  for (int l = 0; l < problem.satellites; ++l) spare_links += room.left(l);
  return fills_budgets(1 + 2 * tuning::kFarAfterMoves, spare_links * problem.handover);
}

// Whether the leader's power, less a possible saving, exceeds this share of all budgets. Where fees keep links off, its
// power says nothing of what the frame needs.
bool Priced::fills_budgets(double share, double saving) const {
  const Problem& problem = *context_.problem;
  return problem.fee_over_budget() < tuning::kNegligibleFee &&
         incumbent_.leader().radiated() - saving > share * problem.most_radiated;
}

bool Priced::is_far_off(double excess) const {
  return !incumbent_.has_plan() && incumbent_.leader_excess() > excess * context_.problem->most_radiated;
}

// The share of the fees at which they only break ties between schedules that exceed the budgets.
double Priced::small_fee_share(double ceiling) const {
  return std::min(1.0, tuning::kSmallFee * ceiling / context_.problem->fee_over_budget());
}

}  // namespace leofast
