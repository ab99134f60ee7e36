#include "network/planner.hpp"

#include <numeric>

namespace leofast::network {

Planner::Planner(const FrameView& frame, const Call& call, Progress& progress) : call_(call) {
  control_.start(call.deadline_s, call.interrupt_check);
  progress.begin("choosing links");
  if (!problem_.load(frame, control_)) return;
  effort_.emplace(problem_);
  workers_.emplace(effort_->is_small ? 1 : std::min(call.threads, problem_.satellites));
  context_ = {&problem_, &control_, &*workers_, &progress};
  const double most_beams =
      std::accumulate(problem_.capacity.begin(), problem_.capacity.begin() + problem_.satellites, 0.0);
  control_.set_deadline(deadline_s_ = call.deadline_s - tuning::kWritingTime_s * most_beams * frame.antennas);
}

Ending Planner::screen() {
  ending_.infeasible = !control_.stopped() && proves_without_search(problem_, diagnosis_);
  return end();
}

// Returns whether there is anything to search for.
bool Planner::prepare() {
  if (screen().timed_out || problem_.users == 0) return false;
  solver_.prepare(context_);
  bound_.prepare(context_);
  return true;
}

Ending Planner::end() {
  ending_.found = search_.best.is_feasible || (effort_ && problem_.users == 0);
  ending_.interrupted = control_.interrupted();
  ending_.timed_out |= control_.stopped();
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
    if (level == 0 || diagnosis_.cause != Cause::kBudgets) explain_miss(problem_, best, diagnosis_);
    if (may_shed && !effort_->is_small && best.is_far_off()) return;
    if (may_shed) control_.set_deadline(tuning::kTimeForEveryone * deadline_s_);
    if (level == 0 || effort_->is_small) ending_.infeasible = bound_.proves_infeasible(best, effort_->proof_passes);
  }
}

void Planner::serve_everyone(const Hints& hints, bool may_shed) {
  search_.prepare(context_, solver_, hints, tuning::kTimeForSearch * deadline_s_);
  std::vector<int> everyone(problem_.users);
  std::iota(everyone.begin(), everyone.end(), 0);
  StoppingRule rule = effort_->rounds;
  if (may_shed) rule.give_up_s = tuning::kTimeForEveryone * deadline_s_;
  const int trials = static_cast<int>(tuning::kSearchForPlan * effort_->local_trials);
  raise_penalties(may_shed, [&](int level) {
    search_.begin(everyone);
    if (level > 0) rule.accuracy.most_tight_updates = tuning::kTightUpdates;
    if (search_.alternate(rule) == Search::Stop::kGaveUp) return control_.expire();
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
  if (gap() < tuning::kLeastGapToSearch && !hints.credits_w) return;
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

void Planner::prove_bound() {
  go_on();
  const double total = total_cost();
  const double bound = bound_.below(search_.best, total, search_.capacity_multipliers(), effort_->bound_passes);
  ending_.lower_bound_w = std::min(std::max(problem_.unit_w * bound, ending_.lower_bound_w), problem_.unit_w * total);
}

// The plan's power and true fees, without any credits.
double Planner::total_cost() const {
  const Trial& plan = search_.best;
  double total = plan.cost;
  for (int link = 0; link < size_of(plan.links); ++link) total += plan.links[link] * problem_.fee(problem_.links[link]);
  return total;
}

// Restores the full deadline for the next stage, even if a shorter one ended the last.
void Planner::go_on() {
  ending_.timed_out |= control_.stopped();
  control_.resume(deadline_s_);
  control_.should_stop();
}

Ending Planner::priced(const Hints& hints) {
  if (!prepare() || ending_.infeasible) return end();
  serve_everyone(hints, false);
  refine(hints);
  return end();
}

Ending Planner::beamform() {
  if (!prepare() || ending_.infeasible) return end();
  const Schedule all(problem_.links.size(), true);
  raise_penalties(false, [&](int) { solver_.solve(all, {}, tuning::kBestBeams, false, search_.best); });
  return end();
}

int Planner::link_count() const {
  const Trial& plan = search_.best;
  return plan.is_feasible ? static_cast<int>(std::count(plan.links.begin(), plan.links.end(), true)) : 0;
}

void Planner::write(const Output& output) {
  const Trial& plan = search_.best;
  if (!plan.is_feasible) return;
  solver_.mmse_beams.write_beams(plan.groups, plan.amplitudes, output.beams);
  std::int64_t* next = output.links;
  for (int k = 0; k < size_of(plan.groups); ++k)
    for (int slot : plan.groups[k]->slots)
      *next++ = problem_.callers_pair(problem_.links[problem_.link_at(k / 2, slot)]);
  for (int u = 0; u < problem_.users; ++u)
    output.rate_prices_w[problem_.user_of[u]] = plan.users[u].rate_multiplier * std::log(2.0) * problem_.unit_w;
  for (int l = 0; l < problem_.satellites; ++l)
    output.budget_prices[problem_.satellite_of[l]] = plan.multipliers.budget[l];
}

}  // namespace leofast::network
