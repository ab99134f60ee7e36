#include "proof/perspective.hpp"

#include "search/room.hpp"

namespace leofast {
namespace {

constexpr double kCertificateRounding = 1e-6;  // given up, relative to the terms' size
constexpr Stopping kRoughBeams = {tuning::kTrialTolerance, kInfinity, tuning::kPerspectiveIterations};
constexpr double kNoBudgets = 1e-9;  // the solver's ceiling on their prices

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
  budget_prices_ = plan.prices.budget;
  for (double& price : budget_prices_)
    price *= tuning::kPerspectiveMultiplierShare;  // the relaxation needs less power than the plan
  shares_.assign(problem.satellites * problem.users, tuning::kFirstShareIfOff);
  for (int u = 0; u < problem.users; ++u)
    for (int l : plan.links[u]) shares_[problem.pair(l, u)] = 1;
}

bool Perspective::step() {
  const Problem& problem = *problem_;
  if (problem.two_segments) return false;
  for (int l = 0; l < problem.satellites; ++l)
    for (int u = 0; u < problem.users; ++u)
      weights_.costs[problem.pair(l, u)] = power_price(l, u) / shares_[problem.pair(l, u)];
  beams_.forget_beams();
  solver_->solve(problem.usable, &weights_, kNoBudgets, kRoughBeams, beams_);
  if (!beams_.has_beams() || !certify()) return false;
  if (const double value = least_cost(latest_, problem.usable, none_); value > bound_) {
    bound_ = value;
    std::swap(best_, latest_);
  }
  for (int l = 0; l < problem.satellites; ++l) {
    renew_shares(l);
    renew_budget_price(l);
  }
  return true;
}

// It holds for any prices and drives that leave each square root real; those of the best beams make it tight.
bool Perspective::certify() {
  const Problem& problem = *problem_;
  const std::vector<double>& price = beams_.prices.interference;
  std::fill(beams_.prices.budget.begin(), beams_.prices.budget.end(), 0);
  drives_.assign(kSegments * problem.users, 0);
  for (int u = 0; u < problem.users; ++u) drives_[u] = price[u] * std::sqrt(beams_.noise[u] / problem.lone_target(u));
  if (!solver_->streams().solve(beams_.prices, {nullptr, drives_.data()})) return false;
  const StreamEffects& effects = solver_->streams().effects();
  latest_.constant = 0;
  latest_.per_link.resize(problem.satellites * problem.users);
  for (int u = 0; u < problem.users; ++u) {
    double heard = 0;
    for (int i = 0; i < problem.users; ++i) heard += effects.heard[i * kSegments * problem.users + u];
    latest_.constant += 2 * price[u] * std::sqrt((1 - kCertificateRounding) * beams_.noise[u] - heard);
    for (int l : problem.usable[u]) {
      const double cost = weights_.costs[problem.pair(l, u)];
      const double worth = cost * cost * effects.power[problem.pair(l, u)] / power_price(l, u);
      latest_.per_link[problem.pair(l, u)] =
          (1 - kCertificateRounding) * problem_->fee(l, u) - (1 + kCertificateRounding) * worth;
    }
  }
  for (int l = 0; l < problem.satellites; ++l)
    latest_.constant -= (1 + kCertificateRounding) * budget_prices_[l] * problem.budget[l];
  if (!std::isfinite(std::accumulate(latest_.per_link.begin(), latest_.per_link.end(), latest_.constant)))
    latest_.constant = -kInfinity;
  return true;
}

// A satellite's two quotas are nested, so taking the best links first is exact.
double Perspective::least_cost(const Certificate& certificate, const Schedule& allowed, const Schedule& forced) const {
  if (certificate.constant == -kInfinity) return -kInfinity;
  const Problem& problem = *problem_;
  double sum = certificate.constant;
  Room room(problem, forced);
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
      if (!room.admits(l, gains[k].second)) continue;
      room.take(l, gains[k].second);
      sum += gains[k].first;
    }
  }
  return sum;
}

// For fixed beams the best share is the root of its power's cost over its fee and the price of its place.
void Perspective::renew_shares(int l) {
  const Problem& problem = *problem_;
  double* shares = &shares_[problem.pair(l, 0)];
  double worth[kMaxUsers], most_worth = 0;
  for (int u = 0; u < problem.users; ++u) {
    worth[u] = power_price(l, u) * beams_.power[problem.pair(l, u)] / (shares[u] * shares[u]);
    most_worth = std::max(most_worth, worth[u]);
  }
  const auto share = [&](int u, double place_price) {
    const double ratio = worth[u] > 0 ? worth[u] / (problem_->fee(l, u) + place_price) : 0;
    return std::clamp(shares[u] * std::pow(ratio, tuning::kShareStep / 2), tuning::kLeastShare, 1.0);
  };
  const int places = problem.quota[problem.limits_handovers && !problem.any_kept ? problem.satellites + l : l];
  const auto fit = [&](double place_price) {
    double sum = 0;
    for (int u = 0; u < problem.users; ++u) sum += share(u, place_price);
    return sum <= places;
  };
  double low = 0, high = fit(0) ? 0 : most_worth * problem.users;
  for (int halving = 0; halving < 30 && high - low > 1e-4 * high; ++halving)
    (fit((low + high) / 2) ? high : low) = (low + high) / 2;
  for (int u = 0; u < problem.users; ++u) shares[u] = share(u, high);
}

void Perspective::renew_budget_price(int l) {
  const Problem& problem = *problem_;
  double load = 0;
  for (int u = 0; u < problem.users; ++u) load += beams_.power[problem.pair(l, u)] / shares_[problem.pair(l, u)];
  const double excess = std::clamp(load / problem.budget[l], 0.5, 2.0);
  budget_prices_[l] = std::max((1 + budget_prices_[l]) * std::pow(excess, tuning::kPerspectiveBudgetStep) - 1, 0.0);
}

}  // namespace leofast
