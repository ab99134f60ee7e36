// The planner's steps where not everyone can be served.

#include "network/neighbourhood.hpp"
#include "network/planner.hpp"

namespace leofast::network {

Ending Planner::admit(const Hints& hints, const Candidates& candidates) {
  serve_most(hints, candidates);
  refine(hints);
  return end();
}

void Planner::serve_most(const Hints& hints, const Candidates& candidates) {
  std::fill_n(candidates.served, problem_.frame.users, true);
  if (!prepare()) return;
  serve_everyone(hints, true);
  if (!search_.best.is_feasible) serve_some(hints, candidates);
}

// Where a plain obstacle has kept a plan for everyone from being tried, tries one for all who can have a link. Returns
// the others.
std::vector<char> Planner::serve_those_with_links(RosterTrials& trials) {
  const std::vector<char> is_left_out = trials.seat_everyone();
  const bool has_links = std::count(search_.links().begin(), search_.links().end(), true) > 0;
  if (!has_links || !Neighbourhood(problem_, search_.links(), is_left_out).is_local()) return is_left_out;
  Pace pace = effort_->rounds;
  pace.takes_any_plan = true;
  pace.give_up_s = tuning::kTimeForEveryone * deadline_s_;
  search_.descend(pace);
  return is_left_out;
}

// Leaves the problem and the search at the best roster.
void Planner::run_admission(RosterTrials& trials, const Candidates& candidates, bool was_cut_short) {
  AdmissionEffort pace = trials.pace(was_cut_short);
  if (is_part_) pace.most_idle_blocks /= 2;  // all the rest are waiting
  Admission admission;
  trials.return_to(admission.run(trials, pace, problem_.frame.users, candidates.ranks, candidates.served_before));
}

// A planner of the neighbourhood alone chooses whom to serve there. Lays its plan over `miss`, and returns the users
// that it turns away.
std::vector<char> Planner::plan_neighbourhood(const Hints& hints, const Candidates& candidates,
                                              std::vector<char> is_troubled, Solution& miss) {
  Neighbourhood neighbourhood(problem_, miss.links, is_troubled);
  Call call = call_;
  call.deadline_s = tuning::kTimeForHotspot * (deadline_s_ - control_.elapsed_s());
  Progress unwatched;
  Planner part(neighbourhood.frame(miss), call, unwatched);
  part.is_part_ = true;
  part.effort_ = effort_;  // so that what fits there is judged alike here
  part.serve_most(hints, candidates);
  const Ending ending = part.end();
  context_.progress->work += unwatched.work;
  if (ending.interrupted) control_.interrupt();
  ending_.timed_out |= ending.timed_out;
  if (!part.search_.best.is_feasible) return is_troubled;
  neighbourhood.lay_over(part.problem_, part.search_.best, miss);
  for (int u = 0; u < problem_.users; ++u)
    is_troubled[u] = !candidates.served[problem_.user_of[u]] && (is_troubled[u] || !ending.timed_out);
  return is_troubled;
}

void Planner::admit_locally(const Hints& hints, const Candidates& candidates, const std::vector<char>& is_troubled,
                            const RosterTrials& trials) {
  Solution miss = search_.best;
  const auto admit_all_but = [&](const std::vector<char>& is_barred) {
    RosterTrials informed = trials;
    informed.expect(miss, is_barred);
    run_admission(informed, candidates, false);
  };
  // If time may run out, the rest get their plan first.
  Candidate of_the_rest;
  if (deadline_s_ < kInfinity) {
    admit_all_but(is_troubled);
    if (control_.should_stop()) return;
    if ((of_the_rest = search_.best).is_feasible) miss = of_the_rest;
  }
  const std::vector<double> their_rates = problem_.rate;
  admit_all_but(plan_neighbourhood(hints, candidates, is_troubled, miss));
  const auto dropped = [](const std::vector<double>& rates) { return std::count(rates.begin(), rates.end(), 0.0); };
  const bool is_unfinished = ending_.timed_out || control_.stopped();
  const bool has_lost = of_the_rest.is_feasible && is_unfinished && dropped(problem_.rate) > dropped(their_rates);
  if (search_.best.is_feasible && !has_lost) return;
  search_.best = of_the_rest;
  problem_.rate = their_rates;
}

void Planner::serve_some(const Hints& hints, const Candidates& candidates) {
  const Candidate& best = search_.best;
  const bool looks_closer = !effort_->is_small && !is_part_ && stage::hotspot.is_on();
  RosterTrials trials(context_, *effort_, problem_, solver_, search_);
  std::vector<char> is_troubled(problem_.users);
  if (looks_closer && !best.exists() && !control_.stopped()) is_troubled = serve_those_with_links(trials);
  if (!best.is_feasible || std::count(is_troubled.begin(), is_troubled.end(), true) > 0) {
    const bool was_cut_short = control_.stopped() && !best.exists();
    go_on();
    context_.progress->begin("admitting users");
    if (best.exists()) trials.mark_troubled(is_troubled);
    if (looks_closer && best.exists() && Neighbourhood(problem_, best.links, is_troubled).is_local())
      admit_locally(hints, candidates, is_troubled, trials);
    else
      run_admission(trials, candidates, was_cut_short);
  }
  for (int u = 0; u < problem_.users; ++u) candidates.served[problem_.user_of[u]] = problem_.is_wanted(u);
  if (!best.is_feasible || control_.stopped()) return;
  search_.resume();
  search_.descend(effort_->rounds);
}

}  // namespace leofast::network
