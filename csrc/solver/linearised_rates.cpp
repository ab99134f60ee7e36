#include "solver/linearised_rates.hpp"

#include "base/dense.hpp"

namespace leofast {

void LinearisedRates::prepare(const Problem& problem) {
  reserve(problem);
  const int count = kSegments * problem.users;
  lambda_.resize(count);
  signal_weights_.resize(count);
  for (auto* values : {&lambda_squared_, &rate_multipliers_, &noise_}) values->resize(count);
  variable_.resize(count);
  column_.reserve(count + 2 * problem.satellites);
}

// Returns the sum of a user's multipliers at which its constraint would bind without interference.
double LinearisedRates::first_multiplier(int user) const {
  const Problem& problem = streams_->problem();
  double gain_per_cost = 0;
  for (int l : streams_->links()[user])
    gain_per_cost += problem.gain(l, user) / objective_cost(problem, streams_->weights(), l, user);
  const double squared = std::max(lambda_squared_[user], lambda_squared_[problem.users + user]);
  return (std::expm1(problem.rate[user]) / squared + 1) / (2 * gain_per_cost);
}

bool LinearisedRates::begin(Streams& streams, const Solution& start, const std::vector<Complex>& lambda,
                            double penalty_weight) {
  DualModel::begin(streams, start.multipliers, penalty_weight);
  const Problem& problem = streams.problem();
  const int users = problem.users;
  lambda_ = lambda;
  column_.clear();
  for (int j = 0; j < satellite_variables_; ++j) column_.push_back(kSegments * problem.padded_users + j);
  for (int k = 0; k < kSegments * users; ++k) lambda_squared_[k] = std::norm(lambda[k]);
  for (int u = 0; u < users; ++u) {
    if (lambda_squared_[u] == 0 && (lambda_squared_[users + u] == 0 || problem.share[1] == 0)) return false;
    const double first = first_multiplier(u);
    if (!(first < kInfinity)) return false;
    for (int s = 0; s < kSegments; ++s) {
      const int k = s * users + u;
      variable_[k] = lambda_squared_[k] > 0 ? local.size() : -1;
      if (variable_[k] < 0) continue;
      // A segment with no share of the frame has a multiplier that may go to zero.
      add_variable(start.rate_multipliers[k] > 0 ? start.rate_multipliers[k] : first * problem.share[s], kInfinity,
                   problem.share[s] == 0 ? first : 0);
      column_.push_back(s * problem.padded_users + u);
    }
  }
  return true;
}

// Finds the SINR targets that meet the user's rate at the least sum of multiplier times target.
void LinearisedRates::find_targets(int user, double targets[kSegments]) const {
  const Problem& problem = streams_->problem();
  const double rate = problem.rate[user], *share = problem.share;
  const int handover = problem.users + user;
  if (variable_[user] < 0) {
    targets[0] = 0;
    targets[1] = std::expm1(rate / share[1]);
  } else if (variable_[handover] < 0 || share[1] == 0) {
    targets[0] = problem.lone_target(user);
    targets[1] = variable_[handover] < 0 ? 0 : -1;
  } else {
    const double tilt = std::log(rate_multipliers_[handover] * share[0] / (rate_multipliers_[user] * share[1]));
    targets[0] = std::expm1(rate + share[1] * tilt);
    targets[1] = std::expm1(rate - share[0] * tilt);
  }
}

DualModel::State LinearisedRates::evaluate(const std::vector<double>& x, Evaluation& evaluation) {
  const Problem& problem = streams_->problem();
  const int users = problem.users, count = kSegments * users;
  set_satellite_multipliers(x);
  for (int k = 0; k < count; ++k) {
    rate_multipliers_[k] = variable_[k] < 0 ? 0 : x[variable_[k]];
    multipliers_.interference[k] = rate_multipliers_[k] * lambda_squared_[k];
    signal_weights_[k] = rate_multipliers_[k] * lambda_[k];
  }
  if (!streams_->solve(multipliers_, {nullptr, signal_weights_.data()})) return State::kStopped;
  const StreamEffects& effects = streams_->effects();
  evaluate_satellites(evaluation);
  std::fill(noise_.begin(), noise_.end(), 1);
  for (int i = 0; i < users; ++i) add_scaled(noise_.data(), 1, &effects.heard[i * count], count);
  for (int u = 0; u < users; ++u) {
    double targets[kSegments], rate = 0;
    find_targets(u, targets);
    for (int s = 0; s < kSegments; ++s) {
      const int k = s * users + u;
      if (variable_[k] < 0) continue;
      const double reached =
          2 * (lambda_[k].real() * effects.signal[k].real() + lambda_[k].imag() * effects.signal[k].imag()) -
          lambda_squared_[k] * noise_[k];
      local.gradient[variable_[k]] = targets[s] - reached;
      evaluation.dual += rate_multipliers_[k] * (targets[s] - reached);
      if (reached > -1)
        rate += problem.share[s] * std::log1p(reached);
      else if (problem.share[s] > 0 || reached < -1 - kFeasibilityTolerance)
        rate = -kInfinity;
    }
    evaluation.shortfall = std::max(evaluation.shortfall, 1 - rate / problem.rate[u]);
  }
  return std::isfinite(evaluation.dual) ? State::kEvaluated : State::kUnbounded;
}

bool LinearisedRates::find_curvature() {
  if (!streams_->find_curvature({true, lambda_squared_.data(), lambda_.data()})) return false;
  const Problem& problem = streams_->problem();
  const int n = local.size();
  local.curvature.resize(n * n);
  for (int i = 0; i < n; ++i)
    for (int j = 0; j < n; ++j) local.curvature[i * n + j] = streams_->curvature_row(column_[i])[column_[j]];
  for (int u = 0; u < problem.users && problem.share[1] > 0; ++u) {
    const int a = variable_[u], b = variable_[problem.users + u];
    if (a < 0 || b < 0) continue;
    double targets[kSegments];
    find_targets(u, targets);
    const double bend = (1 + targets[0]) * problem.share[1], ratio = local.point[a] / local.point[b];
    local.curvature[a * n + a] += bend / local.point[a];
    local.curvature[b * n + b] += bend * ratio / local.point[b];
    local.curvature[a * n + b] = local.curvature[b * n + a] -= bend / local.point[b];
  }
  return true;
}

void LinearisedRates::record_multipliers(Solution& solution) const {
  solution.multipliers = multipliers_;
  solution.noise = noise_;
  solution.rate_multipliers = rate_multipliers_;
  const Problem& problem = streams_->problem();
  for (int u = 0; u < problem.users; ++u) {
    double targets[kSegments];
    find_targets(u, targets);
    const int s = variable_[u] < 0 ? 1 : 0;
    solution.marginal_cost[u] = rate_multipliers_[s * problem.users + u] * (1 + targets[s]) / problem.share[s];
  }
}

}  // namespace leofast
