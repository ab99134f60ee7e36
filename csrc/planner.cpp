// Plans a frame of the coherent model: the links and the downlink beams of least total power. It scales the frame,
// tries the proofs of infeasibility that need no search, and runs a method from search/, whose beams come from solver/.
// On request it then proves a gap (proof/), or chooses whom to serve (admission/).
#include "planner.hpp"

#include <stdexcept>

namespace leofast {
namespace {

constexpr bool kMayShed = true;

}  // namespace

void Planner::load(const FrameView& frame, Problem::Use use) {
  if (frame.satellites > kMaxSatellites || frame.users > kMaxUsers)
    throw std::invalid_argument("the frame is too large");
  problem_.load(frame, use);
  diagnosis_.reset(problem_.users, problem_.satellites);
  matching_.prepare(problem_);
  solution_.reset(problem_);
  iterates_.clear();
  admitted_ = nullptr;
  first_plan_.clear();
}

int Planner::thread_count(const Call& call) const {
  return problem_.users < tuning::kLeastUsersForThreads ? 1 : std::clamp(call.threads, 1, batches_of(problem_.users));
}

template <class Work>
Result Planner::run(const FrameView& frame, Problem::Use use, const Call& call, const Work& work) {
  control_.start(call.deadline_s, call.interrupt_check);
  load(frame, use);
  Result result;
  result.found = problem_.users == 0;
  if (result.found) return result;
  result.infeasible =
      use == Problem::Use::kPlanning && proves_without_search(problem_, matching_, solution_.links, diagnosis_);
  if (!result.infeasible && problem_.compute_grams(control_)) {
    ThreadPool workers(thread_count(call));
    const Context context = {&problem_, &control_, &workers};
    solver_.prepare(context);
    work(context, result);
  }
  result.interrupted = control_.interrupted();
  result.timed_out = control_.stopped();
  return result;
}

void Planner::write(const Problem& problem, const Output& output, Result& result) const {
  const Complex* coefficients = solution_.coefficients.data();
  for (int u = 0; u < problem.users; ++u) {
    for (int l : solution_.links[u])
      for (int along = 0; along < problem.users; ++along)
        problem.add_to_beam(l, u, along, *coefficients++, output.beams);
    output.rate_prices_w[problem.user_of[u]] = solution_.marginal_cost[u] * std::log(2.0) * problem.unit_w;
  }
  for (int l = 0; l < problem.satellites; ++l) {
    double load = 0;
    for (int u = 0; u < problem.users; ++u) load += solution_.power[problem.pair(l, u)];
    // The barrier leaves a small multiplier even on a budget that does not bind.
    if (load > 0.999 * problem.budget[l])
      output.budget_prices[problem.satellite_of[l]] = solution_.multipliers.budget[l];
  }
  result.found = true;
  result.objective_w = solution_.objective * problem.unit_w;
}

// Writes the plan, or finds how far its links are from one.
void Planner::finish(const Output& output, Result& result) {
  if (!solution_.within_budgets && !control_.stopped()) {
    solver_.approach_budgets(solution_.links, solution_);
    if (!solution_.within_budgets && !control_.stopped()) explain_miss(problem_, solution_, diagnosis_);
  }
  if (!solution_.within_budgets) return;
  result.infeasible = false;
  write(problem_, output, result);
}

// Runs the quick search, and then the proof of a gap if one is wanted and could add anything.
Stop Planner::search(const Context& context, const Request& request, PricedSettings settings, Result& result) {
  settings.credits_w = request.credits_w;
  Stop stop = priced_.run(settings, solution_);
  double bound = priced_.lower_bound();
  if (request.proof.is_wanted() && (stop == Stop::kSettled || (is_undecided(stop) && !settings.is_tentative)))
    stop = prover_.run(context, solver_, request.proof, solution_, bound);
  result.lower_bound_w = bound * context.problem->unit_w;
  result.stop = stop;
  return stop;
}

void Planner::plan_everyone(const Context& context, const Request& request, const PricedSettings& settings,
                            const Output& output, Result& result) {
  solver_.prepare(context);
  matching_.prepare(problem_);
  priced_.prepare(context, solver_, matching_);
  const Stop stop = search(context, request, settings, result);
  result.infeasible = stop == Stop::kRefuted || stop == Stop::kCrowded;
  if (stop == Stop::kCrowded || stop == Stop::kLooksCrowded)
    return explain_crowding(problem_, solution_.multipliers, Cause::kCrowding, diagnosis_);
  // Another solve would lower the reported shortfall, but that is worth its time only for a near miss in a small frame.
  const bool is_rough =
      problem_.users > tuning::kFewUsers || priced_.excess() > tuning::kNearMiss * problem_.most_radiated;
  const bool has_cause = solution_.has_beams() || stop == Stop::kNoBeams;
  if (!solution_.within_budgets &&
      (control_.stopped() ? request.proof.is_wanted() && solution_.has_beams() : is_rough && has_cause))
    return explain_miss(problem_, solution_, diagnosis_);
  if (first_plan_.count() == problem_.users && !solution_.within_budgets) return;
  if (solution_.within_budgets && is_beaten(problem_, request)) return;
  finish(output, result);
}

Result Planner::priced(const FrameView& frame, const Call& call, const Request& request, const Output& output,
                       const Candidates* candidates) {
  control_.start(call.deadline_s, call.interrupt_check);
  load(frame, Problem::Use::kPlanning);
  Result result;
  result.found = problem_.users == 0;
  result.infeasible = !result.found && proves_without_search(problem_, matching_, solution_.links, diagnosis_);
  const bool has_work = !result.found && (candidates || !result.infeasible);
  if (has_work && call.deadline_s < kInfinity) {
    secure_first_plan(frame, candidates);
    result.first_plan = {work(), first_plan_.count()};
  }
  if (has_work && problem_.compute_grams(control_)) {
    ThreadPool workers(thread_count(call));
    const Context context = {&problem_, &control_, &workers};
    if (candidates && first_plan_.count() < problem_.users)
      plan_most(context, request, *candidates, output, result);
    else
      plan_everyone(context, request, {candidates != nullptr}, output, result);
  }
  const bool sends_first_plan = !result.found && first_plan_.count() > 0;
  if (sends_first_plan) write_first_plan(output, result);
  if (candidates && result.found) {
    std::fill_n(candidates->served, frame.users, true);
    for (int u : problem_.user_of) candidates->served[u] = !admitted_ || (*admitted_)[u] != AdmissionStatus::kOut;
    if (sends_first_plan) first_plan_.mark_served(candidates->served);
  }
  result.interrupted = control_.interrupted();
  result.timed_out = control_.stopped();
  return result;
}

// Time is held back to write and recheck the first plan, and after it a plan in which every satellite is full. A pass
// over the whole frame takes as long as one link on each satellite.
void Planner::secure_first_plan(const FrameView& frame, const Candidates* candidates) {
  const double per_link_s = tuning::kFinishingTime_s * frame.users * frame.antennas;
  const double deadline_s = control_.deadline_s() - per_link_s * frame.satellites;
  const double links = std::accumulate(&problem_.capacity[0], &problem_.capacity[0] + problem_.satellites, 0.0);
  control_.set_deadline(deadline_s);
  first_plan_.find(problem_, candidates, control_, per_link_s);
  control_.set_deadline(deadline_s - per_link_s * links);
}

// Returns whether the first plan is better than the search's. Credits make a costlier plan the better one.
bool Planner::is_beaten(const Problem& problem, const Request& request) const {
  return first_plan_.beats(problem, request.credits_w ? 0 : solution_.total_cost(problem));
}

void Planner::write_first_plan(const Output& output, Result& result) {
  first_plan_.write(output.beams);
  const bool serves_everyone = first_plan_.count() == problem_.users;
  if (serves_everyone) diagnosis_.reset(problem_.users, problem_.satellites);
  result.lower_bound_w =
      std::max(first_plan_.lower_bound() * problem_.unit_w, serves_everyone ? result.lower_bound_w : 0);
  result.found = true;
  result.has_prices = false;
}

// The order of the work does not depend on how long the deadline is, so a longer one only adds to it.
void Planner::plan_most(const Context& context, const Request& request, const Candidates& candidates,
                        const Output& output, Result& result) {
  const auto serves_everyone = [&](bool is_tentative) {
    if (result.infeasible || control_.stopped()) return false;
    diagnosis_.reset(problem_.users, problem_.satellites);
    solution_.reset(problem_);
    plan_everyone(context, request, {kMayShed, is_tentative}, output, result);
    if (result.found) admitted_ = nullptr;
    return result.found;
  };
  // A search that fails is slow, so under a deadline it waits until admission control has a plan for most users.
  const bool has_deadline = control_.deadline_s() < kInfinity, is_small = problem_.users <= tuning::kLargeForDeadline;
  if ((is_small || !has_deadline) && serves_everyone(/*is_tentative=*/has_deadline)) return;
  if (control_.stopped()) return;
  trials_.begin(context, solver_, matching_, priced_);
  admitted_ =
      &admission_.run(trials_, trials_.effort(), problem_.callers_users(), candidates.ranks, candidates.served_before);
  const bool is_partial = trials_.kept_count() < problem_.users;
  if (has_deadline && (is_partial || is_small) && serves_everyone(/*is_tentative=*/false)) return;
  if (trials_.kept_count() == 0) return;
  if (!is_partial) diagnosis_.reset(problem_.users, problem_.satellites);

  const Context part = trials_.take_kept(solution_);
  search(part, request, {kMayShed, /*is_tentative=*/false, &trials_.kept_guess()}, result);
  if (!is_beaten(*part.problem, request)) write(*part.problem, output, result);
}

Result Planner::adapt(const FrameView& frame, const Call& call, const Start& start, bool seeks_proof,
                      const Output& output) {
  return run(frame, Problem::Use::kPlanning, call, [&](const Context& context, Result& result) {
    start_.reset(problem_);
    for (int l = 0; l < problem_.satellites; ++l) {
      start_.multipliers.budget[l] = start.budget_prices[problem_.satellite_of[l]];
      for (int u = 0; u < problem_.users; ++u)
        if (start.links[problem_.callers_pair(l, u)] && problem_.usable[u].has(l))
          start_.links[u] = start_.links[u].with(l);
    }
    priced_.prepare(context, solver_, matching_);
    result.infeasible =
        seeks_proof ? priced_.refutes(start_, solution_) : priced_.adapt(start_, solution_) == Stop::kRefuted;
    result.lower_bound_w = priced_.lower_bound() * problem_.unit_w;
    if (!seeks_proof && solution_.within_budgets) write(problem_, output, result);
  });
}

Result Planner::reweighted(const FrameView& frame, const Call& call, const ReweightingSettings& settings,
                           const Output& output) {
  return run(frame, Problem::Use::kPlanning, call, [&](const Context& context, Result& result) {
    reweighted_.prepare(context, solver_, matching_);
    result.infeasible = reweighted_.run(settings, solution_);
    const double unit_w = problem_.unit_w;
    for (const Iterate& at : reweighted_.iterates())
      iterates_.push_back(
          {at.objective * unit_w, at.radiated * unit_w, at.penalty * unit_w, at.excess_links, at.subproblems});
    finish(output, result);
  });
}

Result Planner::beamform(const FrameView& frame, const Call& call, const Output& output) {
  return run(frame, Problem::Use::kPlanning, call, [&](const Context& context, Result& result) {
    result.infeasible = solver_.decide(problem_.usable, nullptr, tuning::kBeamTolerance, solution_).infeasible;
    solution_.links = problem_.usable;
    finish(output, result);
    if (result.found || result.infeasible || control_.stopped()) return;
    priced_.prepare(context, solver_, matching_);
    result.infeasible = priced_.proves_infeasible(solution_);
  });
}

Result Planner::screen(const FrameView& frame) {
  load(frame, Problem::Use::kPlanning);
  Result result;
  result.infeasible = proves_without_search(problem_, matching_, solution_.links, diagnosis_);
  return result;
}

void Planner::load_subproblem(const Subproblem& subproblem, int callers_users) {
  weights_.penalty = subproblem.penalty_w / problem_.unit_w;
  weights_.per_power.resize(problem_.satellites * problem_.users);
  lambda_.resize(kSegments * problem_.users);
  for (int u = 0; u < problem_.users; ++u) {
    for (int l = 0; l < problem_.satellites; ++l)
      weights_.per_power[problem_.pair(l, u)] =
          problem_.usable[u].has(l) ? subproblem.weights[problem_.callers_pair(l, u)] / problem_.budget[l] : 0;
    for (int s = 0; subproblem.lambda && s < kSegments; ++s)
      lambda_[s * problem_.users + u] = subproblem.lambda[s * callers_users + problem_.user_of[u]];
  }
}

Result Planner::subproblem(const FrameView& frame, const Call& call, const Subproblem& subproblem,
                           const Output& output) {
  return run(frame, Problem::Use::kSubproblem, call, [&](const Context&, Result& result) {
    load_subproblem(subproblem, frame.users);
    for (int u = 0; u < problem_.users; ++u) {
      double gain = 0;
      for (int l : problem_.usable[u]) gain += problem_.gain(l, u);
      if ((result.infeasible = gain == 0)) return;
    }
    const BeamSolver::Verdict verdict =
        subproblem.lambda ? solver_.decide_linearised(weights_, lambda_, tuning::kBeamTolerance, solution_)
                          : solver_.decide(problem_.usable, &weights_, tuning::kBeamTolerance, solution_);
    result.infeasible = verdict.infeasible;
    result.report = verdict.report;
    result.lower_bound_w = verdict.report.dual * problem_.unit_w;
    if (solution_.within_budgets) write(problem_, output, result);
  });
}

Result Planner::newton_step(const FrameView& frame, const Subproblem& subproblem, double barrier_w, double* point,
                            const Output& output) {
  return run(frame, Problem::Use::kSubproblem, {}, [&](const Context&, Result& result) {
    load_subproblem(subproblem, frame.users);
    Solution at = solution_;
    const auto for_each_variable = [&](Solution& solution, const auto& visit) {
      for (int l = 0; l < problem_.satellites; ++l) {
        visit(solution.multipliers.budget[l], point[problem_.satellite_of[l]], problem_.unit_w * problem_.budget[l]);
        visit(solution.multipliers.count[l], point[frame.satellites + problem_.satellite_of[l]], problem_.unit_w);
      }
      for (int s = 0; s < kSegments; ++s)
        for (int u = 0; u < problem_.users; ++u)
          visit(solution.rate_multipliers[s * problem_.users + u],
                point[2 * frame.satellites + s * frame.users + problem_.user_of[u]], problem_.unit_w);
    };
    for_each_variable(at, [](double& own, double callers, double unit) { own = callers / unit; });
    if (!solver_.newton_step(weights_, lambda_, barrier_w / problem_.unit_w, at, solution_)) return;
    for_each_variable(solution_, [](double own, double& callers, double unit) { callers = own * unit; });
    write(problem_, output, result);
  });
}

}  // namespace leofast
