#include "search/bound.hpp"

#include <utility>

namespace leofast {

void Bound::prepare(const Context& context, Market& market, Streams& streams) {
  context_ = context;
  market_ = &market;
  streams_ = &streams;
  const Problem& problem = *context.problem;
  lagrangian_.prepare(context, market);
  saved_.reset(problem);
  for (auto* values : {&load_, &step_, &last_excess_}) values->resize(problem.satellites);
  amounts_.resize(problem.users);
  reach_before_.resize(problem.users);
  layer_.resize(problem.users);
}

double Bound::unhindered_power() const {
  const Problem& problem = *context_.problem;
  double power = 0;
  // The rate is concave in the SINR, so the SINR's mean over the frame must reach what the rate needs at once.
  for (int u = 0; u < problem.users; ++u)
    power +=
        std::expm1(problem.rate[u]) / problem.best_sum(u, problem.usable[u], [&](int l) { return problem.gain(l, u); });
  return power * (1 - 1e-9);
}

double Bound::unhindered() const {
  const Problem& problem = *context_.problem;
  const auto unlinked = std::count(problem.kept.begin(), problem.kept.end(), SatelliteSet{});
  return unhindered_power() + unlinked * problem.handover * (1 - 1e-9);
}

double Bound::below(const Solution& plan, double known_cost, double known_bound, int most_passes) {
  if (!stage::dual_ascent.is_on() || known_bound > (1 - tuning::kCloseGap) * known_cost) return known_bound;
  begin(plan.links, known_cost * (1 + 1e-9), (1 - tuning::kCloseGap) * known_cost, most_passes);
  lagrangian_.begin(target_, true);
  best_ = known_bound;
  proving_ = budgets_bind_ = false;
  for (int l = 0; l < context_.problem->satellites; ++l) {
    if (!plan.prices.budget_binds(l)) continue;
    lagrangian_.prices.budget[l] =
        tuning::kRelaxedMultiplierShare * plan.prices.budget[l];  // the relaxation needs less power than the plan
    budgets_bind_ = true;
  }
  if (stage::short_ascent.is_on() && known_bound > (1 - tuning::kNarrowGap) * known_cost && !budgets_bind_) {
    // Interference is so cheap that the search's quota prices still fit.
    if (run_pass(Effort::kEstimate, false)) {
      lagrangian_.prices.interference = lagrangian_.safe_interference_prices;
      run_pass(Effort::kProve, false);
    }
  } else {
    ascend_unpriced(tuning::kFreePasses);
    ascend_priced();
    if (best_ < (1 - tuning::kWideGap) * known_cost && passes_left_ > 2 * tuning::kBoundGroups &&
        tighten_by_groups(tuning::kBoundGroups))
      ascend_priced();
  }
  return std::min(best_, known_cost);
}

bool Bound::proves_infeasible(const Solution& miss, int most_passes) {
  const Problem& problem = *context_.problem;
  const double most = problem.most_radiated * (1 + 1e-6);
  if (!(most < kInfinity)) return false;
  if (unhindered_power() > most) return true;
  begin(miss.links, most, most, most_passes);
  lagrangian_.begin(kInfinity, false);
  proving_ = budgets_bind_ = true;
  const double most_budget = *std::max_element(problem.budget.begin(), problem.budget.end());
  for (int l = 0; l < problem.satellites; ++l)
    lagrangian_.prices.budget[l] =
        tuning::kProofMultiplier * std::sqrt(std::min(1 + miss.prices.budget[l], tuning::kMostMissMultiplier) *
                                             std::min(most_budget / problem.budget[l], 1e6));
  market_->forget_quota_prices();
  ascend_unpriced(tuning::kFreeProofPasses);
  for (double last_gap = kInfinity; best_ < most;) {
    ascend_priced();
    const double before = std::exchange(last_gap, gap());
    if (best_ >= most || !(last_gap < tuning::kGroupProgress * before) || !tighten_by_groups(tuning::kProofGroups))
      break;
    for (double& step : step_) step = std::max(step, tuning::kResumedDualStep);
  }
  return best_ >= most;
}

void Bound::begin(const Schedule& start, double target, double enough, int most_passes) {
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

bool Bound::run_pass(Effort effort, bool with_clearing) {
  if (passes_left_-- <= 0 || !lagrangian_.open(*start_)) return false;
  if (with_clearing) market_->clear();
  return evaluate(effort);
}

bool Bound::evaluate(Effort effort) {
  if (!lagrangian_.evaluate(effort, value_)) return false;
  best_ = std::max(best_, value_.proved);
  return true;
}

// A proof needs only the direction of the budget prices, so its gap is measured against their size.
double Bound::gap() const { return (target_ - value_.estimate) / (proving_ ? value_.budgets : target_); }

// Passes without interference prices are cheap. They settle the budget prices, and limit what users can hear.
void Bound::ascend_unpriced(int most_passes) {
  for (int pass = 0; pass < most_passes && run_pass(Effort::kProveAndLimit, budgets_bind_); ++pass) {
    for (int again = 0;
         again < tuning::kMostTightenings && best_ < enough_ && lagrangian_.tighten_noise_limits(target_, value_);
         ++again)
      if (!evaluate(Effort::kProveAndLimit)) return;
    if (best_ >= enough_ || !budgets_bind_) break;
    adjust_budget_prices();
  }
  lagrangian_.prices.interference = lagrangian_.safe_interference_prices;
}

// Steers all prices by estimates while that pays, and then proves the bound at the best of them.
void Bound::ascend_priced() {
  Prices& prices = lagrangian_.prices;
  const int patience = !budgets_bind_ ? 0 : proving_ ? tuning::kProofPatience : tuning::kBoundPatience;
  double least_gap = kInfinity;
  bool is_at_best = false;
  for (int slow = 0; best_ < enough_ && run_pass(Effort::kEstimate, true);) {
    slow = least_gap - gap() < tuning::kSlowProgress * gap() ? slow + 1 : 0;
    is_at_best = gap() < least_gap + tuning::kNearBestGap * std::abs(gap());
    if (gap() < least_gap) {
      least_gap = gap();
      saved_ = prices;
    }
    double change = 0, size = 0;
    for (int k = 0; k < size_of(prices.interference); ++k) {
      change += std::abs(lagrangian_.safe_interference_prices[k] - prices.interference[k]);
      size += prices.interference[k];
    }
    const bool settled = !budgets_bind_ && change < tuning::kSettledChange * size;
    if (settled || slow > patience || passes_left_ <= 0 || value_.estimate > enough_ + 1e-3 * value_.budgets) break;
    if (budgets_bind_) adjust_budget_prices();
    prices.interference = lagrangian_.safe_interference_prices;
    is_at_best = false;
  }
  if (least_gap == kInfinity) return;
  if (!is_at_best) {
    prices = saved_;
    if (!lagrangian_.open(*start_)) return;
    market_->clear();
  }
  evaluate(Effort::kProve);
}

// The gap is smaller, and the limits on noise tighter, when only a few users at a time go unpriced.
bool Bound::tighten_by_groups(int groups) {
  if (!stage::group_limits.is_on()) return false;
  const int users = context_.problem->users;
  std::vector<double>& prices = lagrangian_.prices.interference;
  saved_.interference = prices;
  for (int group = 0; group < std::min(groups, users); ++group) {
    for (int k = 0; k < kSegments * users; ++k)
      prices[k] = k % users % groups == group ? 0 : tuning::kGroupCaution * saved_.interference[k];
    if (!run_pass(Effort::kProveAndLimit, false)) return false;
    lagrangian_.tighten_noise_limits(target_, value_);
  }
  prices = saved_.interference;
  return true;
}

// The satellites' loads in the relaxation's solution, which mixes a few sets for some users.
void Bound::measure_loads() {
  const Problem& problem = *context_.problem;
  std::fill(load_.begin(), load_.end(), 0);
  for (int depth = 0; depth < 3; ++depth) {
    int seen[kMaxUsers];
    std::fill_n(seen, problem.users, 0);
    std::fill(amounts_.begin(), amounts_.end(), 0);
    bool any = false;
    for (const Simplex::Choice& choice : market_->simplex().basis()) {
      if (choice.user < 0 || choice.amount < 1e-3 || seen[choice.user]++ != depth) continue;
      layer_[choice.user] = market_->pool().offers(choice.user)[choice.offer].links;
      amounts_[choice.user] = choice.amount;
      any = true;
    }
    if (!any) return;
    streams_->set_links(layer_, nullptr);
    if (!streams_->solve(lagrangian_.prices, {lagrangian_.least_noise().data(), nullptr})) return;
    for (int u = 0; u < problem.users; ++u)
      for (int l : layer_[u]) load_[l] += amounts_[u] * streams_->effects().power[problem.pair(l, u)];
  }
}

double Bound::all_links_reach(int user) const {
  const Problem& problem = *context_.problem;
  double reach = 0;
  for (int l : problem.usable[user])
    reach += problem.gain(l, user) / (problem.power_cost(l, user) + lagrangian_.prices.budget[l]);
  return reach;
}

// A subgradient step in the logarithm of each satellite's cost of power, shortened whenever it turns round.
void Bound::adjust_budget_prices() {
  const Problem& problem = *context_.problem;
  std::vector<double>& prices = lagrangian_.prices.budget;
  measure_loads();
  for (int u = 0; u < problem.users; ++u) reach_before_[u] = all_links_reach(u);
  double priced_load = 0;
  for (int l = 0; l < problem.satellites; ++l) priced_load += prices[l] * load_[l];
  const double usual = proving_ ? priced_load / value_.budgets : 1;  // a proof keeps the prices' size
  for (int l = 0; l < problem.satellites; ++l) {
    const double excess = std::clamp(std::log(load_[l] / (usual * problem.budget[l])), -1.0, 1.0);
    if (std::isnan(excess)) continue;
    step_[l] = excess * last_excess_[l] < 0 ? step_[l] * tuning::kDualStepShrink
                                            : std::min(step_[l] * tuning::kDualStepGrowth, 1.0);
    last_excess_[l] = excess;
    prices[l] = std::max((1 + prices[l]) * std::exp(step_[l] * excess) - 1, 0.0);
  }
  for (int u = 0; u < problem.users; ++u) {
    // Too high an interference price costs far more than too low a one, so stay clear of the estimate.
    const double change = reach_before_[u] / all_links_reach(u);
    for (int k = u; k < kSegments * problem.users; k += problem.users)
      lagrangian_.safe_interference_prices[k] *=
          change * std::exp(-tuning::kMultiplierCaution * std::abs(std::log(change)));
  }
}

}  // namespace leofast
