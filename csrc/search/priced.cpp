#include "search/priced.hpp"

namespace leofast {
namespace {

constexpr double kFirstCeiling = 3, kCeilingGrowth = 30, kLastCeiling = 1e7, kProbeCeiling = 30;
constexpr double kSmallFee = 1e-3;  // of the penalty for doubling the least budget
constexpr double kHopeless = 30;    // times the budgets
// Shares of all budgets. A leader that exceeds them by more is unlikely to become a plan, after each of these stages.
constexpr double kFarAtFirst = 0.4, kFarAfterRounds = 0.1, kFarAfterMoves = 0.02;

}  // namespace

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
  all_on_.reset(*context.problem);
}

Stop Priced::run(const PricedSettings& settings, Solution& plan) {
  const Problem& problem = *context_.problem;
  incumbent_.begin(plan, settings.credits_w, {kFirstCeiling}, settings.give_up_s);
  incumbent_.bound = bound_.unhindered();
  rounds_.begin(nullptr);
  const Stop stop = search();
  if (!incumbent_.has_plan()) {
    plan = incumbent_.leader();
    if (stop == Stop::kCrowded) plan.prices = crowding_.prices();
    const bool is_undecided = stop != Stop::kCrowded && stop != Stop::kRefuted && stop != Stop::kCutShort;
    return is_undecided && settings.seeks_long_proof && proves_infeasible(plan) ? Stop::kRefuted : stop;
  }
  if (context_.control->stopped()) return Stop::kCutShort;
  incumbent_.polish_plan();
  incumbent_.bound = bound_.below(plan, plan.total_cost(problem), incumbent_.bound, allowance(problem, 24, 4));
  if (branching_.run()) incumbent_.polish_plan();
  return Stop::kSettled;
}

Stop Priced::search() {
  short_proofs_left_ = 2;
  if (context_.problem->users > kFewUsers && is_crowded()) return Stop::kCrowded;
  Stop stop = climb();
  if (stop == Stop::kExcessStuck && !incumbent_.has_plan() && small_fee_share(kFirstCeiling) < 0.1)
    stop = search_with_small_fees();
  if (stop == Stop::kExcessStuck || stop == Stop::kNoBeams) {
    if (!incumbent_.has_plan()) branching_.run();
  }
  if (incumbent_.has_plan() && stop != Stop::kSettled) descend_from_plan();
  return context_.control->stopped() && stop != Stop::kRefuted ? Stop::kCutShort : stop;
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
  const bool is_small = context_.problem->users <= kFewUsers;
  renew_effort(Effort::kMostTrials);
  rounds_.step();
  if (is_small && incumbent_.leader_excess() > kHopeless * context_.problem->most_radiated && is_crowded())
    return Stop::kCrowded;
  if (incumbent_.leader().has_beams() && short_proofs_left_ == 2 && is_shortly_refuted(kFarAtFirst))
    return Stop::kRefuted;
  short_proofs_left_ = std::min(short_proofs_left_, 1);
  rounds_.run();
  if (is_shortly_refuted(kFarAfterRounds)) return Stop::kRefuted;
  if (!is_small && is_far_off(kFarAtFirst) && fee_over_budget() < 0.1) return Stop::kFarOff;
  const double merit_by_prices = incumbent_.leader_merit();
  descent_.run();
  if (is_shortly_refuted(kFarAfterMoves)) return Stop::kRefuted;
  restarts_.run(incumbent_.leader_merit() < merit_by_prices - 1e-3 * incumbent_.leader().objective);
  return {};
}

// Makes the leader's excess dearer. That is of no use once the excess outweighs both the power and the fees.
std::optional<Stop> Priced::raise_ceiling() {
  const Problem& problem = *context_.problem;
  if (!incumbent_.leader().has_beams()) return Stop::kNoBeams;
  const auto [ceiling, fee_share] = incumbent_.terms();
  if (ceiling * kCeilingGrowth > kLastCeiling * std::clamp(fee_share * fee_over_budget(), 1.0, 1e4))
    return Stop::kExcessStuck;
  const double excess = incumbent_.leader_excess();
  const double rest = 0.5 * incumbent_.leader().cost + fee_share * problem.handover * problem.users;
  incumbent_.change_terms({ceiling * kCeilingGrowth, fee_share});
  if (ceiling * excess > rest && !(incumbent_.leader_excess() < 0.95 * excess)) return Stop::kExcessStuck;
  return {};
}

// Dear handovers draw the search to schedules of few links. Whether any plan exists does not depend on them.
Stop Priced::search_with_small_fees() {
  incumbent_.any_plan_will_do = true;
  incumbent_.change_terms({kFirstCeiling, small_fee_share(kFirstCeiling)});
  rounds_.resume();
  const Stop stop = climb();
  incumbent_.any_plan_will_do = false;
  return stop;
}

// For a plan that never led at the true fees.
void Priced::descend_from_plan() {
  incumbent_.change_terms({std::min(std::max(1.0, fee_over_budget()) / kSmallFee, kStrictBudgets)});
  incumbent_.lead_with_plan();
  renew_effort(Effort::kMostTrials);
  descent_.run();
}

Stop Priced::probe(const Solution& guess, Solution& plan) {
  incumbent_.begin(plan, nullptr, {kProbeCeiling, small_fee_share(kProbeCeiling)}, kInfinity);
  incumbent_.any_plan_will_do = true;
  incumbent_.bound = bound_.unhindered_power();
  renew_effort(Effort::kMostTrials / 10);
  rounds_.begin(&guess);
  const Stop stop = [&] {
    rounds_.step();
    if (is_far_off(kFarAtFirst) && incumbent_.leader().has_beams()) return Stop::kFarOff;
    rounds_.step();
    if (is_far_off(kFarAfterRounds) && incumbent_.leader().has_beams()) return Stop::kFarOff;
    rounds_.step();
    if (!incumbent_.leader().has_beams()) return Stop::kNoBeams;
    rounds_.run();
    if (is_far_off(kFarAfterMoves)) return Stop::kFarOff;
    descent_.run();
    return Stop::kExcessStuck;
  }();
  if (incumbent_.has_plan()) return Stop::kAnyPlan;
  plan = incumbent_.leader();
  return context_.control->stopped() ? Stop::kCutShort : stop;
}

bool Priced::proves_infeasible(const Solution& miss) {
  const Problem& problem = *context_.problem;
  if (bound_.proves_infeasible(miss, allowance(problem, 200, 3))) return true;
  if (problem.two_segments || problem.users > 64) return false;
  // Interference that no power overcomes shows best with every link on, where one segment makes the problem convex.
  all_on_.reset(problem);
  return solver_->decide(problem.usable, nullptr, 1e-3, all_on_).infeasible;
}

void Priced::renew_effort(int most_trials) { incumbent_.effort = {allowance(*context_.problem, most_trials, 4)}; }

// The budgets are not to blame if they would do without interference, or nearly.
bool Priced::is_crowded() {
  const double most = std::max(context_.problem->most_radiated, bound_.unhindered_power());
  return !incumbent_.has_plan() && crowding_.proves_more_than(kHopeless * most);
}

bool Priced::is_shortly_refuted(double excess) {
  if (!is_far_off(excess) || short_proofs_left_ == 0 || incumbent_.is_done()) return false;
  --short_proofs_left_;
  return bound_.proves_infeasible(incumbent_.leader(), allowance(*context_.problem, 12, 3));
}

bool Priced::is_far_off(double excess) const {
  return !incumbent_.has_plan() && incumbent_.leader_excess() > excess * context_.problem->most_radiated;
}

double Priced::fee_over_budget() const {
  const Problem& problem = *context_.problem;
  SatelliteSet in_use;
  for (SatelliteSet usable : problem.usable) in_use = in_use | usable;
  double least_budget = kInfinity;
  for (int l : in_use) least_budget = std::min(least_budget, problem.budget[l]);
  return problem.handover / least_budget;
}

// The share of the fees at which they only break ties between schedules that exceed the budgets.
double Priced::small_fee_share(double ceiling) const { return std::min(1.0, kSmallFee * ceiling / fee_over_budget()); }

}  // namespace leofast
