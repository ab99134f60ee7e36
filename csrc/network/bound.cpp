#include "network/bound.hpp"

#include <numeric>
#include <utility>

#include "base/scaling.hpp"

namespace leofast::network {
namespace {

constexpr double kRounding = 1e-9;        // This share of each term is given up to cover rounding.
constexpr double kProofMultiplier = 1e6;  // At this multiplier on a budget, the cost of power no longer matters.
constexpr double kLeastHeard = 1e-3, kMostHeard = 1e60;

}  // namespace

void Bound::prepare(const Context& context) {
  context_ = context;
  mmse_beams_.prepare(context);
  auction_.prepare(context);
  const Problem& problem = *context.problem;
  most_heard_.resize(problem.users);
  terms_.resize(problem.users);
  loud_rate_costs_.resize(problem.two_segments ? problem.users : 0);
}

double Bound::unhindered(const Problem& problem) {
  double bound = 0;
  for (int u = 0; u < problem.users; ++u) {
    if (!problem.is_wanted(u)) continue;
    // The rate is concave in the SINR, so the SINR's mean over the frame must reach what the rate needs at once.
    double gain = 0, fee = problem.handover_of(u);
    for (int link : problem.links_of(u)) {
      gain += problem.links[link].gain;
      fee = std::min(fee, problem.fee(problem.links[link]));
    }
    bound += std::expm1(problem.rate[u]) / gain + fee;
  }
  return bound * (1 - kRounding);
}

// Resets the multipliers, and finds the most interference that each user can hear in a plan that costs at most
// `most_cost`.
void Bound::begin(const Schedule& links, double most_cost, bool counts_fees) {
  const Problem& problem = *context_.problem;
  links_ = links;
  counts_fees_ = counts_fees;
  multipliers_.reset(problem);
  safe_multipliers_ = multipliers_;
  std::vector<double> at_budgets(problem.users), loudest(problem.users);
  for (int l = 0; l < problem.satellites; ++l) {
    for (int pair : problem.pairs_of(l)) {
      const int u = problem.receiver[pair];
      at_budgets[u] += problem.budget[l] < kMostBudget ? problem.power_gain[pair] * problem.budget[l] : kInfinity;
      loudest[u] = std::max(loudest[u], problem.power_gain[pair]);
    }
  }
  context_.share_out(problem.users, kUsersPerRun, [&](int u, int) {
    if (!problem.is_wanted(u)) return;
    most_heard_[u] =
        std::max(std::min(at_budgets[u], loudest[u] * most_cost / problem.new_link_cost) * (1 + 1e-6), kLeastHeard);
    const double quiet[kSegments] = {1, 1}, loud[kSegments] = {1 + std::min(most_heard_[u], kMostHeard), 1};
    auction_.rate_costs[u] = RateCost(problem, u, problem.rate[u], quiet, Estimate::kLowerBound);
    if (problem.two_segments) loud_rate_costs_[u] = RateCost(problem, u, problem.rate[u], loud, Estimate::kLowerBound);
  });
}

// Computes one user's term of the dual function. The user hears kept links in both segments and new links in the main
// one, up to a limit on the sum. Its cost is concave in these two amounts, so the least value is at a corner of that
// triangle. It also finds the user's safe multipliers.
void Bound::evaluate_user(int user, bool heeds_interference, int member) {
  const RateCost& rate_cost = auction_.rate_costs[user];
  const double quiet = auction_.search_sets(user, rate_cost, auction_.held_cost(user), member);
  double& term = terms_[user] = quiet - kRounding * std::abs(quiet);
  if (!heeds_interference || context_.problem->is_shared[user] || !(most_heard_[user] < kMostHeard)) return;
  const double heard = most_heard_[user];
  double loud = 0;
  for (const bool kept : {true, false}) {
    if (kept)
      loud = auction_.search_sets(user, rate_cost.times(1 + heard), kInfinity, member);
    else if (!rate_cost.is_flat())
      loud = auction_.search_sets(user, loud_rate_costs_[user], kInfinity, member);
    loud = std::max(loud, quiet);
    const double rebate = multipliers_.of(user, kept) * heard;
    term = std::min(term, loud - rebate - kRounding * (loud + rebate));
    const double safe = (loud * (1 - 1e3 * kRounding) - quiet) / heard;
    safe_multipliers_.of(user, kept) =
        safe < kInfinity ? std::clamp(safe, 0.0, kept ? kInfinity : safe_multipliers_.of(user, true)) : 0;
  }
}

// A shared beam may point anywhere in its cell, so it is not charged for the interference that it causes.
double Bound::unit_cost(int link) const {
  const Problem& problem = *context_.problem;
  const Link& own = problem.links[link];
  return problem.is_shared[own.user] ? problem.power_cost(own.kept) + multipliers_.budget[own.satellite]
                                     : mmse_beams_.unit_costs()[link];
}

// Evaluates the dual function at the present multipliers, with those of the capacities from an auction. Returns false
// if it was stopped or broke down.
bool Bound::run_pass(bool heeds_interference) {
  const Problem& problem = *context_.problem;
  mmse_beams_.update(multipliers_, {nullptr, true, tuning::kBoundDrift, 0, 0});
  if (context_.control->stopped()) return false;
  for (int link = 0; link < size_of(problem.links); ++link) {
    const Link& own = problem.links[link];
    LinkValue& link_value = auction_.link_values[link];
    link_value = LinkValue::of(problem, own, unit_cost(link), multipliers_, Estimate::kLowerBound);
    // The members of a cell may each have another anchor, so every link counts as one.
    if (problem.is_shared[own.user]) link_value.gain_per_cost += std::exchange(link_value.anchor_bonus, 0);
    link_value.fixed_cost = counts_fees_ || !own.is_open() ? problem.fee(own) : 0;
  }
  auction_.clear(links_, is_cleared_ ? tuning::kBoundEpsilon : 9 * tuning::kBoundEpsilon, tuning::kBoundEpsilon);
  is_cleared_ = true;
  std::fill(terms_.begin(), terms_.end(), 0);
  if (!context_.share_out(problem.users, kSearchesPerRun, [&](int u, int member) {
        if (problem.is_wanted(u)) evaluate_user(u, heeds_interference, member);
      }))
    return false;
  budgets_value_ =
      std::inner_product(multipliers_.budget.begin(), multipliers_.budget.end(), problem.budget.begin(), 0.0);
  const double capacities_value = std::inner_product(
      auction_.capacity_multipliers.begin(), auction_.capacity_multipliers.end(), problem.capacity.begin(), 0.0);
  value_ = std::accumulate(terms_.begin(), terms_.end(), 0.0) - (1 + kRounding) * (budgets_value_ + capacities_value);
  return std::isfinite(value_);
}

// The power that the auction's sets would put on each satellite.
void Bound::measure_loads() {
  const Problem& problem = *context_.problem;
  loads_.assign(problem.satellites, 0);
  for (int u = 0; u < problem.users; ++u) {
    if (!problem.is_wanted(u)) continue;
    LinkSet link_set;
    for (int link : problem.links_of(u))
      if (links_[link]) link_set = link_set.with(auction_.link_values[link]);
    const double cost_per_unit =
        auction_.rate_costs[u].beam_cost(link_set) / (link_set.gain_per_cost[0] + link_set.anchor_bonus[0]);
    for (int link : problem.links_of(u)) {
      const LinkValue& link_value = auction_.link_values[link];
      if (links_[link])
        loads_[problem.links[link].satellite] +=
            cost_per_unit *
            (link_value.gain_per_cost +
             (link_value.anchor_bonus == link_set.anchor_bonus[0] ? link_value.anchor_bonus : 0)) /
            unit_cost(link);
    }
  }
}

// Takes subgradient steps in the logarithm of each satellite's cost of power, and shortens a step whenever its
// direction turns. Interference is left out, so a pass needs no factorisation. A proof of infeasibility needs only the
// ratios of the multipliers, and keeps their size. Leaves the best multipliers, and returns their value.
double Bound::improve_budget_multipliers(int passes, bool keeps_size) {
  const Problem& problem = *context_.problem;
  std::vector<double> step(problem.satellites, tuning::kFirstSubgradientStep), last_excess(problem.satellites),
      best_multipliers = multipliers_.budget;
  double best = -kInfinity, best_merit = -kInfinity;
  for (int pass = 0; pass < passes && stage::budget_subgradient.is_on() && run_pass(false); ++pass) {
    best = std::max(best, value_);
    if (const double merit = keeps_size ? value_ / budgets_value_ : value_; merit > best_merit) {
      best_merit = merit;
      best_multipliers = multipliers_.budget;
    }
    if (keeps_size && best > problem.most_radiated) break;
    measure_loads();
    const double usual =
        keeps_size ? std::inner_product(loads_.begin(), loads_.end(), multipliers_.budget.begin(), 0.0) / budgets_value_
                   : 1;
    for (int l = 0; l < problem.satellites; ++l) {
      const double excess = std::clamp(std::log(loads_[l] / (usual * problem.budget[l])), -1.0, 1.0);
      if (std::isnan(excess)) continue;
      step[l] =
          excess * last_excess[l] < 0 ? step[l] * tuning::kStepAfterTurn : std::min(step[l] * tuning::kStepGrowth, 1.0);
      last_excess[l] = excess;
      multipliers_.budget[l] = std::max((1 + multipliers_.budget[l]) * std::exp(step[l] * excess) - 1, 0.0);
    }
  }
  multipliers_.budget = best_multipliers;
  return best;
}

// Dual ascent: raises the multipliers of interference from zero to their safe values, again and again. Higher
// multipliers make every link set costlier, so those that were safe stay safe, and each pass gives a higher bound.
// Stops at `goal`, or once a pass gains less than `least_gain`.
double Bound::ascend(int most_passes, double goal, double least_gain) {
  double best = -kInfinity;
  std::fill(multipliers_.interference.begin(), multipliers_.interference.end(), 0);
  for (int pass = 0; pass < most_passes && best < goal && run_pass(true); ++pass) {
    context_.progress->share = (pass + 1.0) / most_passes;
    const double gain = value_ - best;
    best = std::max(best, value_);
    if (!stage::dual_ascent.is_on() || gain < least_gain * (value_ + budgets_value_)) break;
    multipliers_.interference = safe_multipliers_.interference;
  }
  return best;
}

double Bound::below(const Solution& plan, double known_cost, const std::vector<double>& capacity_multipliers,
                    int most_passes) {
  context_.progress->begin("proving a bound");
  if (context_.control->stopped()) return std::min(unhindered(*context_.problem), known_cost);
  begin(plan.links, known_cost, true);
  auction_.capacity_multipliers = capacity_multipliers;
  is_cleared_ = false;
  double best = unhindered(*context_.problem);
  if (*std::max_element(plan.multipliers.budget.begin(), plan.multipliers.budget.end()) >
      tuning::kLeastBudgetMultiplier) {
    for (int l = 0; l < size_of(multipliers_.budget); ++l)
      multipliers_.budget[l] = tuning::kBudgetMultiplierShare * plan.multipliers.budget[l];
    best = std::max(best, improve_budget_multipliers(most_passes / 2, false));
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
    begin(miss.links, most, false);
    std::fill(auction_.capacity_multipliers.begin(), auction_.capacity_multipliers.end(), 0);
    is_cleared_ = false;
  };
  restart();
  if (ascends_past_budgets()) return true;
  const double largest = *std::max_element(miss.multipliers.budget.begin(), miss.multipliers.budget.end());
  if (largest == 0) return false;
  restart();
  for (int l = 0; l < problem.satellites; ++l)
    multipliers_.budget[l] = kProofMultiplier * miss.multipliers.budget[l] / largest;
  if (ascends_past_budgets()) return true;
  restart();
  for (int l = 0; l < problem.satellites; ++l)
    multipliers_.budget[l] =
        kProofMultiplier * std::sqrt((1 + 3 * miss.multipliers.budget[l] / largest) / problem.budget[l] * most);
  return improve_budget_multipliers(most_passes, true) > most || ascends_past_budgets();
}

}  // namespace leofast::network
