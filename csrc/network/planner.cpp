#include "network/planner.hpp"

#include <numeric>

#include "network/neighbourhood.hpp"

namespace leofast::network {
namespace {

constexpr double kFirstDearness = 100, kDearnessGrowth = 100;  // see Ceilings
constexpr Accuracy kBestBeams = {1e-7, 1e-7, 60, 100};
constexpr double kDearBudget = 3;        // a budget price at which the auction's estimates are poor
constexpr double kWritingTime_s = 1e-8;  // per beam and antenna; it is held back from the deadline
// Shares of the deadline: for a plan that serves everyone if admission is to follow, and for the search once it has a
// plan, which leaves the rest to the bound.
constexpr double kTimeForEveryone = 0.3, kTimeForSearch = 0.85;
constexpr double kTimeForNeighbourhood = 0.4;  // of what is left

}  // namespace

Planner::Planner(const FrameView& frame, const Call& call, Progress& progress) : call_(call) {
  control_.start(call.deadline_s, call.interrupt_check);
  progress = {"choosing links", 0};
  if (!problem_.load(frame, control_)) return;
  effort_.emplace(problem_);
  team_.emplace(effort_->is_small ? 1 : std::min(call.threads, problem_.satellites));
  context_ = {&problem_, &control_, &*team_, &progress};
  const double most_beams =
      std::accumulate(problem_.places.begin(), problem_.places.begin() + problem_.satellites, 0.0);
  control_.set_deadline(deadline_s_ = call.deadline_s - kWritingTime_s * most_beams * frame.antennas);
}

Ending Planner::screen() {
  ending_.infeasible = !control_.stopped() && find_plain_obstacle(problem_, diagnosis_);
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

// Makes shortfalls and excesses dearer until the attempt leaves none, or a proof shows that it never will. Where
// admission is to follow, a frame that is far off needs no proof.
template <class Attempt>
void Planner::raise_ceilings(bool may_shed, const Attempt& attempt) {
  Candidate& best = search_.best;
  for (int stage = 0; stage < effort_->ceiling_stages && !ending_.infeasible; ++stage) {
    solver_.ceilings.set(problem_, kFirstDearness * std::pow(kDearnessGrowth, stage));
    attempt();
    if (best.is_feasible) return diagnosis_.reset(0, 0);
    if (control_.stopped() || !best.exists()) return;
    if (stage == 0 || diagnosis_.cause != Cause::kBudgets) explain_miss(problem_, best, diagnosis_);
    if (may_shed && !effort_->is_small && best.is_far_off()) return;
    if (may_shed) control_.set_deadline(kTimeForEveryone * deadline_s_);
    if (stage == 0 || effort_->is_small) ending_.infeasible = bound_.proves_infeasible(best, effort_->proof_passes);
  }
}

void Planner::serve_everyone(const Hints& hints, bool may_shed) {
  search_.prepare(context_, solver_, hints, kTimeForSearch * deadline_s_);
  std::vector<int> everyone(problem_.users);
  std::iota(everyone.begin(), everyone.end(), 0);
  Search::Pace pace = effort_->descent;
  if (may_shed) pace.give_up_s = kTimeForEveryone * deadline_s_;
  raise_ceilings(may_shed, [&] {
    search_.begin(everyone);
    if (search_.descend(pace) == Search::Stop::kGaveUp) return control_.expire();
    if (!search_.best.is_feasible) search_.try_moves(pace, effort_->moves_in_trouble / 2);
  });
}

// From a feasible plan to a better one, its last digits, and the bound.
void Planner::refine() {
  Candidate& plan = search_.best;
  if (!plan.is_feasible) return;
  const bool is_strained = *std::max_element(plan.prices.budget.begin(), plan.prices.budget.end()) > kDearBudget;
  search_.try_moves(effort_->descent, is_strained ? effort_->moves_in_trouble : effort_->moves);
  if (!control_.stopped()) {
    solver_.start_from(plan);
    Solution polished;
    solver_.solve(plan.links, effort_->polish, false, polished);
    if (polished.is_feasible && polished.cost < plan.cost) static_cast<Solution&>(plan) = std::move(polished);
  }
  go_on();
  double total = plan.cost;
  for (int link = 0; link < size_of(plan.links); ++link) total += plan.links[link] * problem_.fee(problem_.links[link]);
  ending_.lower_bound_w = problem_.unit_w * bound_.below(plan, total, search_.stall_prices(), effort_->bound_passes);
}

// Starts the next stage, whatever deadline ended the last.
void Planner::go_on() {
  ending_.timed_out |= control_.stopped();
  control_.resume(deadline_s_);
  control_.should_stop();
}

Ending Planner::priced(const Hints& hints) {
  if (!prepare() || ending_.infeasible) return end();
  serve_everyone(hints, false);
  refine();
  return end();
}

Ending Planner::admit(const Hints& hints, const Applicants& applicants) {
  serve_most(hints, applicants);
  refine();
  return end();
}

void Planner::serve_most(const Hints& hints, const Applicants& applicants) {
  std::fill_n(applicants.served, problem_.frame.users, true);
  if (!prepare()) return;
  serve_everyone(hints, true);
  if (!search_.best.is_feasible) serve_some(hints, applicants);
}

// Where a plain obstacle has kept a plan for everyone from being tried, tries one for all who can have a link. Returns
// the others.
std::vector<char> Planner::serve_those_with_links(RosterTrials& trials) {
  const std::vector<char> is_left_out = trials.seat_everyone();
  const bool has_links = std::count(search_.links().begin(), search_.links().end(), true) > 0;
  if (!has_links || !Neighbourhood(problem_, search_.links(), is_left_out).is_local()) return is_left_out;
  Search::Pace pace = effort_->descent;
  pace.takes_any_plan = true;
  pace.give_up_s = kTimeForEveryone * deadline_s_;
  search_.descend(pace);
  return is_left_out;
}

// Leaves the problem and the search at the best roster.
void Planner::run_admission(RosterTrials trials, const Applicants& applicants, bool was_cut_short) {
  AdmissionPace pace = trials.pace(was_cut_short);
  if (is_part_) pace.most_idle_blocks /= 2;  // all the rest are waiting
  Admission admission;
  trials.return_to(admission.run(trials, pace, problem_.frame.users, applicants.ranks, applicants.served_before));
}

// A planner of the neighbourhood alone chooses whom to serve there. Lays its plan over `miss`, and returns the users
// that it turns away.
std::vector<char> Planner::plan_neighbourhood(const Hints& hints, const Applicants& applicants,
                                              std::vector<char> is_troubled, Solution& miss) {
  Neighbourhood neighbourhood(problem_, miss.links, is_troubled);
  Call call = call_;
  call.deadline_s = kTimeForNeighbourhood * (deadline_s_ - control_.elapsed_s());
  Progress unwatched;
  Planner part(neighbourhood.frame(miss), call, unwatched);
  part.is_part_ = true;
  part.effort_ = effort_;  // so that what fits there is judged alike here
  part.serve_most(hints, applicants);
  const Ending ending = part.end();
  if (ending.interrupted) control_.interrupt();
  ending_.timed_out |= ending.timed_out;
  if (!part.search_.best.is_feasible) return is_troubled;
  neighbourhood.lay_over(part.problem_, part.search_.best, miss);
  for (int u = 0; u < problem_.users; ++u)
    is_troubled[u] = !applicants.served[problem_.user_of[u]] && (is_troubled[u] || !ending.timed_out);
  return is_troubled;
}

void Planner::admit_locally(const Hints& hints, const Applicants& applicants, const std::vector<char>& is_troubled,
                            const RosterTrials& trials) {
  Solution miss = search_.best;
  const auto admit_all_but = [&](const std::vector<char>& is_barred) {
    RosterTrials informed = trials;
    informed.expect(miss, is_barred);
    run_admission(informed, applicants, false);
  };
  // If time may run out, the rest get their plan first.
  Candidate of_the_rest;
  if (deadline_s_ < kInfinity) {
    admit_all_but(is_troubled);
    if (control_.should_stop()) return;
    if ((of_the_rest = search_.best).is_feasible) miss = of_the_rest;
  }
  const std::vector<double> their_rates = problem_.rate;
  admit_all_but(plan_neighbourhood(hints, applicants, is_troubled, miss));
  const auto dropped = [](const std::vector<double>& rates) { return std::count(rates.begin(), rates.end(), 0.0); };
  const bool is_unfinished = ending_.timed_out || control_.stopped();
  const bool has_lost = of_the_rest.is_feasible && is_unfinished && dropped(problem_.rate) > dropped(their_rates);
  if (search_.best.is_feasible && !has_lost) return;
  search_.best = of_the_rest;
  problem_.rate = their_rates;
}

void Planner::serve_some(const Hints& hints, const Applicants& applicants) {
  const Candidate& best = search_.best;
  const bool looks_closer = !effort_->is_small && !is_part_;
  RosterTrials trials(context_, *effort_, problem_, solver_, search_);
  std::vector<char> is_troubled(problem_.users);
  if (looks_closer && !best.exists() && !control_.stopped()) is_troubled = serve_those_with_links(trials);
  if (!best.is_feasible || std::count(is_troubled.begin(), is_troubled.end(), true) > 0) {
    const bool was_cut_short = control_.stopped() && !best.exists();
    go_on();
    *context_.progress = {"admitting users", 0};
    if (best.exists()) trials.mark_troubled(is_troubled);
    if (looks_closer && best.exists() && Neighbourhood(problem_, best.links, is_troubled).is_local())
      admit_locally(hints, applicants, is_troubled, trials);
    else
      run_admission(trials, applicants, was_cut_short);
  }
  for (int u = 0; u < problem_.users; ++u) applicants.served[problem_.user_of[u]] = problem_.is_wanted(u);
  if (!best.is_feasible || control_.stopped()) return;
  search_.resume();
  search_.descend(effort_->descent);
}

Ending Planner::beamform() {
  if (!prepare() || ending_.infeasible) return end();
  const Schedule all(problem_.links.size(), true);
  raise_ceilings(false, [&] { solver_.solve(all, kBestBeams, false, search_.best); });
  return end();
}

int Planner::link_count() const {
  const Candidate& plan = search_.best;
  return plan.is_feasible ? static_cast<int>(std::count(plan.links.begin(), plan.links.end(), true)) : 0;
}

void Planner::write(const Output& output) {
  const Candidate& plan = search_.best;
  if (!plan.is_feasible) return;
  solver_.fleet.write_beams(plan.aims, plan.amplitudes, output.beams);
  std::int64_t* next = output.links;
  for (int k = 0; k < size_of(plan.aims); ++k)
    for (int slot : plan.aims[k]->slots) *next++ = problem_.callers_pair(problem_.links[problem_.link_at(k / 2, slot)]);
  for (int u = 0; u < problem_.users; ++u)
    output.rate_prices_w[problem_.user_of[u]] = plan.users[u].rate_price * std::log(2.0) * problem_.unit_w;
  for (int l = 0; l < problem_.satellites; ++l) output.budget_prices[problem_.satellite_of[l]] = plan.prices.budget[l];
}

}  // namespace leofast::network
