#include "solver/exact_rates.hpp"

#include "base/dense.hpp"

namespace leofast {
namespace {

constexpr double kMostNoise = 1e30;

}  // namespace

void ExactRates::prepare(const Problem& problem) {
  reserve(problem);
  const int users = problem.users, variables = 2 * problem.satellites + 1;
  for (PowerControl* power_control : {&latest_, &accepted_}) {
    power_control->factors.resize(users * users);
    power_control->per_noise.resize(kSegments * users);
    power_control->power.resize(problem.satellites * users);
    power_control->noise.resize(kSegments * users);
  }
  for (auto* values : {&noise_, &next_multipliers_, &direction_}) values->resize(kSegments * users);
  scale_per_nat_.resize(users);
  scale_value_.resize(users);
  responses_.resize(variables * users);
  bent_.resize(users + variables);
  along_.resize(users * variables);
}

void ExactRates::begin(Streams& streams, const Solution& start, double penalty_weight, bool certify) {
  DualModel::begin(streams, start.multipliers, penalty_weight);
  multipliers_.interference = start.multipliers.interference;
  noise_ = start.noise;
  has_accepted_ = false;
  certify_ = certify;
}

DualModel::State ExactRates::evaluate(const std::vector<double>& x, Evaluation& evaluation) {
  set_satellite_multipliers(x);
  if (has_accepted_) {
    solve_virtual_uplink(accepted_, multipliers_.interference);
    noise_ = accepted_.noise;
  }
  const int most_raises =
      certify_ || streams_->problem().users <= tuning::kManyUsers ? tuning::kMostRaises : tuning::kMostRaisesIfLarge;
  for (int raises = 0;; ++raises) {
    if (!streams_->solve(multipliers_, {noise_.data(), nullptr})) return State::kStopped;
    if (!fit_scales()) return State::kUnbounded;
    if (solve_power_control()) break;
    if (raises == most_raises || !raise_interference_multipliers()) return State::kUnbounded;
  }
  solve_virtual_uplink(latest_, next_multipliers_);
  evaluate_satellites(evaluation);
  evaluation.uncertainty = certify_ ? evaluation.dual - certified_dual() : estimate_uncertainty();
  return std::isfinite(evaluation.dual) ? State::kEvaluated : State::kUnbounded;
}

void ExactRates::accept() {
  accepted_ = latest_;
  has_accepted_ = true;
}

// Finds the factor on each stream's power that meets its rate against `noise_`, and the derivatives of that factor.
bool ExactRates::fit_scales() {
  const Problem& problem = streams_->problem();
  const int users = problem.users;
  for (int u = 0; u < users; ++u) {
    double sinr[kSegments], slope[kSegments] = {0, 0}, scale = 1;
    for (int s = 0; s < kSegments; ++s)
      sinr[s] = std::norm(streams_->effects().signal[s * users + u]) / noise_[s * users + u];
    for (int step = 0; step < 30; ++step) {
      double lack = problem.rate[u];
      for (int s = 0; s < kSegments; ++s) {
        if (sinr[s] == 0) continue;
        lack -= problem.share[s] * std::log1p(scale * sinr[s]);
        slope[s] = problem.share[s] * scale * sinr[s] / (1 + scale * sinr[s]);
      }
      const double change = lack / (slope[0] + slope[1]);
      scale *= std::max(1 + change, 0.1);
      if (!(std::abs(change) > 1e-7)) break;
    }
    scale_per_nat_[u] = scale / (slope[0] + slope[1]);
    if (!(scale_per_nat_[u] < kInfinity)) return false;
    for (int s = 0; s < kSegments; ++s)
      latest_.per_noise[s * users + u] = scale_per_nat_[u] * slope[s] / noise_[s * users + u];
  }
  return true;
}

// Solves the downlink's power control. Returns false if no powers meet the rates along the present beam directions.
bool ExactRates::solve_power_control() {
  const int users = streams_->problem().users;
  const StreamEffects& effects = streams_->effects();
  const double* per_noise = latest_.per_noise.data();
  for (int i = 0; i < users; ++i) {
    const double* heard = &effects.heard[i * kSegments * users];
    for (int u = 0; u < users; ++u)
      latest_.factors[u * users + i] = (u == i) - per_noise[u] * heard[u] - per_noise[users + u] * heard[users + u];
    power_scale_[i] = per_noise[i] + per_noise[users + i];
  }
  if (!factor_lu(latest_.factors.data(), users)) return false;
  solve_lu(latest_.factors.data(), users, power_scale_.data());
  std::fill(latest_.noise.begin(), latest_.noise.end(), 1);
  for (int i = 0; i < users; ++i)
    add_scaled(latest_.noise.data(), power_scale_[i], &effects.heard[i * kSegments * users], kSegments * users);
  latest_.power = effects.power;
  return true;
}

// Solves the virtual uplink, which is the transposed system of power control. Its solution is what a unit of noise at
// each user would cost along the given directions, and so gives the interference multipliers.
void ExactRates::solve_virtual_uplink(const PowerControl& power_control, std::vector<double>& multipliers) {
  const Problem& problem = streams_->problem();
  for (int u = 0; u < problem.users; ++u) {
    scale_value_[u] = 0;
    for (int l : streams_->links()[u]) scale_value_[u] += unit_cost(l, u) * power_control.power[problem.pair(l, u)];
  }
  solve_lu_transposed(power_control.factors.data(), problem.users, scale_value_.data());
  for (int s = 0; s < kSegments; ++s)
    for (int u = 0; u < problem.users; ++u)
      multipliers[s * problem.users + u] = scale_value_[u] * power_control.per_noise[s * problem.users + u];
}

// Returns w^H K w, the cost of a stream's power and of the interference that it causes, at the present multipliers.
double ExactRates::stream_cost(int user) const {
  const Problem& problem = streams_->problem();
  const int count = kSegments * problem.users;
  double cost = dot(&streams_->effects().heard[user * count], multipliers_.interference.data(), count);
  for (int l : streams_->links()[user]) cost += unit_cost(l, user) * streams_->effects().power[problem.pair(l, user)];
  return cost;
}

// If power control has no solution, higher interference multipliers turn the beams away from the other users.
// Overshooting is harmless, because Newton's method converges from above.
bool ExactRates::raise_interference_multipliers() {
  const int users = streams_->problem().users;
  double total = 0;
  for (int u = 0; u < users; ++u) {
    const double cost = stream_cost(u);
    for (int k = u; k < kSegments * users; k += users)
      total += next_multipliers_[k] = 2 * (multipliers_.interference[k] + cost * latest_.per_noise[k]);
  }
  if (!std::isfinite(total)) return false;
  multipliers_.interference = next_multipliers_;
  if (!streams_->problem().two_segments) return true;
  // A step of power control shows each user which segment is the quieter. Near the limit that interference sets, plain
  // steps would converge very slowly, so these are doubled too.
  std::fill(latest_.noise.begin(), latest_.noise.end(), 1);
  for (int i = 0; i < users; ++i) {
    const double scale = latest_.per_noise[i] * noise_[i] + latest_.per_noise[users + i] * noise_[users + i];
    add_scaled(latest_.noise.data(), 2 * scale, &streams_->effects().heard[i * kSegments * users], kSegments * users);
  }
  for (int k = 0; k < kSegments * users; ++k) noise_[k] = std::min(latest_.noise[k], kMostNoise);
  return true;
}

// The directions are optimal for slightly wrong multipliers and noise, so the error in the cost is of second order.
double ExactRates::estimate_uncertainty() const {
  const int users = streams_->problem().users;
  double uncertainty = 0;
  for (int k = 0; k < kSegments * users; ++k) {
    const double change = std::abs(next_multipliers_[k] - multipliers_.interference[k]);
    if (change > 0) uncertainty += change * (latest_.noise[k] - 1) * std::min(1.0, 2 * change / next_multipliers_[k]);
  }
  for (int u = 0; u < users; ++u) {
    const double tilt = (latest_.noise[u] / noise_[u]) / (latest_.noise[users + u] / noise_[users + u]);
    const double lesser =
        std::min(next_multipliers_[u] * latest_.noise[u], next_multipliers_[users + u] * latest_.noise[users + u]);
    uncertainty += lesser * std::min(1.0, (tilt - 1) * (tilt - 1) / tilt);
  }
  return uncertainty;
}

// Interference multipliers q are dual feasible when each is at most h(q), its user's cost per unit of noise. As h is
// concave, h(t q) >= t h(q) + (1 - t) h(0), which says how far to shrink multipliers that are a little too high.
double ExactRates::certified_dual() const {
  const Problem& problem = streams_->problem();
  double shrink = 1, sum = 0;
  for (int u = 0; u < problem.users; ++u) {
    double gain_per_cost = 0;
    for (int l : streams_->links()[u]) gain_per_cost += problem.gain(l, u) / unit_cost(l, u);
    const double interference_free = problem.lone_target(u) / gain_per_cost;
    const double excess = multipliers_.interference[u] - stream_cost(u) * latest_.per_noise[u];
    if (!(excess <= 0)) shrink = std::min(shrink, excess > 0 ? interference_free / (interference_free + excess) : 0);
    sum += multipliers_.interference[u];
  }
  double dual = shrink * sum;
  for (int l = 0; l < problem.satellites; ++l)
    dual -= multipliers_.budget[l] * problem.budget[l] + multipliers_.count[l] * problem.max_users[l];
  return dual;
}

bool ExactRates::proves_cost_above(double most) {
  const int users = streams_->problem().users;
  // The diverged multipliers have the right direction. They are scaled down until rounding is harmless, and then
  // lowered until they are dual feasible.
  double sum = 0, constant_term = most;
  for (int u = 0; u < users; ++u) sum += multipliers_.interference[u];
  for (int l = 0; l < streams_->problem().satellites; ++l)
    constant_term += multipliers_.budget[l] * streams_->problem().budget[l];
  for (double& multiplier : multipliers_.interference) multiplier *= 100 * constant_term / sum;
  for (int step = 0; step < 200; ++step) {
    if (!streams_->solve(multipliers_, {noise_.data(), nullptr}) || !fit_scales()) return false;
    if (certified_dual() > most * (1 + 1e-6)) return true;
    sum = 0;
    for (int u = 0; u < users; ++u)
      sum += next_multipliers_[u] =
          std::min(multipliers_.interference[u], (1 - 1e-6) * stream_cost(u) * latest_.per_noise[u]);
    if (!(sum > constant_term)) return false;
    std::copy_n(next_multipliers_.begin(), users, multipliers_.interference.begin());
  }
  return false;
}

bool ExactRates::find_curvature() {
  const Problem& problem = streams_->problem();
  const StreamEffects& effects = streams_->effects();
  const int users = problem.users, satellites = problem.satellites, n = satellite_variables_;
  const auto power_by_multiplier = [&](int j, int u) {
    const int p = problem.pair(j % satellites, u);
    return effects.power[p] * (j < satellites ? 1 : streams_->weights()->per_power[p]);
  };
  // Row j of `responses_` is the derivative of each user's total interference multiplier by variable j. The last row is
  // the change that the virtual uplink already asks for.
  for (int j = 0; j < n; ++j) {
    double* response = &responses_[j * users];
    for (int u = 0; u < users; ++u) response[u] = power_by_multiplier(j, u);
    solve_lu_transposed(latest_.factors.data(), users, response);
    for (int u = 0; u < users; ++u) response[u] *= latest_.per_noise[u] + latest_.per_noise[users + u];
  }
  for (int u = 0; u < users; ++u) {
    const double next = next_multipliers_[u] + next_multipliers_[users + u];
    const double present = multipliers_.interference[u] + multipliers_.interference[users + u];
    responses_[n * users + u] = std::clamp(next - present, -present / 2, present);
    for (int k = u; k < kSegments * users; k += users) direction_[k] = next_multipliers_[k] / next;
  }
  if (!streams_->find_curvature({false, direction_.data(), nullptr})) return false;

  // Power control keeps a stream's signal fixed, so the part of its response along its own beam is projected out.
  for (int i = 0; i < users; ++i) {
    const double* heard = &effects.heard[i * kSegments * users];
    const double weight = std::sqrt(2 / stream_cost(i));
    for (int u = 0; u < users; ++u) bent_[u] = direction_[u] * heard[u] + direction_[users + u] * heard[users + u];
    for (int j = 0; j <= n; ++j)
      along_[j * users + i] =
          weight * (dot(bent_.data(), &responses_[j * users], users) + (j < n ? power_by_multiplier(j, i) : 0));
  }
  local.curvature.resize(n * n);
  const int first = problem.padded_users;
  for (int j = 0; j < n; ++j) {
    const double* response = &responses_[j * users];
    for (int u = 0; u < users; ++u)
      bent_[u] = dot(streams_->curvature_row(u), response, users) + streams_->curvature_row(u)[first + j];
    const auto through_users = [&](int k) {
      return dot(bent_.data(), &responses_[k * users], users) - dot(&along_[j * users], &along_[k * users], users);
    };
    for (int k = 0; k <= j; ++k) {
      const double* row = streams_->curvature_row(first + k);
      local.curvature[j * n + k] = local.curvature[k * n + j] =
          through_users(k) + dot(row, response, users) + row[first + j];
    }
    local.gradient[j] -= through_users(n);
  }
  return true;
}

void ExactRates::record_multipliers(Solution& solution) const {
  solution.multipliers = multipliers_;
  solution.multipliers.interference = next_multipliers_;
  solution.noise = latest_.noise;
  std::fill(solution.rate_multipliers.begin(), solution.rate_multipliers.end(), 0);
  for (int u = 0; u < streams_->problem().users; ++u) solution.marginal_cost[u] = scale_value_[u] * scale_per_nat_[u];
}

}  // namespace leofast
