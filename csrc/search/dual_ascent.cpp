#include "search/dual_ascent.hpp"

#include <utility>

namespace leofast {

void DualAscent::prepare(const Context& context, LinkAssignment& assignment, Streams& streams) {
  context_ = context;
  assignment_ = &assignment;
  streams_ = &streams;
  const Problem& problem = *context.problem;
  lagrangian_.prepare(context, assignment);
  saved_.reset(problem);
  for (auto* values : {&load_, &step_, &last_excess_}) values->resize(problem.satellites);
  amounts_.resize(problem.users);
  gain_before_.resize(problem.users);
  layer_.resize(problem.users);
}

double DualAscent::interference_free_power() const {
  const Problem& problem = *context_.problem;
  double power = 0;
  for (int u = 0; u < problem.users; ++u) power += problem.least_power(u);
  return power * (1 - 1e-9);
}

double DualAscent::interference_free() const {
  const Problem& problem = *context_.problem;
  const auto unlinked = std::count(problem.kept.begin(), problem.kept.end(), SatelliteSet{});
  return interference_free_power() + unlinked * problem.handover * (1 - 1e-9);
}

double DualAscent::below(const Solution& plan, double known_cost, double known_bound, int most_passes) {
  if (!stage::dual_ascent.is_on() || known_bound > (1 - tuning::kCloseGap) * known_cost) return known_bound;
  begin(plan.links, known_cost * (1 + 1e-9), (1 - tuning::kCloseGap) * known_cost, most_passes);
  lagrangian_.begin(target_, true);
  best_ = known_bound;
  proving_ = budgets_bind_ = false;
  for (int l = 0; l < context_.problem->satellites; ++l) {
    if (!plan.multipliers.budget_binds(l)) continue;
    lagrangian_.multipliers.budget[l] = tuning::kRelaxedMultiplierShare * plan.multipliers.budget[l];
    budgets_bind_ = true;
  }
  if (stage::short_ascent.is_on() && known_bound > (1 - tuning::kNarrowGap) * known_cost && !budgets_bind_) {
    // Interference costs so little that the capacity multipliers of the search still fit.
    lagrangian_.ignore_handover_segment();
    if (run_pass(Effort::kEstimate, false)) {
      lagrangian_.multipliers.interference = lagrangian_.safe_interference_multipliers;
      run_pass(Effort::kProve, false);
    }
  } else {
    ascend_budgets_only(tuning::kFreePasses);
    ascend_all();
    if (best_ < (1 - tuning::kWideGap) * known_cost && passes_left_ > 2 * tuning::kBoundGroups &&
        tighten_by_groups(tuning::kBoundGroups))
      ascend_all();
  }
  return std::min(best_, known_cost);
}

bool DualAscent::proves_infeasible(const Solution& miss, int most_passes) {
  const Problem& problem = *context_.problem;
  const double most = problem.most_radiated * (1 + 1e-6);
  if (!(most < kInfinity)) return false;
  if (interference_free_power() > most) return true;
  begin(miss.links, most, most, most_passes);
  lagrangian_.begin(kInfinity, false);
  proving_ = budgets_bind_ = true;
  const double most_budget = *std::max_element(problem.budget.begin(), problem.budget.end());
  for (int l = 0; l < problem.satellites; ++l)
    lagrangian_.multipliers.budget[l] =
        tuning::kProofMultiplier * std::sqrt(std::min(1 + miss.multipliers.budget[l], tuning::kMostMissMultiplier) *
                                             std::min(most_budget / problem.budget[l], 1e6));
  assignment_->forget_capacity_multipliers();
  ascend_budgets_only(tuning::kFreeProofPasses);
  for (double last_gap = kInfinity; best_ < most;) {
    ascend_all();
    const double before = std::exchange(last_gap, gap());
    if (best_ >= most || !(last_gap < tuning::kGroupProgress * before) || !tighten_by_groups(tuning::kProofGroups))
      break;
    for (double& step : step_) step = std::max(step, tuning::kResumedDualStep);
  }
  return best_ >= most;
}

void DualAscent::begin(const Schedule& start, double target, double enough, int most_passes) {
  start_ = &start;
  layer_ = start;
  target_ = target;
  enough_ = enough;
  best_ = -kInfinity;
  value_ = {-kInfinity, -kInfinity, 1};
  passes_left_ = most_passes;
  std::fill(step_.begin(), step_.end(), tuning::kFirstDualStep);
  std::fill(last_excess_.begin(), last_excess_.end(), 0);
}

bool DualAscent::run_pass(Effort effort, bool solves_master) {
  if (passes_left_-- <= 0 || !lagrangian_.open(*start_)) return false;
  if (solves_master) assignment_->generate_columns();
  return evaluate(effort);
}

bool DualAscent::evaluate(Effort effort) {
  if (!lagrangian_.evaluate(effort, value_)) return false;
  best_ = std::max(best_, value_.proved);
  return true;
}

// A proof of infeasibility needs only the direction of the budget multipliers, so its gap is relative to their size.
double DualAscent::gap() const { return (target_ - value_.estimate) / (proving_ ? value_.budgets : target_); }

// Passes without interference multipliers are cheap. They settle the budget multipliers, and tighten the limits on the
// interference that each user can receive.
void DualAscent::ascend_budgets_only(int most_passes) {
  for (int pass = 0; pass < most_passes && run_pass(Effort::kProveAndLimit, budgets_bind_); ++pass) {
    for (int again = 0;
         again < tuning::kMostTightenings && best_ < enough_ && lagrangian_.tighten_noise_limits(target_, value_);
         ++again)
      if (!evaluate(Effort::kProveAndLimit)) return;
    if (best_ >= enough_ || !budgets_bind_) break;
    adjust_budget_multipliers();
  }
  lagrangian_.multipliers.interference = lagrangian_.safe_interference_multipliers;
}

// Improves all multipliers by estimates of the dual function, then evaluates it rigorously at the best of them.
void DualAscent::ascend_all() {
  Multipliers& multipliers = lagrangian_.multipliers;
  const int patience = !budgets_bind_ ? 0 : proving_ ? tuning::kProofPatience : tuning::kBoundPatience;
  double least_gap = kInfinity;
  bool is_at_best = false;
  for (int slow = 0; best_ < enough_ && run_pass(Effort::kEstimate, true);) {
    slow = least_gap - gap() < tuning::kSlowProgress * gap() ? slow + 1 : 0;
    is_at_best = gap() < least_gap + tuning::kNearBestGap * std::abs(gap());
    if (gap() < least_gap) {
      least_gap = gap();
      saved_ = multipliers;
    }
    double change = 0, size = 0;
    for (int k = 0; k < size_of(multipliers.interference); ++k) {
      change += std::abs(lagrangian_.safe_interference_multipliers[k] - multipliers.interference[k]);
      size += multipliers.interference[k];
    }
    const bool settled = !budgets_bind_ && change < tuning::kSettledChange * size;
    if (settled || slow > patience || passes_left_ <= 0 || value_.estimate > enough_ + 1e-3 * value_.budgets) break;
    if (budgets_bind_) adjust_budget_multipliers();
    multipliers.interference = lagrangian_.safe_interference_multipliers;
    is_at_best = false;
  }
  if (least_gap == kInfinity) return;
  if (!is_at_best) {
    multipliers = saved_;
    if (!lagrangian_.open(*start_)) return;
    assignment_->generate_columns();
  }
  evaluate(Effort::kProve);
}

// A user's limit on interference can be tightened only while its own multiplier is zero. Zeroing one group at a time
// keeps the gap small, which makes the new limits tighter.
bool DualAscent::tighten_by_groups(int groups) {
  if (!stage::group_limits.is_on()) return false;
  const int users = context_.problem->users;
  std::vector<double>& multipliers = lagrangian_.multipliers.interference;
  saved_.interference = multipliers;
  for (int group = 0; group < std::min(groups, users); ++group) {
    for (int k = 0; k < kSegments * users; ++k)
      multipliers[k] = k % users % groups == group ? 0 : tuning::kGroupCaution * saved_.interference[k];
    if (!run_pass(Effort::kProveAndLimit, false)) return false;
    lagrangian_.tighten_noise_limits(target_, value_);
  }
  multipliers = saved_.interference;
  return true;
}

// Measures the satellites' loads in the solution of the master problem, which mixes a few link sets for some users.
void DualAscent::measure_loads() {
  const Problem& problem = *context_.problem;
  std::fill(load_.begin(), load_.end(), 0);
  for (int depth = 0; depth < 3; ++depth) {
    int seen[kMaxUsers];
    std::fill_n(seen, problem.users, 0);
    std::fill(amounts_.begin(), amounts_.end(), 0);
    bool any = false;
    for (const RestrictedMaster::Choice& choice : assignment_->master().basis()) {
      if (choice.user < 0 || choice.amount < 1e-3 || seen[choice.user]++ != depth) continue;
      layer_[choice.user] = assignment_->pool().columns(choice.user)[choice.column].links;
      amounts_[choice.user] = choice.amount;
      any = true;
    }
    if (!any) return;
    streams_->set_links(layer_, nullptr);
    if (!streams_->solve(lagrangian_.multipliers, {lagrangian_.least_noise().data(), nullptr})) return;
    for (int u = 0; u < problem.users; ++u)
      for (int l : layer_[u]) load_[l] += amounts_[u] * streams_->effects().power[problem.pair(l, u)];
  }
}

double DualAscent::all_links_gain(int user) const {
  const Problem& problem = *context_.problem;
  double gain_per_cost = 0;
  for (int l : problem.usable[user])
    gain_per_cost += problem.gain(l, user) / (problem.power_cost(l, user) + lagrangian_.multipliers.budget[l]);
  return gain_per_cost;
}

// Takes a subgradient step in the logarithm of each satellite's cost of power. A step that reverses is shortened.
void DualAscent::adjust_budget_multipliers() {
  const Problem& problem = *context_.problem;
  std::vector<double>& multipliers = lagrangian_.multipliers.budget;
  measure_loads();
  for (int u = 0; u < problem.users; ++u) gain_before_[u] = all_links_gain(u);
  double weighted_load = 0;
  for (int l = 0; l < problem.satellites; ++l) weighted_load += multipliers[l] * load_[l];
  // A proof of infeasibility changes only the direction of the multipliers, not their size.
  const double usual = proving_ ? weighted_load / value_.budgets : 1;
  for (int l = 0; l < problem.satellites; ++l) {
    const double excess = std::clamp(std::log(load_[l] / (usual * problem.budget[l])), -1.0, 1.0);
    if (std::isnan(excess)) continue;
    step_[l] = excess * last_excess_[l] < 0 ? step_[l] * tuning::kDualStepShrink
                                            : std::min(step_[l] * tuning::kDualStepGrowth, 1.0);
    last_excess_[l] = excess;
    multipliers[l] = std::max((1 + multipliers[l]) * std::exp(step_[l] * excess) - 1, 0.0);
  }
  for (int u = 0; u < problem.users; ++u) {
    // Too high an interference multiplier costs far more than too low a one, so it stays below the estimate.
    const double change = gain_before_[u] / all_links_gain(u);
    for (int k = u; k < kSegments * problem.users; k += problem.users)
      lagrangian_.safe_interference_multipliers[k] *=
          change * std::exp(-tuning::kMultiplierCaution * std::abs(std::log(change)));
  }
}

}  // namespace leofast
