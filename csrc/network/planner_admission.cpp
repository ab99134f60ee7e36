// The planner's steps where not everyone can be served.

#include "network/hotspot.hpp"
#include "network/planner.hpp"

namespace leofast::network {

Ending Planner::admit(const Hints& hints, const Candidates& candidates) {
  serve_most(hints, candidates);
  refine(hints);
  const Ending ending = end_with_bound();
  std::fill_n(candidates.served, cells_.members().frame.users, true);
  for (int u = 0; ending.found && u < cells_.members().users; ++u)
    candidates.served[cells_.members().user_of[u]] = in_hand_.serves(u);
  return ending;
}

void Planner::serve_most(const Hints& hints, const Candidates& candidates) {
  if (!prepare(hints, &candidates)) return;
  const bool is_ruled_out = ending_.infeasible;
  const auto is_overloaded = [&] {
    secure_first_plan(&candidates);
    if (!control_.stopped()) serve_everyone(hints, true);
    return !control_.stopped() && !search_.best.is_feasible;
  };
  if (!is_overloaded()) return;
  // What is salvaged from sets that do not fit may serve more users than admission control finds. So the frame starts
  // again as it would with a deadline, and a deadline can never give a better plan than none.
  if (!true_solver().plan_in_hand && !is_part_ && !effort_->admits_exactly) {
    true_solver().plan_in_hand = &in_hand_;
    ending_.infeasible = is_ruled_out;
    search_ = {};
    bound_.reset();
    prepare_solvers();
    if (!is_overloaded()) return;
  }
  serve_some(hints, candidates);
}

// If a quick proof has ruled out serving everyone, this tries to serve all the users that can be given a link. Returns
// the others.
std::vector<char> Planner::serve_those_with_links(AdmissionTrials& trials) {
  const std::vector<char> is_left_out = trials.match_everyone();
  const bool has_links = std::count(search_.links().begin(), search_.links().end(), true) > 0;
  if (!has_links || !Hotspot(cells_, search_.links(), is_left_out).is_local()) return is_left_out;
  StoppingRule rule = effort_->rounds;
  rule.takes_any_plan = true;
  search_.alternate(rule);
  return is_left_out;
}

// Leaves the problem and the search at the best admitted set.
void Planner::run_admission(AdmissionTrials& trials, const Candidates& candidates) {
  AdmissionEffort effort = trials.admission_effort();
  if (is_part_) effort.most_idle_blocks /= 2;  // The rest of the network is waiting for this part.
  Admission admission;
  trials.return_to(admission.run(trials, effort, problem_.frame.users, candidates.ranks, candidates.served_before));
}

// Runs admission control on the hotspot, as a frame of its own. Copies its plan into `miss`, and returns the members
// that were not admitted.
std::vector<char> Planner::plan_hotspot(const Hints& hints, const Candidates& candidates,
                                        const std::vector<char>& is_overloaded, Solution& miss) {
  Hotspot hotspot(cells_, miss.links, is_overloaded);
  Call call = call_;
  call.deadline_s = control_.deadline_s() - control_.elapsed_s();
  Progress unwatched;
  Planner part(hotspot.frame(miss), call, unwatched);
  part.is_part_ = true;
  part.effort_ = effort_;  // A set that fits there must also be judged to fit here.
  part.serve_most(hints, candidates);
  context_.progress->work += unwatched.work;
  if (part.control_.interrupted()) control_.interrupt();
  const Problem &members = cells_.members(), &theirs = part.cells_.members();
  std::vector<char> is_barred(members.users);
  if (control_.should_stop()) return is_barred;
  if (!part.search_.best.is_feasible) {
    for (int c = 0; c < problem_.users; ++c)
      for (int u : cells_.members_of(c)) is_barred[u] = is_overloaded[c];
    return is_barred;
  }
  hotspot.copy_into(part.problem_, part.search_.best, miss);
  const std::vector<int> member_at = inverse_of(members.user_of, members.frame.users);
  for (int u = 0; u < theirs.users; ++u) is_barred[member_at[theirs.user_of[u]]] = !theirs.is_wanted(u);
  return is_barred;
}

void Planner::serve_some(const Hints& hints, const Candidates& candidates) {
  const Trial& best = search_.best;
  const bool looks_closer = !effort_->is_small && !is_part_ && stage::hotspot.is_on();
  AdmissionTrials trials(context_, *effort_, cells_, solver_, search_, candidates);
  // Trials are rough, but at the edge of what fits it is the weak listeners that decide.
  true_solver().mmse_beams.heed_as_at(effort_->rounds.accuracy.drift);
  std::vector<char> is_overloaded(problem_.users);
  if (looks_closer && !best.exists()) is_overloaded = serve_those_with_links(trials);
  if (!best.is_feasible || std::count(is_overloaded.begin(), is_overloaded.end(), true) > 0) {
    context_.progress->begin("admitting users");
    if (best.exists()) trials.mark_overloaded(is_overloaded);
    if (looks_closer && best.exists() && Hotspot(cells_, best.links, is_overloaded).is_local()) {
      Solution miss = best;
      const std::vector<char> is_barred = plan_hotspot(hints, candidates, is_overloaded, miss);
      trials.expect(miss, is_barred);
    }
    if (!control_.stopped()) run_admission(trials, candidates);
  }
  if (!control_.stopped() && in_hand_.plan().is_feasible &&
      (!best.is_feasible || in_hand_.compare_users(true_best().links) < 0))
    trials.take_up(in_hand_.plan().links);
  if (!best.is_feasible || control_.stopped()) return;
  search_.resume();
  search_.alternate(effort_->rounds);
}

}  // namespace leofast::network
