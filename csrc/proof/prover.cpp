#include "proof/prover.hpp"

#include <utility>

#include "search/lagrangian.hpp"

namespace leofast {
namespace {

constexpr double kLeastGap = 1e-7;  // Beams are solved no more precisely than this.
// The search aims just inside the gap, so that rounding cannot take the answer past it.
constexpr double kGapShare = 0.995;

bool has_higher_bound(const std::unique_ptr<Branch>& a, const std::unique_ptr<Branch>& b) {
  return a->bound != b->bound ? a->bound > b->bound : a->depth < b->depth;
}

}  // namespace

Stop Prover::run(const Context& context, BeamSolver& solver, const ProofSettings& settings, Solution& plan,
                 double& bound) {
  const Problem& problem = *context.problem;
  context_ = context;
  solver_ = &solver;
  settings_ = &settings;
  known_bound_ = bound;
  next_report_s_ = 0;
  incumbent_.prepare(context, solver);
  incumbent_.bound = bound;
  incumbent_.tolerance = std::clamp(tuning::kBeamShareOfGap * settings.gap, 0.1 * kLeastGap, tuning::kTrialTolerance);
  rounding_.prepare(context, incumbent_);
  Stop stop = Stop::kAnyPlan;
  if ((seeks_any_plan_ = !plan.within_budgets)) {
    // Whether a plan exists does not depend on the fees.
    incumbent_.begin(plan, nullptr, {tuning::kMissPenaltyWeight, 0});
    stop = search(plan);
  }
  if (plan.within_budgets) {
    seeks_any_plan_ = false;
    incumbent_.begin(plan, nullptr, Incumbent::strict_weights(problem));
    incumbent_.judge(plan);
    stop = search(plan);
    bound = least_bound();
    if (!context.control->stopped()) incumbent_.polish_plan();
    bound = std::min(bound, plan.total_cost(problem));
  }
  open_ = std::vector<Owned>();
  return stop;
}

// No branch whose bound reaches this need be searched.
double Prover::cutoff() const {
  const Problem& problem = *context_.problem;
  if (seeks_any_plan_) return problem.most_radiated * (1 + 1e-6);
  return incumbent_.plan().total_cost(problem) * (1 - kGapShare * std::max(settings_->gap, kLeastGap));
}

// The cutoff only falls, so every branch that was closed lies above the present cutoff.
double Prover::least_bound() const {
  return std::max(known_bound_, std::min({cutoff(), stalled_bound_, open_.empty() ? kInfinity : open_[0]->bound}));
}

Stop Prover::search(const Solution& start) {
  const double fee = seeks_any_plan_ ? 0 : context_.problem->handover;
  open_.clear();
  bytes_ = 0;
  stalled_bound_ = kInfinity;
  if (!seeks_any_plan_ && known_bound_ >= cutoff()) return Stop::kGapReached;
  if (cutoff() == kInfinity) return Stop::kStalled;
  relaxation_.prepare(context_, solver_->streams(), fee);
  branching_rule_.prepare(*context_.problem, fee);
  perspective_.begin(context_, *solver_, start);
  if (!seeks_any_plan_ && stage::perspective.is_on()) try_perspective();
  if (Owned root = make_root(start); relax(*root)) keep(std::move(root));
  double left_at_review = kInfinity;
  for (long splits = 0, next_review = allowance(*context_.problem, tuning::kFirstReview);; ++splits) {
    if (seeks_any_plan_ && incumbent_.has_plan()) return Stop::kAnyPlan;
    if (!seeks_any_plan_ && least_bound() >= cutoff()) return Stop::kGapReached;
    report();
    if (context_.control->should_stop()) return Stop::kCutShort;
    if (open_.empty()) return stalled_bound_ == kInfinity ? Stop::kRefuted : Stop::kStalled;
    if (!seeks_any_plan_ && open_[0]->bound >= stalled_bound_) return Stop::kStalled;
    if (bytes_ > tuning::kMostBytes) return Stop::kOutOfMemory;
    if (!seeks_any_plan_ && context_.control->deadline_s() == kInfinity && splits == next_review) {
      const double left = cutoff() - least_bound();
      if (left > (1 - tuning::kLeastProofProgress) * std::exchange(left_at_review, left)) return Stop::kStalled;
      next_review *= 2;
    }
    split(*take_least());
  }
}

Prover::Owned Prover::make_root(const Solution& start) const {
  const Problem& problem = *context_.problem;
  const Couplings couplings(problem);
  auto root = std::make_unique<Branch>();
  root->allowed = problem.usable;
  root->forced.assign(problem.users, {});
  root->least_noise.assign(kSegments * problem.users, 1);
  limit_noise(problem, cutoff(), seeks_any_plan_ ? 0 : problem.handover, root->most_noise);
  root->multipliers.assign(couplings.count, 0);
  for (int u = 0; u < problem.users; ++u) root->likely_sets.push_back({u, start.links[u]});
  if (!start.within_budgets) return root;
  // A relaxation has lower multipliers than a plan.
  for (int k = 0; k < couplings.first_budget; ++k)
    if (k < problem.users || !problem.always_on(k - problem.users).empty())
      root->multipliers[k] = tuning::kRelaxedMultiplierShare * start.multipliers.interference[k];
  for (int l = 0; l < problem.satellites; ++l)
    if (start.multipliers.budget_binds(l))
      root->multipliers[couplings.first_budget + l] = tuning::kRelaxedMultiplierShare * start.multipliers.budget[l];
  return root;
}

// Raises the bound by the perspective relaxation, unless the gap is so narrow that branching closes it sooner.
void Prover::try_perspective() {
  if (known_bound_ > (1 - tuning::kGapForPerspective) * cutoff()) return;
  double left_at_review = kInfinity;
  for (int step = 1; known_bound_ < cutoff() && !context_.control->should_stop() && perspective_.step(); ++step) {
    known_bound_ = std::max(known_bound_, std::min(perspective_.bound(), cutoff()));
    report();
    const double left = cutoff() - perspective_.bound();
    if (step % tuning::kPerspectiveReviewSteps == 0 &&
        !(left < (1 - tuning::kLeastPerspectiveProgress) * std::exchange(left_at_review, left)))
      return;
  }
}

// Returns whether the branch stays open.
bool Prover::relax(Branch& branch) {
  if (perspective_.bound(branch) >= cutoff()) return false;
  const double least_tolerance =
      tuning::kBoundShareOfGap * std::max(seeks_any_plan_ ? 1e-5 : settings_->gap, kLeastGap) * cutoff();
  const Relaxation::End end = relaxation_.solve(branch, cutoff(), least_tolerance);
  branch.decisions.clear();
  if (end == Relaxation::End::kClosed) branch.bound = std::max(branch.bound, cutoff());
  if (end != Relaxation::End::kOpen) return end != Relaxation::End::kClosed;
  branching_rule_.find(relaxation_, cutoff(), branch);
  rounding_.try_rounding(relaxation_, branch);
  return true;
}

// Reliability branching: decisions whose pseudocosts are not yet reliable are tried in turn, and the best is taken.
void Prover::split(const Branch& branch) {
  Owned best[2];
  double best_score = -1;
  for (const Decision& decision : branch.decisions) {
    if (best_score >= 0 && (branching_rule_.is_reliable(decision) || !stage::strong_branching.is_on())) continue;
    Owned sides[2];
    double gains[2];
    for (int side = 0; side < 2; ++side) {
      sides[side] = std::make_unique<Branch>(branch);
      BranchingRule::apply(decision, side, *sides[side]);
      const bool is_open = relax(*sides[side]);
      gains[side] = std::max(std::min(sides[side]->bound, cutoff()) - branch.bound, 0.0);
      if (!is_open) sides[side].reset();
    }
    branching_rule_.learn(decision, gains);
    const bool closes_a_side = !sides[0] || !sides[1];
    if (closes_a_side || BranchingRule::score(gains) > best_score) {
      best_score = BranchingRule::score(gains);
      std::move(sides, sides + 2, best);
    }
    if (closes_a_side || context_.control->stopped()) break;
  }
  for (Owned& side : best)
    if (side) keep(std::move(side));
}

void Prover::keep(Owned branch) {
  if (branch->decisions.empty()) {
    stalled_bound_ = std::min(stalled_bound_, branch->bound);
    return;
  }
  if (bytes_ > tuning::kAmpleBytes) branch->beams = {};
  bytes_ += branch->bytes();
  open_.push_back(std::move(branch));
  std::push_heap(open_.begin(), open_.end(), has_higher_bound);
}

Prover::Owned Prover::take_least() {
  std::pop_heap(open_.begin(), open_.end(), has_higher_bound);
  Owned least = std::move(open_.back());
  open_.pop_back();
  bytes_ -= least->bytes();
  return least;
}

void Prover::report() {
  const Problem& problem = *context_.problem;
  if (!settings_->watch || context_.control->interrupted() || context_.control->elapsed_s() < next_report_s_) return;
  const double cost = seeks_any_plan_ ? kInfinity : incumbent_.plan().total_cost(problem);
  if (!settings_->watch(cost * problem.unit_w, std::min(least_bound(), cost) * problem.unit_w))
    context_.control->interrupt();
  next_report_s_ = context_.control->elapsed_s() + tuning::kReportInterval_s;
}

}  // namespace leofast
