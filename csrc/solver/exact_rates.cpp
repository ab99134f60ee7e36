#include "solver/exact_rates.hpp"

#include "base/dense.hpp"

namespace leofast {
namespace {

constexpr double kMostNoise = 1e30;

}  // namespace

void ExactRates::prepare(const Problem& problem) {
  reserve(problem);
  const int users = problem.users, variables = 2 * problem.satellites + 1;
  for (Balance* balance : {&latest_, &accepted_}) {
    balance->factors.resize(users * users);
    balance->per_noise.resize(kSegments * users);
    balance->power.resize(problem.satellites * users);
    balance->noise.resize(kSegments * users);
  }
  for (auto* values : {&noise_, &next_prices_, &direction_}) values->resize(kSegments * users);
  scale_per_nat_.resize(users);
  scale_value_.resize(users);
  responses_.resize(variables * users);
  bent_.resize(users + variables);
  along_.resize(users * variables);
}

void ExactRates::begin(Streams& streams, const Solution& start, double budget_price_ceiling, bool certify) {
  DualModel::begin(streams, start.prices, budget_price_ceiling);
  prices_.interference = start.prices.interference;
  noise_ = start.noise;
  has_accepted_ = false;
  certify_ = certify;
}

DualModel::State ExactRates::evaluate(const std::vector<double>& x, Evaluation& evaluation) {
  set_satellite_prices(x);
  if (has_accepted_) {
    price_interference(accepted_, prices_.interference);
    noise_ = accepted_.noise;
  }
  const int most_raises =
      certify_ || streams_->problem().users <= tuning::kManyUsers ? tuning::kMostRaises : tuning::kMostRaisesIfLarge;
  for (int raises = 0;; ++raises) {
    if (!streams_->solve(prices_, {noise_.data(), nullptr})) return State::kStopped;
    if (!fit_scales()) return State::kUnbounded;
    if (balance_powers()) break;
    if (raises == most_raises || !raise_interference_prices()) return State::kUnbounded;
  }
  price_interference(latest_, next_prices_);
  evaluate_satellites(evaluation);
  evaluation.uncertainty = certify_ ? evaluation.dual - certified_dual() : estimate_uncertainty();
  return std::isfinite(evaluation.dual) ? State::kEvaluated : State::kUnbounded;
}

void ExactRates::accept() {
  accepted_ = latest_;
  has_accepted_ = true;
}

// The scale of each stream's power that meets its rate against `noise_`, and its derivatives.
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

// Returns false if no powers meet the rates along the present directions.
bool ExactRates::balance_powers() {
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

// What a unit of noise at each user would cost along the directions of `balance`, at the present satellite prices.
void ExactRates::price_interference(const Balance& balance, std::vector<double>& prices) {
  const Problem& problem = streams_->problem();
  for (int u = 0; u < problem.users; ++u) {
    scale_value_[u] = 0;
    for (int l : streams_->links()[u]) scale_value_[u] += priced_cost(l, u) * balance.power[problem.pair(l, u)];
  }
  solve_lu_transposed(balance.factors.data(), problem.users, scale_value_.data());
  for (int s = 0; s < kSegments; ++s)
    for (int u = 0; u < problem.users; ++u)
      prices[s * problem.users + u] = scale_value_[u] * balance.per_noise[s * problem.users + u];
}

// w^H K w: a stream's power and the interference it causes, at the present prices.
double ExactRates::stream_cost(int user) const {
  const Problem& problem = streams_->problem();
  const int count = kSegments * problem.users;
  double cost = dot(&streams_->effects().heard[user * count], prices_.interference.data(), count);
  for (int l : streams_->links()[user]) cost += priced_cost(l, user) * streams_->effects().power[problem.pair(l, user)];
  return cost;
}

// Beams that interfere too much to be balanced turn away from each other as interference gets dearer. Overshooting is
// harmless, as Newton's method converges from above.
bool ExactRates::raise_interference_prices() {
  const int users = streams_->problem().users;
  double total = 0;
  for (int u = 0; u < users; ++u) {
    const double cost = stream_cost(u);
    for (int k = u; k < kSegments * users; k += users)
      total += next_prices_[k] = 2 * (prices_.interference[k] + cost * latest_.per_noise[k]);
  }
  if (!std::isfinite(total)) return false;
  prices_.interference = next_prices_;
  if (!streams_->problem().two_segments) return true;
  // A step of power control shows each user which segment is the quieter. At the edge of what interference allows,
  // plain steps would creep, so these overshoot too.
  std::fill(latest_.noise.begin(), latest_.noise.end(), 1);
  for (int i = 0; i < users; ++i) {
    const double scale = latest_.per_noise[i] * noise_[i] + latest_.per_noise[users + i] * noise_[users + i];
    add_scaled(latest_.noise.data(), 2 * scale, &streams_->effects().heard[i * kSegments * users], kSegments * users);
  }
  for (int k = 0; k < kSegments * users; ++k) noise_[k] = std::min(latest_.noise[k], kMostNoise);
  return true;
}

// The directions are optimal for slightly wrong prices and noise, which costs to second order.
double ExactRates::estimate_uncertainty() const {
  const int users = streams_->problem().users;
  double uncertainty = 0;
  for (int k = 0; k < kSegments * users; ++k) {
    const double change = std::abs(next_prices_[k] - prices_.interference[k]);
    if (change > 0) uncertainty += change * (latest_.noise[k] - 1) * std::min(1.0, 2 * change / next_prices_[k]);
  }
  for (int u = 0; u < users; ++u) {
    const double tilt = (latest_.noise[u] / noise_[u]) / (latest_.noise[users + u] / noise_[users + u]);
    const double lesser =
        std::min(next_prices_[u] * latest_.noise[u], next_prices_[users + u] * latest_.noise[users + u]);
    uncertainty += lesser * std::min(1.0, (tilt - 1) * (tilt - 1) / tilt);
  }
  return uncertainty;
}

// Interference prices q are dual feasible when each is at most h(q), its user's cost per unit of noise. As h is
// concave, h(t q) >= t h(q) + (1 - t) h(0), which says how far to shrink prices that are a little too high.
double ExactRates::certified_dual() const {
  const Problem& problem = streams_->problem();
  double shrink = 1, sum = 0;
  for (int u = 0; u < problem.users; ++u) {
    double reach = 0;
    for (int l : streams_->links()[u]) reach += problem.gain(l, u) / priced_cost(l, u);
    const double unhindered = problem.lone_target(u) / reach;
    const double excess = prices_.interference[u] - stream_cost(u) * latest_.per_noise[u];
    if (!(excess <= 0)) shrink = std::min(shrink, excess > 0 ? unhindered / (unhindered + excess) : 0);
    sum += prices_.interference[u];
  }
  double dual = shrink * sum;
  for (int l = 0; l < problem.satellites; ++l)
    dual -= prices_.budget[l] * problem.budget[l] + prices_.count[l] * problem.max_users[l];
  return dual;
}

bool ExactRates::proves_cost_above(double most) {
  const int users = streams_->problem().users;
  // The raised prices point the right way. Take them down to where rounding is harmless, then to dual feasibility.
  double sum = 0, owed = most;
  for (int u = 0; u < users; ++u) sum += prices_.interference[u];
  for (int l = 0; l < streams_->problem().satellites; ++l) owed += prices_.budget[l] * streams_->problem().budget[l];
  for (double& price : prices_.interference) price *= 100 * owed / sum;
  for (int step = 0; step < 200; ++step) {
    if (!streams_->solve(prices_, {noise_.data(), nullptr}) || !fit_scales()) return false;
    if (certified_dual() > most * (1 + 1e-6)) return true;
    sum = 0;
    for (int u = 0; u < users; ++u)
      sum += next_prices_[u] = std::min(prices_.interference[u], (1 - 1e-6) * stream_cost(u) * latest_.per_noise[u]);
    if (!(sum > owed)) return false;
    std::copy_n(next_prices_.begin(), users, prices_.interference.begin());
  }
  return false;
}

bool ExactRates::find_curvature() {
  const Problem& problem = streams_->problem();
  const StreamEffects& effects = streams_->effects();
  const int users = problem.users, satellites = problem.satellites, n = satellite_variables_;
  const auto power_by_price = [&](int j, int u) {
    const int p = problem.pair(j % satellites, u);
    return effects.power[p] * (j < satellites ? 1 : streams_->weights()->per_power[p]);
  };
  // Row j of `responses_` is how each user's total interference price follows variable j. The last row is the change
  // that is already due.
  for (int j = 0; j < n; ++j) {
    double* response = &responses_[j * users];
    for (int u = 0; u < users; ++u) response[u] = power_by_price(j, u);
    solve_lu_transposed(latest_.factors.data(), users, response);
    for (int u = 0; u < users; ++u) response[u] *= latest_.per_noise[u] + latest_.per_noise[users + u];
  }
  for (int u = 0; u < users; ++u) {
    const double next = next_prices_[u] + next_prices_[users + u];
    const double present = prices_.interference[u] + prices_.interference[users + u];
    responses_[n * users + u] = std::clamp(next - present, -present / 2, present);
    for (int k = u; k < kSegments * users; k += users) direction_[k] = next_prices_[k] / next;
  }
  if (!streams_->find_curvature({false, direction_.data(), nullptr})) return false;

  // A stream keeps its signal, so the part of its response along its own beam does not count.
  for (int i = 0; i < users; ++i) {
    const double* heard = &effects.heard[i * kSegments * users];
    const double weight = std::sqrt(2 / stream_cost(i));
    for (int u = 0; u < users; ++u) bent_[u] = direction_[u] * heard[u] + direction_[users + u] * heard[users + u];
    for (int j = 0; j <= n; ++j)
      along_[j * users + i] =
          weight * (dot(bent_.data(), &responses_[j * users], users) + (j < n ? power_by_price(j, i) : 0));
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

void ExactRates::record_prices(Solution& solution) const {
  solution.prices = prices_;
  solution.prices.interference = next_prices_;
  solution.noise = latest_.noise;
  std::fill(solution.multipliers.begin(), solution.multipliers.end(), 0);
  for (int u = 0; u < streams_->problem().users; ++u) solution.rate_price[u] = scale_value_[u] * scale_per_nat_[u];
}

}  // namespace leofast
