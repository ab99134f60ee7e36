#include "network/planner.hpp"

#include <numeric>

#include "network/first_links.hpp"

namespace leofast::network {

Planner::Planner(const FrameView& frame, const Call& call, Progress& progress, double recheck_s)
    : call_(call), recheck_s_(recheck_s) {
  control_.start(call.deadline_s, call.interrupt_check);
  progress.begin("choosing links");
  if (!cells_.load(frame, control_)) return;
  asked_rates_ = cells_.members().rate;
  effort_.emplace(cells_.members());
  workers_.emplace(effort_->is_small ? 1 : std::min(call.threads, problem_.satellites));
  context_ = {&problem_, &control_, &*workers_, &progress};
}

Ending Planner::screen() {
  ending_.infeasible = !control_.stopped() && proves_without_search(cells_, diagnosis_);
  return end();
}

// Returns whether there is anything to search for.
bool Planner::prepare(const Hints& hints, const Candidates* candidates) {
  if (screen().timed_out || problem_.users == 0) return false;
  if (ending_.infeasible)
    control_.set_deadline(control_.deadline_s() - tuning::kExplainingTime_s * cells_.members().frame.pairs);
  Context of_members = context_;
  of_members.problem = &cells_.members();
  in_hand_.prepare(of_members, candidates, hints.credits_w, recheck_s_);
  if (call_.deadline_s < kInfinity && !is_part_) true_solver().plan_in_hand = &in_hand_;
  prepare_solvers();
  return true;
}

void Planner::prepare_solvers() {
  solver_.prepare(context_);
  if (cells_.are_shared()) (solver_.members = &member_solver_)->prepare(context_, cells_);
}

const std::vector<double>& Planner::crowded() {
  if (crowded_.empty()) crowded_ = crowding(problem_);
  return crowded_;
}

// Finds a plan of matched filters, which need no factorisation.
void Planner::secure_first_plan(const Candidates* candidates) {
  if (!true_solver().plan_in_hand || !stage::first_plan.is_on()) return;
  const std::vector<double>& with_everyone = crowded();
  if (ending_.infeasible) cells_.set_rates(eligible_rates(cells_, candidates->ranks));
  const Schedule links = first_links(context_, cells_, with_everyone, candidates);
  solver_.penalty_weights.set(problem_, tuning::kFirstPlanPenalty);
  Solution first;
  solver_.solve(links, {}, tuning::kFirstPlan, false, first);
  cells_.set_rates(asked_rates_);
  if (!control_.stopped()) prepare_solvers();  // The search starts as it would without a deadline.
}

Ending Planner::end() {
  if (search_.best.is_feasible) in_hand_.offer(true_best(), !control_.stopped());
  ending_.found = in_hand_.plan().is_feasible || (effort_ && problem_.users == 0);
  ending_.interrupted = control_.interrupted();
  ending_.timed_out |= control_.stopped();
  return ending_;
}

// The bound so far is for the users that the search has been serving, who may not be those of the plan in hand.
Ending Planner::end_with_bound() {
  if (!end().found || problem_.users == 0) return ending_;
  std::vector<double> rates = asked_rates_;
  for (int u = 0; u < size_of(rates); ++u) rates[u] *= in_hand_.serves(u);
  if (rates == asked_rates_) diagnosis_.reset(0, 0);
  if (rates == cells_.members().rate && ending_.lower_bound_w > 0) return ending_;
  cells_.set_rates(rates);
  if (cells_.are_shared()) cells_.relax({}, nullptr, relaxed_);
  ending_.lower_bound_w = problem_.unit_w * Bound::unhindered(cells_.are_shared() ? relaxed_ : problem_);
  return ending_;
}

// Repeats the attempt at ever heavier penalty weights, until it is feasible or a proof shows that it never will be. If
// admission control is to follow, a large frame that is far from feasible is not worth a proof.
template <class Attempt>
void Planner::raise_penalties(bool may_shed, const Attempt& attempt) {
  Trial& best = search_.best;
  for (int level = 0; level < effort_->penalty_levels && !ending_.infeasible; ++level) {
    solver_.penalty_weights.set(problem_, tuning::kFirstPenalty * std::pow(tuning::kPenaltyGrowth, level));
    attempt(level);
    if (best.is_feasible) return diagnosis_.reset(0, 0);
    if (control_.stopped() || !best.exists()) return;
    if (level == 0 || diagnosis_.cause != Cause::kBudgets) {
      explain_miss(problem_, best, diagnosis_);
      cells_.name_members(diagnosis_.users);
    }
    if (may_shed && !effort_->is_small && best.is_far_off()) return;
    if (effort_->proof_passes > 0 && (level == 0 || effort_->is_small))
      ending_.infeasible = bound_at(nullptr).proves_infeasible(best, effort_->proof_passes);
  }
}

// Chooses the cells' links as if all their members stood at their centres. What it finds is not a plan.
void Planner::search_centres(const std::vector<int>& everyone) {
  solver_.members = nullptr;
  search_.begin(everyone);
  search_.alternate(Effort(problem_).rounds);
  if (search_.best.exists()) search_.resume();
  solver_.members = &member_solver_;
  search_.begin(everyone);
}

void Planner::serve_everyone(const Hints& hints, bool may_shed) {
  search_.prepare(context_, solver_, cells_, hints);
  if (!hints.has_multipliers() && Effort(problem_).guesses_crowding) search_.guess_from_crowding(crowded());
  std::vector<int> everyone(problem_.users);
  std::iota(everyone.begin(), everyone.end(), 0);
  StoppingRule rule = effort_->rounds;
  const int trials = static_cast<int>(tuning::kSearchForPlan * effort_->local_trials);
  raise_penalties(may_shed, [&](int level) {
    search_.begin(everyone);
    if (level > 0) rule.accuracy.most_tight_updates = tuning::kTightUpdates;
    if (level == 0 && cells_.are_shared() && stage::centres.is_on()) {
      search_centres(everyone);
      search_.try_present_links(rule.accuracy);
      if (search_.best.is_feasible) return;
    }
    search_.alternate(rule);
    if (!search_.best.is_feasible) search_.search_locally(rule, trials);
  });
  if (search_.best.is_feasible || ending_.infeasible || trials == 0) return;
  restart_search(trials);
  if (search_.best.is_feasible) diagnosis_.reset(0, 0);
}

// Polishes a feasible plan and proves a lower bound. If the gap leaves room for a better plan, runs the local search
// and its restarts.
void Planner::refine(const Hints& hints) {
  const Trial& plan = search_.best;
  if (!plan.is_feasible) return;
  polish();
  prove_bound();
  // With credits for later frames, the plan minimises something that the bound says nothing about.
  if (control_.stopped() || (gap() < tuning::kLeastGapToSearch && !hints.credits_w)) return;
  const double merit = plan.merit();
  const double share = hints.credits_w ? tuning::kSearchWithCredits : std::fmin(gap() / tuning::kGapForFullSearch, 1.0);
  const int trials = static_cast<int>(std::ceil(share * effort_->local_trials));
  search_.search_locally(effort_->rounds, trials);
  if (trials > 0 && !hints.credits_w) restart_search(static_cast<int>(std::ceil(tuning::kRestartEffort * trials)));
  if (plan.merit() == merit) return;
  polish();
  prove_bound();
}

// Searches again from perturbed costs. Without a plan, it stops at the first one. With a plan, it stops when the gap
// closes or enough restarts have ended at about the same cost.
void Planner::restart_search(int trials) {
  const Trial& plan = search_.best;
  for (int number = 0, agreements = 0; number < tuning::kMostRestarts && agreements < tuning::kAgreements; ++number) {
    if (!stage::restarts.is_on() || gap() < tuning::kLeastGapToSearch || control_.stopped()) return;
    Trial incumbent = plan;
    solver_.penalty_weights.set(problem_, tuning::kFirstPenalty);
    search_.restart(number);
    search_.alternate(effort_->rounds);
    search_.search_locally(effort_->rounds, trials);
    agreements += plan.is_feasible && std::abs(plan.merit() / incumbent.merit() - 1) < tuning::kAgreement;
    if (plan.is_feasible && !incumbent.is_feasible) return;
    if (!plan.is_feasible || !plan.beats(incumbent)) search_.best = std::move(incumbent);
  }
}

void Planner::polish() {
  if (control_.stopped() || !stage::polish.is_on()) return;
  Trial& plan = search_.best;
  solver_.start_from(plan);
  Solution polished;
  solver_.solve(plan.links, plan.anchors, effort_->polish, false, polished);
  if (polished.is_feasible && polished.cost < plan.cost) static_cast<Solution&>(plan) = std::move(polished);
}

// With cells, the bound is that of their relaxation, which a plan makes tighter.
Bound& Planner::bound_at(const Solution* plan) {
  Context context = context_;
  if (cells_.are_shared()) {
    std::vector<double> multipliers;
    for (int u = 0; plan && u < cells_.members().users; ++u) multipliers.push_back(plan->users[u].rate_multiplier);
    cells_.relax(multipliers, &context_, relaxed_);
    context.problem = &relaxed_;
  }
  if (!bound_) bound_.emplace().prepare(context);
  return *bound_;
}

void Planner::prove_bound() {
  if (control_.should_stop()) return;
  const double total = total_cost();
  const double bound =
      bound_at(&true_best()).below(search_.best, total, search_.capacity_multipliers(), effort_->bound_passes);
  ending_.lower_bound_w = std::min(std::max(problem_.unit_w * bound, ending_.lower_bound_w), problem_.unit_w * total);
}

// The plan's power and true fees, without any credits.
double Planner::total_cost() const {
  const Trial& plan = search_.best;
  double total = plan.cost;
  for (int link = 0; link < size_of(plan.links); ++link)
    if (plan.links[link]) total += problem_.fee(problem_.links[link]);
  return total;
}

Ending Planner::priced(const Hints& hints) {
  if (!prepare(hints, nullptr) || ending_.infeasible) return end();
  secure_first_plan(nullptr);
  if (!control_.stopped()) serve_everyone(hints, false);
  refine(hints);
  return end_with_bound();
}

Ending Planner::adapt(const Hints& hints, bool seeks_proof) {
  if (!prepare(hints, nullptr) || ending_.infeasible) return end();
  effort_->penalty_levels = seeks_proof ? 1 : std::min(effort_->penalty_levels, 2);
  effort_->local_trials = 0;
  if (seeks_proof)
    effort_->rounds.most_rounds = 1;
  else
    effort_->proof_passes = 0;
  serve_everyone(hints, false);
  if (search_.best.is_feasible) polish();
  return end();
}

Ending Planner::beamform(bool matched) {
  if (!prepare({}, nullptr) || ending_.infeasible) return end();
  Schedule open;
  for (const Link& link : problem_.links) open.push_back(link.is_open());
  if (matched) effort_->proof_passes = 0;  // A proof would concern the best beams.
  const Accuracy accuracy = matched ? tuning::kMatchedBeams : tuning::kBestBeams;
  raise_penalties(false, [&](int) { solver_.solve(open, {}, accuracy, false, search_.best); });
  return end();
}

void Planner::write(const Output& output) {
  const Solution& plan = in_hand_.plan();
  const Problem& members = cells_.members();
  if (!plan.is_feasible) return;
  true_solver().mmse_beams.write_beams(plan.groups, plan.amplitudes, output.beams);
  std::int64_t* next = output.links;
  for (int k = 0; k < size_of(plan.groups); ++k) {
    for (int slot : plan.groups[k]->slots) {
      if (plan.amplitudes[members.link_at(k / 2, slot)] == 0) continue;
      while (!plan.links[members.link_at(k / 2, slot)]) ++slot;  // A beam is named by a member that it serves.
      *next++ = members.callers_pair(members.links[members.link_at(k / 2, slot)]);
    }
  }
  for (int u = 0; u < members.users; ++u)
    if (in_hand_.serves(u))
      output.rate_prices_w[members.user_of[u]] = plan.users[u].rate_multiplier * std::log(2.0) * members.unit_w;
  for (int l = 0; l < members.satellites; ++l)
    output.budget_prices[members.satellite_of[l]] = plan.multipliers.budget[l];
}

}  // namespace leofast::network
