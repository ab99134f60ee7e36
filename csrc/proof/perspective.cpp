#include "proof/perspective.hpp"

#include "search/slack.hpp"

namespace leofast {
namespace {

constexpr double kCertificateRounding = 1e-6;  // This share of each term is given up to cover rounding.
constexpr Stopping kRoughBeams = {tuning::kTrialTolerance, kInfinity, tuning::kPerspectiveIterations};
constexpr double kNoBudgets = 1e-9;  // This penalty weight makes the solver ignore the budgets.

}  // namespace

void Perspective::begin(const Context& context, BeamSolver& solver, const Solution& plan) {
  const Problem& problem = *(problem_ = context.problem);
  solver_ = &solver;
  bound_ = best_.constant = -kInfinity;
  none_.assign(problem.users, {});
  beams_.reset(problem);
  beams_.start_from(plan);
  weights_.per_power.assign(problem.satellites * problem.users, 0);
  weights_.costs.resize(problem.satellites * problem.users);
  budget_multipliers_ = plan.multipliers.budget;
  for (double& multiplier : budget_multipliers_) multiplier *= tuning::kPerspectiveMultiplierShare;
  shares_.assign(problem.satellites * problem.users, tuning::kFirstShareIfOff);
  for (int u = 0; u < problem.users; ++u)
    for (int l : plan.links[u]) shares_[problem.pair(l, u)] = 1;
}

bool Perspective::step() {
  const Problem& problem = *problem_;
  if (problem.two_segments) return false;
  for (int l = 0; l < problem.satellites; ++l)
    for (int u = 0; u < problem.users; ++u)
      weights_.costs[problem.pair(l, u)] = unit_cost(l, u) / shares_[problem.pair(l, u)];
  beams_.forget_beams();
  solver_->solve(problem.usable, &weights_, kNoBudgets, kRoughBeams, beams_);
  if (!beams_.has_beams() || !certify()) return false;
  if (const double value = least_cost(latest_, problem.usable, none_); value > bound_) {
    bound_ = value;
    std::swap(best_, latest_);
  }
  for (int l = 0; l < problem.satellites; ++l) {
    renew_shares(l);
    renew_budget_multiplier(l);
  }
  return true;
}

// Builds the bound of docs/optimum.md. It holds for any multipliers and signal weights that leave each square root
// real, and those of the best beams make it tight.
bool Perspective::certify() {
  const Problem& problem = *problem_;
  const std::vector<double>& multiplier = beams_.multipliers.interference;
  std::fill(beams_.multipliers.budget.begin(), beams_.multipliers.budget.end(), 0);
  signal_weights_.assign(kSegments * problem.users, 0);
  for (int u = 0; u < problem.users; ++u)
    signal_weights_[u] = multiplier[u] * std::sqrt(beams_.noise[u] / problem.lone_target(u));
  if (!solver_->streams().solve(beams_.multipliers, {nullptr, signal_weights_.data()})) return false;
  const StreamEffects& effects = solver_->streams().effects();
  latest_.constant = 0;
  latest_.per_link.resize(problem.satellites * problem.users);
  for (int u = 0; u < problem.users; ++u) {
    double heard = 0;
    for (int i = 0; i < problem.users; ++i) heard += effects.heard[i * kSegments * problem.users + u];
    latest_.constant += 2 * multiplier[u] * std::sqrt((1 - kCertificateRounding) * beams_.noise[u] - heard);
    for (int l : problem.usable[u]) {
      const double cost = weights_.costs[problem.pair(l, u)];
      const double worth = cost * cost * effects.power[problem.pair(l, u)] / unit_cost(l, u);
      latest_.per_link[problem.pair(l, u)] =
          (1 - kCertificateRounding) * problem_->fee(l, u) - (1 + kCertificateRounding) * worth;
    }
  }
  for (int l = 0; l < problem.satellites; ++l)
    latest_.constant -= (1 + kCertificateRounding) * budget_multipliers_[l] * problem.budget[l];
  if (!std::isfinite(std::accumulate(latest_.per_link.begin(), latest_.per_link.end(), latest_.constant)))
    latest_.constant = -kInfinity;
  return true;
}

// A satellite's two capacity constraints are nested, so greedily taking the best links is exact.
double Perspective::least_cost(const Certificate& certificate, const Schedule& allowed, const Schedule& forced) const {
  if (certificate.constant == -kInfinity) return -kInfinity;
  const Problem& problem = *problem_;
  double sum = certificate.constant;
  Slack slack(problem, forced);
  std::pair<double, int> gains[kMaxUsers];
  for (int l = 0; l < problem.satellites; ++l) {
    int count = 0;
    for (int u = 0; u < problem.users; ++u) {
      const double cost = certificate.per_link[problem.pair(l, u)];
      if (forced[u].has(l))
        sum += cost;
      else if (allowed[u].has(l) && cost < 0)
        gains[count++] = {cost, u};
    }
    std::sort(gains, gains + count);
    for (int k = 0; k < count; ++k) {
      if (!slack.admits(l, gains[k].second)) continue;
      slack.take(l, gains[k].second);
      sum += gains[k].first;
    }
  }
  return sum;
}

// For fixed beams, a link's best share is the square root of its power's cost over its fee plus the capacity
// multiplier. Bisection finds the multiplier at which the shares fit the capacity.
void Perspective::renew_shares(int l) {
  const Problem& problem = *problem_;
  double* shares = &shares_[problem.pair(l, 0)];
  double worth[kMaxUsers], most_worth = 0;
  for (int u = 0; u < problem.users; ++u) {
    worth[u] = unit_cost(l, u) * beams_.power[problem.pair(l, u)] / (shares[u] * shares[u]);
    most_worth = std::max(most_worth, worth[u]);
  }
  const auto share = [&](int u, double capacity_multiplier) {
    const double ratio = worth[u] > 0 ? worth[u] / (problem_->fee(l, u) + capacity_multiplier) : 0;
    return std::clamp(shares[u] * std::pow(ratio, tuning::kShareStep / 2), tuning::kLeastShare, 1.0);
  };
  const int capacity = problem.capacity[problem.limits_handovers && !problem.any_kept ? problem.satellites + l : l];
  const auto fit = [&](double capacity_multiplier) {
    double sum = 0;
    for (int u = 0; u < problem.users; ++u) sum += share(u, capacity_multiplier);
    return sum <= capacity;
  };
  double low = 0, high = fit(0) ? 0 : most_worth * problem.users;
  for (int halving = 0; halving < 30 && high - low > 1e-4 * high; ++halving)
    (fit((low + high) / 2) ? high : low) = (low + high) / 2;
  for (int u = 0; u < problem.users; ++u) shares[u] = share(u, high);
}

void Perspective::renew_budget_multiplier(int l) {
  const Problem& problem = *problem_;
  double load = 0;
  for (int u = 0; u < problem.users; ++u) load += beams_.power[problem.pair(l, u)] / shares_[problem.pair(l, u)];
  const double excess = std::clamp(load / problem.budget[l], 0.5, 2.0);
  budget_multipliers_[l] =
      std::max((1 + budget_multipliers_[l]) * std::pow(excess, tuning::kPerspectiveBudgetStep) - 1, 0.0);
}

}  // namespace leofast
