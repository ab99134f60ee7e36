#include "network/bound.hpp"

#include <numeric>

#include "base/scaling.hpp"

namespace leofast::network {
namespace {

constexpr double kRounding = 1e-9;   // given up, relative to the terms' size, to cover rounding
constexpr double kProofPrice = 1e6;  // budget prices at which the cost of power no longer matters
constexpr double kLeastHeard = 1e-3, kMostHeard = 1e60;

}  // namespace

void Bound::prepare(const Context& context) {
  context_ = context;
  fleet_.prepare(context);
  auction_.prepare(context);
  const Problem& problem = *context.problem;
  most_heard_.resize(problem.users);
  terms_.resize(problem.users);
  loud_tariffs_.resize(problem.two_segments ? problem.users : 0);
}

double Bound::unhindered() const {
  const Problem& problem = *context_.problem;
  double bound = 0;
  for (int u = 0; u < problem.users; ++u) {
    if (!problem.is_wanted(u)) continue;
    // The rate is concave in the SINR, so the SINR's mean over the frame must reach what the rate needs at once.
    double gain = 0, fee = problem.handover;
    for (int link : problem.links_of(u)) {
      gain += problem.links[link].gain;
      fee = std::min(fee, problem.fee(problem.links[link]));
    }
    bound += std::expm1(problem.rate[u]) / gain + fee;
  }
  return bound * (1 - kRounding);
}

// Starts afresh, for plans whose power costs at most `most_cost`.
void Bound::begin(const Schedule& links, double most_cost, double fee) {
  const Problem& problem = *context_.problem;
  links_ = links;
  fee_ = fee;
  prices_.reset(problem);
  safe_prices_ = prices_;
  std::vector<double> at_budgets(problem.users), loudest(problem.users);
  for (int l = 0; l < problem.satellites; ++l) {
    for (int pair : problem.pairs_of(l)) {
      const int u = problem.listener[pair];
      at_budgets[u] += problem.budget[l] < kMostBudget ? problem.power_gain[pair] * problem.budget[l] : kInfinity;
      loudest[u] = std::max(loudest[u], problem.power_gain[pair]);
    }
  }
  context_.share_out(problem.users, kUsersPerRun, [&](int u, int) {
    if (!problem.is_wanted(u)) return;
    most_heard_[u] =
        std::max(std::min(at_budgets[u], loudest[u] * most_cost / problem.new_link_cost) * (1 + 1e-6), kLeastHeard);
    const double quiet[kSegments] = {1, 1}, loud[kSegments] = {1 + std::min(most_heard_[u], kMostHeard), 1};
    auction_.tariffs[u] = Tariff(problem, u, problem.rate[u], quiet, Estimate::kLowerBound);
    if (problem.two_segments) loud_tariffs_[u] = Tariff(problem, u, problem.rate[u], loud, Estimate::kLowerBound);
  });
}

// A user hears kept links in both segments and new ones in segment 0 alone, up to a limit on the sum. Its cost is
// concave in what it hears, so the corners of that triangle are the worst cases.
void Bound::evaluate_user(int user, bool prices_interference, int member) {
  const Tariff& tariff = auction_.tariffs[user];
  const double quiet = auction_.search_sets(user, tariff, auction_.held_cost(user), member);
  double& term = terms_[user] = quiet - kRounding * std::abs(quiet);
  if (!prices_interference || !(most_heard_[user] < kMostHeard)) return;
  const double heard = most_heard_[user];
  double loud = 0;
  for (const bool kept : {true, false}) {
    if (kept)
      loud = auction_.search_sets(user, tariff.times(1 + heard), kInfinity, member);
    else if (!tariff.is_flat())
      loud = auction_.search_sets(user, loud_tariffs_[user], kInfinity, member);
    loud = std::max(loud, quiet);
    const double rebate = prices_.of(user, kept) * heard;
    term = std::min(term, loud - rebate - kRounding * (loud + rebate));
    const double safe = (loud * (1 - 1e3 * kRounding) - quiet) / heard;
    safe_prices_.of(user, kept) =
        safe < kInfinity ? std::clamp(safe, 0.0, kept ? kInfinity : safe_prices_.of(user, true)) : 0;
  }
}

// Evaluates the dual function at the present prices, with those of the stalls from an auction. Returns false if it was
// stopped or broke down.
bool Bound::run_pass(bool prices_interference) {
  const Problem& problem = *context_.problem;
  fleet_.renew(prices_, {nullptr, true, tuning::kBoundDrift});
  if (context_.control->stopped()) return false;
  for (int link = 0; link < size_of(problem.links); ++link) {
    auction_.offers[link] =
        Offer::of(problem, problem.links[link], fleet_.leaks()[link], prices_, Estimate::kLowerBound);
    auction_.offers[link].price = problem.links[link].kept ? 0 : fee_;
  }
  auction_.clear(links_, is_cleared_ ? tuning::kBoundEpsilon : 9 * tuning::kBoundEpsilon, tuning::kBoundEpsilon);
  is_cleared_ = true;
  std::fill(terms_.begin(), terms_.end(), 0);
  if (!context_.share_out(problem.users, kSearchesPerRun, [&](int u, int member) {
        if (problem.is_wanted(u)) evaluate_user(u, prices_interference, member);
      }))
    return false;
  budgets_value_ = std::inner_product(prices_.budget.begin(), prices_.budget.end(), problem.budget.begin(), 0.0);
  const double stalls_value =
      std::inner_product(auction_.stall_prices.begin(), auction_.stall_prices.end(), problem.places.begin(), 0.0);
  value_ = std::accumulate(terms_.begin(), terms_.end(), 0.0) - (1 + kRounding) * (budgets_value_ + stalls_value);
  return std::isfinite(value_);
}

// The power that the auction's sets would put on each satellite.
void Bound::measure_loads() {
  const Problem& problem = *context_.problem;
  loads_.assign(problem.satellites, 0);
  for (int u = 0; u < problem.users; ++u) {
    if (!problem.is_wanted(u)) continue;
    Bundle bundle;
    for (int link : problem.links_of(u))
      if (links_[link]) bundle = bundle.with(auction_.offers[link]);
    const double cost_per_reach = auction_.tariffs[u].beam_cost(bundle) / (bundle.reach[0] + bundle.bonus[0]);
    for (int link : problem.links_of(u)) {
      const Offer& offer = auction_.offers[link];
      if (links_[link])
        loads_[problem.links[link].satellite] +=
            cost_per_reach * (offer.reach + (offer.bonus == bundle.bonus[0] ? offer.bonus : 0)) / fleet_.leaks()[link];
    }
  }
}

// Subgradient steps in the logarithm of each satellite's cost of power, shortened whenever they turn round. Without
// interference a pass factors nothing. A proof needs only the direction of the prices, and keeps their size. Leaves
// the best prices, and returns their value.
double Bound::steer_budget_prices(int passes, bool keeps_size) {
  const Problem& problem = *context_.problem;
  std::vector<double> step(problem.satellites, tuning::kFirstSubgradientStep), last_excess(problem.satellites),
      best_prices = prices_.budget;
  double best = -kInfinity, best_merit = -kInfinity;
  for (int pass = 0; pass < passes && stage::budget_subgradient.is_on() && run_pass(false); ++pass) {
    best = std::max(best, value_);
    if (const double merit = keeps_size ? value_ / budgets_value_ : value_; merit > best_merit) {
      best_merit = merit;
      best_prices = prices_.budget;
    }
    if (keeps_size && best > problem.most_radiated) break;
    measure_loads();
    const double usual =
        keeps_size ? std::inner_product(loads_.begin(), loads_.end(), prices_.budget.begin(), 0.0) / budgets_value_ : 1;
    for (int l = 0; l < problem.satellites; ++l) {
      const double excess = std::clamp(std::log(loads_[l] / (usual * problem.budget[l])), -1.0, 1.0);
      if (std::isnan(excess)) continue;
      step[l] =
          excess * last_excess[l] < 0 ? step[l] * tuning::kStepAfterTurn : std::min(step[l] * tuning::kStepGrowth, 1.0);
      last_excess[l] = excess;
      prices_.budget[l] = std::max((1 + prices_.budget[l]) * std::exp(step[l] * excess) - 1, 0.0);
    }
  }
  prices_.budget = best_prices;
  return best;
}

// Raises the interference prices from zero. Dearer interference makes every set dearer, so prices that were safe stay
// safe, and each pass gives a higher bound. Stops at `goal`, or once a pass gains less than `least_gain`.
double Bound::ascend(int most_passes, double goal, double least_gain) {
  double best = -kInfinity;
  std::fill(prices_.interference.begin(), prices_.interference.end(), 0);
  for (int pass = 0; pass < most_passes && best < goal && run_pass(true); ++pass) {
    context_.progress->share = (pass + 1.0) / most_passes;
    const double gain = value_ - best;
    best = std::max(best, value_);
    if (!stage::dual_ascent.is_on() || gain < least_gain * (value_ + budgets_value_)) break;
    prices_.interference = safe_prices_.interference;
  }
  return best;
}

double Bound::below(const Solution& plan, double known_cost, const std::vector<double>& stall_prices, int most_passes) {
  context_.progress->begin("proving a bound");
  if (context_.control->stopped()) return std::min(unhindered(), known_cost);
  begin(plan.links, known_cost, context_.problem->handover);
  auction_.stall_prices = stall_prices;
  is_cleared_ = false;
  double best = unhindered();
  if (*std::max_element(plan.prices.budget.begin(), plan.prices.budget.end()) > tuning::kLeastBudgetMultiplier) {
    for (int l = 0; l < size_of(prices_.budget); ++l)
      prices_.budget[l] = tuning::kBudgetMultiplierShare * plan.prices.budget[l];
    best = std::max(best, steer_budget_prices(most_passes / 2, false));
  }
  return std::min(
      std::max(best, ascend(most_passes, (1 - tuning::kLeastBoundGain) * known_cost, tuning::kLeastBoundGain)),
      known_cost);
}

bool Bound::proves_infeasible(const Solution& miss, int most_passes) {
  const Problem& problem = *context_.problem;
  const double most = problem.most_radiated * (1 + 1e-6);
  if (!(most < kInfinity)) return false;
  context_.progress->begin("looking for a proof");
  const auto ascends_past_budgets = [&] { return ascend(most_passes, most, 0.1 / most_passes) > most; };
  const auto restart = [&] {
    begin(miss.links, most, 0);
    std::fill(auction_.stall_prices.begin(), auction_.stall_prices.end(), 0);
    is_cleared_ = false;
  };
  restart();
  if (ascends_past_budgets()) return true;
  const double dearest = *std::max_element(miss.prices.budget.begin(), miss.prices.budget.end());
  if (dearest == 0) return false;
  restart();
  for (int l = 0; l < problem.satellites; ++l) prices_.budget[l] = kProofPrice * miss.prices.budget[l] / dearest;
  if (ascends_past_budgets()) return true;
  restart();
  for (int l = 0; l < problem.satellites; ++l)
    prices_.budget[l] = kProofPrice * std::sqrt((1 + 3 * miss.prices.budget[l] / dearest) / problem.budget[l] * most);
  return steer_budget_prices(most_passes, true) > most || ascends_past_budgets();
}

}  // namespace leofast::network
