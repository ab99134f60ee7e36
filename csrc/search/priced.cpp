#include "search/priced.hpp"
#ifdef TRACE
#include <cstdio>
#include <cstdlib>
#endif

namespace leofast {
namespace {

#ifdef TRACE
double knob(const char* name, double value) { return getenv(name) ? atof(getenv(name)) : value; }
#else
constexpr double knob(const char*, double value) { return value; }
#endif

constexpr double kTrialTolerance = 1e-5, kFinalTolerance = 1e-7;
constexpr double kLeastGain = 2e-5;  // relative; a trial must save this much
constexpr double kFirstCeiling = 3, kCeilingGrowth = 30, kLastCeiling = 1e7;
constexpr int kMostTrials = 600;

// A solve takes time as U^4, so large frames get few. Counting work, and not time, keeps plans reproducible.
int allowance(const Problem& problem, int most, int least) {
  const double size = problem.users / 16.0;
  return static_cast<int>(std::clamp(most / (size * size * size), 1.0 * least, 1.0 * most));
}

}  // namespace

void Priced::prepare(const Context& context, BeamSolver& solver, Cover& cover) {
  context_ = context;
  solver_ = &solver;
  cover_ = &cover;
  const Problem& problem = *context.problem;
  market_.prepare(context);
  moves_.prepare(context);
  bound_.prepare(context, market_, solver.streams());
  for (Solution* solution : {&leader_, &trial_, &damped_}) solution->reset(problem);
  schedule_.resize(problem.users);
  base_.resize(problem.users);
  fees_.resize(problem.users * problem.satellites);
  score_.resize(problem.users * problem.satellites);
  tried_.reserve(4 * kMostTrials);
}

Priced::Findings Priced::run(const PricedSettings& settings, Solution& plan) {
  const Problem& problem = *context_.problem;
  settings_ = settings;
  deadline_s_ = context_.control->deadline_s();
  context_.control->set_deadline(std::min(deadline_s_, settings.give_up_s));
  plan_ = &plan;
  plan_merit_ = leader_merit_ = kInfinity;
  findings_ = {bound_.unhindered()};
  ceiling_ = knob("CEIL", kFirstCeiling);
  tried_.clear();
  set_fees(settings.credits_w);
  make_first_schedule();

  for (bool tried_proof = false;; raise_ceiling()) {
    trials_left_ = allowance(problem, settings.first_plan_only ? kMostTrials / 10 : kMostTrials, 4);
    run_rounds();
    if (!has_plan() && !tried_proof && !is_done()) {
      tried_proof = true;
      if ((findings_.infeasible = proves_infeasible(leader_))) break;
    }
    run_moves();
    if (is_done() || leader_.within_budgets || ceiling_ > kLastCeiling) break;
  }
  if (!has_plan()) {
    plan = leader_;
    return findings_;
  }
  if (is_done()) return findings_;

  trial_.start_from(plan);
  solver_->solve(plan.links, nullptr, kStrictBudgets, {kFinalTolerance}, trial_);
  if (trial_.within_budgets && trial_.cost < plan.cost * (1 + kFinalTolerance)) std::swap(plan, trial_);
  double total = plan.cost;
  for (int u = 0; u < problem.users; ++u) total += problem.handover_cost(u, plan.links[u]);
  if (findings_.bound < 0.998 * total)
    findings_.bound = std::max(findings_.bound, bound_.below(plan, total, allowance(problem, 12, 2)));
  return findings_;
}

bool Priced::proves_infeasible(const Solution& miss) {
  const Problem& problem = *context_.problem;
  if (bound_.proves_infeasible(miss, allowance(problem, settings_.first_plan_only ? 6 : 60, 3))) return true;
  if (problem.two_segments || problem.users > 64) return false;
  // Interference that no power overcomes shows best with every link on, where one segment makes the problem convex.
  trial_.reset(problem);
  return solver_->decide(problem.usable, nullptr, 1e-3, trial_).infeasible;
}

bool Priced::is_done() const { return context_.control->stopped() || (settings_.first_plan_only && has_plan()); }

void Priced::set_fees(const double* credits_w) {
  const Problem& problem = *context_.problem;
  for (int u = 0; u < problem.users; ++u)
    for (int l = 0; l < problem.satellites; ++l)
      fees_[u * problem.satellites + l] = (problem.kept[u].has(l) ? 0 : problem.handover) -
                                          (credits_w ? credits_w[problem.callers_pair(l, u)] / problem.unit_w : 0);
}

double Priced::fees_of(const Schedule& links) const {
  double sum = 0;
  for (int u = 0; u < context_.problem->users; ++u) sum += sum_over(links[u], &fees_[u * context_.problem->satellites]);
  return sum;
}

// One link each, then the links of the previous plan that still fit, then new links while they repay their fees.
void Priced::make_first_schedule() {
  const Problem& problem = *context_.problem;
  for (int u = 0; u < problem.users; ++u)
    for (int l = 0; l < problem.satellites; ++l)
      score_[problem.pair(l, u)] = problem.gain(l, u) * (problem.kept[u].has(l) ? 4 : 1);
  Schedule& links = leader_.links;
  cover_->find(score_, links);
  int room[kMaxSatellites];
  std::copy(problem.capacity.begin(), problem.capacity.end(), room);
  for (SatelliteSet set : links) --room[*set];
  for (bool added = true; added;) {
    added = false;
    for (int u = 0; u < problem.users; ++u) {
      double gain = 0;
      for (int l : links[u]) gain += problem.gain(l, u);
      int best = SatelliteSet::kNone;
      for (int l : problem.usable[u] - links[u]) {
        const double saving = std::expm1(problem.rate[u]) * (1 / gain - 1 / (gain + problem.gain(l, u)));
        if (room[l] > 0 && saving > fees_[u * problem.satellites + l] &&
            (best < 0 || score_[problem.pair(l, u)] > score_[problem.pair(best, u)]))
          best = l;
      }
      if (best < 0) continue;
      links[u] = links[u].with(best);
      --room[best];
      added = true;
    }
  }
}

bool Priced::is_new(const Schedule& links) {
  std::uint64_t hash = 0;
  for (SatelliteSet set : links) hash = (hash ^ (hash >> 29)) * 0xBF58476D1CE4E5B9ULL + set.hash();
  if (tried_.size() == tried_.capacity() || std::find(tried_.begin(), tried_.end(), hash) != tried_.end()) return false;
  tried_.push_back(hash);
  return true;
}

// Solves `schedule_`, giving up once its merit is known to exceed `cutoff`. Returns whether it became the leader.
bool Priced::try_schedule(const Solution& start, double cutoff) {
  --trials_left_;
  ++findings_.schedules_tried;
  const double fees = fees_of(schedule_);
  trial_.start_from(start);
  const Report report = solver_->solve(schedule_, nullptr, ceiling_, {kTrialTolerance, cutoff - fees, 30}, trial_);
  const double merit = trial_.objective + fees;
#ifdef TRACE
  if (getenv("STRACE"))
    fprintf(stderr, "  trial %d outcome %d its %d merit %.1f dual %.1f within %d lead %.1f\n",
            findings_.schedules_tried, (int)report.outcome, report.iterations, merit * context_.problem->unit_w,
            (report.dual + fees) * context_.problem->unit_w, trial_.within_budgets,
            leader_merit_ * context_.problem->unit_w);
#endif
  unbounded_ = report.outcome == Outcome::kUnbounded;
  if (trial_.within_budgets && merit < plan_merit_) {
    *plan_ = trial_;
    plan_merit_ = merit;
    context_.control->set_deadline(deadline_s_);
  }
  if (!(merit < leader_merit_)) return false;
  leader_ = trial_;
  leader_merit_ = merit;
  return true;
}

void Priced::run_rounds() {
  const Problem& problem = *context_.problem;
  const bool is_first = findings_.schedules_tried == 0;
  if (leader_.has_beams()) damped_.start_from(leader_);
  for (int round = 0, idle = 0; round < 20 && idle < knob("IDLE", 2) && trials_left_ > 0 && !is_done(); ++round) {
    if (!market_.open(damped_.prices, damped_.noise, fees_, leader_.links)) return;
    const double relaxed = market_.clear(false);
    // At no prices and no interference, the assignment is a relaxation of the frame.
    if (is_first && round == 0) findings_.bound = std::max(findings_.bound, relaxed - 1e-9 * std::abs(relaxed));
    if (!market_.round(schedule_)) schedule_ = leader_.links;
    if (!is_new(schedule_) && leader_.has_beams()) return;
    idle = try_schedule(leader_.has_beams() ? leader_ : damped_, kInfinity) ? 0 : idle + leader_.has_beams();
    if (unbounded_) {
      // Its prices have run away; all that they say is who suffers from interference.
      double most = 0;
      for (double price : trial_.prices.interference) most = std::max(most, price);
      for (int k = 0; k < kSegments * problem.users && most > 0 && most < kInfinity; ++k)
        damped_.prices.interference[k] =
            2 * damped_.prices.interference[k] + findings_.bound * trial_.prices.interference[k] / most;
      continue;
    }
    if (!trial_.has_beams()) continue;
    const double weight = is_first && round == 0 ? 1 : knob("DAMP", 0.5);
    for (int k = 0; k < kSegments * problem.users; ++k) {
      damped_.prices.interference[k] += weight * (trial_.prices.interference[k] - damped_.prices.interference[k]);
      damped_.noise[k] += weight * (trial_.noise[k] - damped_.noise[k]);
    }
    for (int l = 0; l < problem.satellites; ++l) {
      double& price = damped_.prices.budget[l];
      price = (1 + price) * std::pow((1 + trial_.prices.budget[l]) / (1 + price), knob("BDAMP", 0.4)) - 1;
    }
  }
}

void Priced::run_moves() {
  const Problem& problem = *context_.problem;
  for (bool improved = leader_.has_beams(); improved && trials_left_ > 0 && !is_done();) {
    improved = false;
    // The estimates are off by an amount that grows with the part that interference and budgets play.
    double coupling = 0;
    for (int k = 0; k < kSegments * problem.users; ++k)
      coupling += leader_.prices.interference[k] * (leader_.noise[k] - 1);
    const double least_gain = kLeastGain * leader_.objective;
    damped_.start_from(leader_);
    base_ = leader_.links;
    if (!market_.open(damped_.prices, damped_.noise, fees_, base_)) return;
    int patience = knob("PAT", 25);
    for (const Moves::Move& move :
         moves_.find(market_, leader_, ceiling_, knob("MARGIN", 0.05) * coupling / problem.users - least_gain)) {
      schedule_ = base_;
      for (int k = 0; k < move.length; ++k) schedule_[move.changes[k]->user] = move.changes[k]->offer->links;
      if (!is_new(schedule_)) continue;
#ifdef TRACE
      if (getenv("STRACE")) fprintf(stderr, "move len %d est %.1f", move.length, move.estimate * problem.unit_w);
#endif
      improved = try_schedule(leader_, leader_merit_ - least_gain);
      if (improved || --patience == 0 || trials_left_ <= 0 || is_done()) break;
    }
  }
}

// The leader exceeds a budget: make that dearer, and judge every schedule anew.
void Priced::raise_ceiling() {
  ceiling_ *= kCeilingGrowth;
  tried_.clear();
  if (!leader_.has_beams()) return;
  schedule_ = leader_.links;
  is_new(schedule_);
  leader_merit_ = kInfinity;
  try_schedule(leader_, kInfinity);
  if (plan_merit_ < leader_merit_) {
    leader_ = *plan_;
    leader_merit_ = plan_merit_;
  }
}

}  // namespace leofast
