#include "search/priced.hpp"

#include <utility>

namespace leofast {
namespace {

constexpr double kTrialTolerance = 1e-5, kFinalTolerance = 1e-7;
constexpr double kFirstCeiling = 3, kCeilingGrowth = 30, kLastCeiling = 1e7;
constexpr double kWeakCoupling = 0.04;  // the gap to the bound without interference
constexpr int kMostTrials = 600, kFewUsers = 24;

// Rounds.
constexpr int kMostRounds = 20, kMostIdleRounds = 2;
constexpr double kDamping = 0.5, kBudgetDamping = 0.4;

// Moves.
constexpr double kLeastGain = 2e-5;        // of the objective
constexpr double kEstimateError = 0.01;    // of a user's part of the interference's cost
constexpr double kNeighbourMargin = 0.03;  // of a user's cost
constexpr int kPatience = 12;              // trials in a row that fail
constexpr int kTinyFrame = 20;             // links

// Restarts. Work is counted in iterations of the solver.
constexpr double kShake = 0.4, kPromisePerRestart = 0.002, kMostIdleRestarts = 6;
constexpr int kRestartWork = 250, kMarketWork = 8;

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
  for (Solution* solution : {&leader_, &champion_, &trial_, &damped_}) solution->reset(problem);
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
  ceiling_ = kFirstCeiling;
  tried_.clear();
  set_fees(settings.credits_w);
  make_first_schedule();

  search();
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
  findings_.bound = bound_.below(plan, total, findings_.bound, allowance(problem, 24, 4));
  return findings_;
}

// A short proof is tried as soon as the budgets look far too small, and a long one only when the search has failed.
void Priced::search() {
  const Problem& problem = *context_.problem;
  const bool is_thorough = !settings_.first_plan_only;
  bool tried_short_proof = false;
  const auto is_far_off = [&](double excess) {
    return !has_plan() && leader_excess() > excess * problem.most_radiated;
  };
  const auto is_shortly_refuted = [&] {
    if (is_done() || std::exchange(tried_short_proof, true)) return false;
    return findings_.infeasible = bound_.proves_infeasible(leader_, allowance(problem, 12, 3));
  };
  do {
    trials_left_ = allowance(problem, is_thorough ? kMostTrials : kMostTrials / 10, 4);
    work_ = 0;
    run_rounds();
    if (is_far_off(0.1) && (!is_thorough || is_shortly_refuted())) return;
    const double merit_by_prices = leader_merit_;
    run_moves();
    if (is_far_off(0.02) && (!is_thorough || is_shortly_refuted())) return;
    const bool prices_misled = leader_merit_ < merit_by_prices - 1e-3 * leader_.objective;
    if (is_thorough && (prices_misled || !has_plan() || nonlinearity() > 0.1)) run_restarts();
  } while (!is_done() && !leader_.within_budgets && raise_ceiling());
  if (is_thorough && !has_plan() && !is_done()) findings_.infeasible = proves_infeasible(leader_);
}

// The power by which the leader exceeds the budgets.
double Priced::leader_excess() const {
  return leader_.has_beams() ? (leader_.objective - leader_.cost) / ceiling_ : kInfinity;
}

bool Priced::proves_infeasible(const Solution& miss) {
  const Problem& problem = *context_.problem;
  if (bound_.proves_infeasible(miss, allowance(problem, 200, 3))) return true;
  if (problem.two_segments || problem.users > 64) return false;
  // Interference that no power overcomes shows best with every link on, where one segment makes the problem convex.
  trial_.reset(problem);
  return solver_->decide(problem.usable, nullptr, 1e-3, trial_).infeasible;
}

// The mean square of SINR / (1 + SINR): 0 where power is linear in the rate, and near 1 where beams must null each
// other.
double Priced::nonlinearity() const {
  double sum = 0;
  for (double rate : context_.problem->rate) sum += std::expm1(-rate) * std::expm1(-rate);
  return sum / context_.problem->users;
}

// Interference and budgets add so little to the leader's cost that prices rank all schedules well.
bool Priced::is_weakly_coupled() const {
  return leader_.within_budgets && leader_merit_ - findings_.bound < kWeakCoupling * leader_.objective;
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
  const Report report = solver_->solve(schedule_, nullptr, ceiling_,
                                       {kTrialTolerance, cutoff - fees, allowance(*context_.problem, 30, 10)}, trial_);
  const double merit = trial_.objective + fees;
  work_ += report.iterations;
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
  for (int round = 0, idle = 0; round < kMostRounds && idle < kMostIdleRounds && trials_left_ > 0 && !is_done();
       ++round) {
    if (round > 0 && is_weakly_coupled() && problem.users <= kFewUsers) return;  // moves will do, and cost less
    if (!market_.open(damped_.prices, damped_.noise, fees_, leader_.links)) return;
    const double relaxed = market_.clear();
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
    const double weight = is_first && round == 0 ? 1 : kDamping;
    for (int k = 0; k < kSegments * problem.users; ++k) {
      damped_.prices.interference[k] += weight * (trial_.prices.interference[k] - damped_.prices.interference[k]);
      damped_.noise[k] += weight * (trial_.noise[k] - damped_.noise[k]);
    }
    for (int l = 0; l < problem.satellites; ++l) {
      double& price = damped_.prices.budget[l];
      price = (1 + price) * std::pow((1 + trial_.prices.budget[l]) / (1 + price), kBudgetDamping) - 1;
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
    const double dearness = std::max(1.0, 1.0 * problem.users / kFewUsers);  // of a trial
    const double least_gain = kLeastGain * dearness * dearness * leader_.objective;
    damped_.start_from(leader_);
    base_ = leader_.links;
    if (!market_.open(damped_.prices, damped_.noise, fees_, base_)) return;
    work_ += kMarketWork;
    const double neighbour_margin =
        is_weakly_coupled() ? kNeighbourMargin * leader_.objective / problem.users : kInfinity;
    // In a tiny frame trials are so quick that no estimate need be trusted.
    const bool tries_all = problem.users * problem.satellites <= kTinyFrame && !is_weakly_coupled();
    const double limit = tries_all ? Market::kUnaffordable / 2 : kEstimateError * coupling / problem.users - least_gain;
    int patience = tries_all ? kMostTrials : kPatience;
    for (const Moves::Move& move : moves_.find(market_, leader_, ceiling_, limit, neighbour_margin)) {
      schedule_ = base_;
      for (int k = 0; k < move.length; ++k) schedule_[move.changes[k]->user] = move.changes[k]->offer->links;
      if (!is_new(schedule_)) continue;
      improved = try_schedule(leader_, leader_merit_ - least_gain);
      if (improved || --patience == 0 || trials_left_ <= 0 || is_done()) break;
    }
  }
}

// Where prices promise much more than the moves delivered, the leader may be a poor local optimum. Shaken prices give
// other schedules to descend from.
void Priced::run_restarts() {
  const Problem& problem = *context_.problem;
  std::uint64_t state = tried_.size();
  const auto shake = [&] {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    return std::exp(kShake * (static_cast<double>(state >> 11) * 0x1p-52 - 1));
  };
  if (!leader_.has_beams() || is_weakly_coupled()) return;
  const double smallness = std::clamp(12.0 / problem.users, 0.5, 2.0);
  const double most_work =
      kRestartWork * smallness * smallness * (1 + 30 * std::min(nonlinearity(), 0.3)) * (has_plan() ? 1 : 3);
  for (int restart = 0, idle = 0, patience = 1; idle < patience && work_ < most_work && trials_left_ > 0 && !is_done();
       ++restart) {
    damped_.start_from(leader_);
    if (restart > 0) {
      for (double& price : damped_.prices.budget) price = std::max(std::pow(1 + price, 0.7) * shake() - 1, 0.0);
      for (double& price : damped_.prices.interference) price *= shake() * shake();
    }
    if (!market_.open(damped_.prices, damped_.noise, fees_, leader_.links)) return;
    market_.clear();
    work_ += 2 * kMarketWork;
    if (restart == 0) {
      double relaxed = market_.simplex().objective();
      for (int u = 0; u < problem.users; ++u) relaxed -= market_.pool().offers(u)[0].cost;
      patience = static_cast<int>(
          std::clamp(-relaxed / (kPromisePerRestart * leader_.objective), has_plan() ? 0.0 : 3.0, kMostIdleRestarts));
    }
    ++idle;
    if (patience == 0 || !market_.round(schedule_) || !is_new(schedule_)) continue;
    std::swap(champion_, leader_);
    const double champion_merit = std::exchange(leader_merit_, kInfinity);
    if (try_schedule(champion_, kInfinity)) run_moves();
    if (leader_merit_ < champion_merit - kLeastGain * champion_.objective) {
      idle = 0;
    } else {
      std::swap(champion_, leader_);
      leader_merit_ = champion_merit;
    }
  }
}

// The leader exceeds a budget: make that dearer, and judge every schedule anew. Returns false once the excess is all
// that counts, so that a dearer one would change nothing.
bool Priced::raise_ceiling() {
  const double excess_before = leader_excess();
  const bool excess_dominated = leader_.objective > 1.5 * leader_.cost;
  ceiling_ *= kCeilingGrowth;
  tried_.clear();
  if (ceiling_ > kLastCeiling || !leader_.has_beams()) return false;
  schedule_ = leader_.links;
  is_new(schedule_);
  leader_merit_ = kInfinity;
  try_schedule(leader_, kInfinity);
  if (plan_merit_ < leader_merit_) {
    leader_ = *plan_;
    leader_merit_ = plan_merit_;
  }
  return !excess_dominated || leader_excess() < 0.95 * excess_before;
}

}  // namespace leofast
