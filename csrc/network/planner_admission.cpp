// The planner's steps where not everyone can be served.

#include "network/hotspot.hpp"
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

// If a quick proof has ruled out serving everyone, this tries to serve all the users that can be given a link. Returns
// the others.
std::vector<char> Planner::serve_those_with_links(AdmissionTrials& trials) {
  const std::vector<char> is_left_out = trials.match_everyone();
  const bool has_links = std::count(search_.links().begin(), search_.links().end(), true) > 0;
  if (!has_links || !Hotspot(problem_, search_.links(), is_left_out).is_local()) return is_left_out;
  StoppingRule rule = effort_->rounds;
  rule.takes_any_plan = true;
  rule.give_up_s = tuning::kTimeForEveryone * deadline_s_;
  search_.alternate(rule);
  return is_left_out;
}

// Leaves the problem and the search at the best admitted set.
void Planner::run_admission(AdmissionTrials& trials, const Candidates& candidates, bool was_cut_short) {
  AdmissionEffort effort = trials.admission_effort(was_cut_short);
  if (is_part_) effort.most_idle_blocks /= 2;  // The rest of the network is waiting for this part.
  Admission admission;
  trials.return_to(admission.run(trials, effort, problem_.frame.users, candidates.ranks, candidates.served_before));
}

// Runs admission control on the hotspot, as a frame of its own. Copies its plan into `miss`, and returns the users that
// were not admitted.
std::vector<char> Planner::plan_hotspot(const Hints& hints, const Candidates& candidates,
                                        std::vector<char> is_overloaded, Solution& miss) {
  Hotspot hotspot(problem_, miss.links, is_overloaded);
  Call call = call_;
  call.deadline_s = tuning::kTimeForHotspot * (deadline_s_ - control_.elapsed_s());
  Progress unwatched;
  Planner part(hotspot.frame(miss), call, unwatched);
  part.is_part_ = true;
  part.effort_ = effort_;  // A set that fits there must also be judged to fit here.
  part.serve_most(hints, candidates);
  const Ending ending = part.end();
  context_.progress->work += unwatched.work;
  if (ending.interrupted) control_.interrupt();
  ending_.timed_out |= ending.timed_out;
  if (!part.search_.best.is_feasible) return is_overloaded;
  hotspot.copy_into(part.problem_, part.search_.best, miss);
  for (int u = 0; u < problem_.users; ++u)
    is_overloaded[u] = !candidates.served[problem_.user_of[u]] && (is_overloaded[u] || !ending.timed_out);
  return is_overloaded;
}

void Planner::admit_locally(const Hints& hints, const Candidates& candidates, const std::vector<char>& is_overloaded,
                            const AdmissionTrials& trials) {
  Solution miss = search_.best;
  const auto admit_all_but = [&](const std::vector<char>& is_barred) {
    AdmissionTrials informed = trials;
    informed.expect(miss, is_barred);
    run_admission(informed, candidates, false);
  };
  // If time may run out, the users outside the hotspot get their plan first.
  Trial of_the_rest;
  if (deadline_s_ < kInfinity) {
    admit_all_but(is_overloaded);
    if (control_.should_stop()) return;
    if ((of_the_rest = search_.best).is_feasible) miss = of_the_rest;
  }
  const std::vector<double> their_rates = problem_.rate;
  admit_all_but(plan_hotspot(hints, candidates, is_overloaded, miss));
  const auto dropped = [](const std::vector<double>& rates) { return std::count(rates.begin(), rates.end(), 0.0); };
  const bool is_unfinished = ending_.timed_out || control_.stopped();
  const bool has_lost = of_the_rest.is_feasible && is_unfinished && dropped(problem_.rate) > dropped(their_rates);
  if (search_.best.is_feasible && !has_lost) return;
  search_.best = of_the_rest;
  problem_.rate = their_rates;
}

void Planner::serve_some(const Hints& hints, const Candidates& candidates) {
  const Trial& best = search_.best;
  const bool looks_closer = !effort_->is_small && !is_part_ && stage::hotspot.is_on();
  AdmissionTrials trials(context_, *effort_, problem_, solver_, search_);
  std::vector<char> is_overloaded(problem_.users);
  if (looks_closer && !best.exists() && !control_.stopped()) is_overloaded = serve_those_with_links(trials);
  if (!best.is_feasible || std::count(is_overloaded.begin(), is_overloaded.end(), true) > 0) {
    const bool was_cut_short = control_.stopped() && !best.exists();
    go_on();
    context_.progress->begin("admitting users");
    if (best.exists()) trials.mark_overloaded(is_overloaded);
    if (looks_closer && best.exists() && Hotspot(problem_, best.links, is_overloaded).is_local())
      admit_locally(hints, candidates, is_overloaded, trials);
    else
      run_admission(trials, candidates, was_cut_short);
  }
  for (int u = 0; u < problem_.users; ++u) candidates.served[problem_.user_of[u]] = problem_.is_wanted(u);
  if (!best.is_feasible || control_.stopped()) return;
  search_.resume();
  search_.alternate(effort_->rounds);
}

}  // namespace leofast::network
