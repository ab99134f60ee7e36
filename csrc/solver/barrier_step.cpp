#include "solver/barrier_step.hpp"

#include <algorithm>
#include <cmath>

#include "base/dense.hpp"
#include "tuning.hpp"

namespace leofast {

double QuadraticModel::gain(const std::vector<double>& x) const {
  double total = 0;
  for (int i = 0; i < size(); ++i) {
    double bend = 0;
    for (int j = 0; j < size(); ++j) bend += curvature[i * size() + j] * (x[j] - point[j]);
    total += (gradient[i] - bend / 2) * (x[i] - point[i]);
  }
  return total;
}

void BarrierStep::reserve(int size) {
  for (auto* sides : {&distance_, &slack_, &slack_step_, &target_}) sides->resize(2 * size);
  for (auto* values : {&gradient_, &step_, &diagonal_, &least_pivot_}) values->resize(size);
  factors_.reserve(size * size);
}

// Chooses a centred starting point near the model's point. The barrier is as large as what a variable could gain alone.
double BarrierStep::start(const QuadraticModel& model, const std::vector<double>& lower,
                          const std::vector<double>& upper, double least_barrier, std::vector<double>& x) {
  const int n = size_ = model.size();
  double gain = 0;
  for (int j = 0; j < n; ++j) {
    const double slope = model.gradient[j], bend = std::max(model.curvature[j * n + j], 1e-300);
    const double move = std::clamp(slope / bend, lower[j] - model.point[j], upper[j] - model.point[j]);
    gain += move * (slope - bend * move / 2);
  }
  const double barrier = std::max(least_barrier, gain / n);
  for (int j = 0; j < n; ++j) {
    const double force = std::abs(model.gradient[j]) + std::sqrt(barrier * std::abs(model.curvature[j * n + j]));
    const double width = upper[j] - lower[j], margin = std::min(width / 4, barrier / force);
    distance_[j] = std::clamp(model.point[j] - lower[j], margin, width - margin);
    distance_[n + j] = std::max(width - distance_[j], margin);
    x[j] = lower[j] + distance_[j];
    step_[j] = x[j] - model.point[j];
  }
  for (int j = 0; j < n; ++j) gradient_[j] = model.gradient[j] - dot(&model.curvature[j * n], step_.data(), n);
  for (int side = 0; side < 2 * n; ++side) slack_[side] = barrier / distance_[side];
  return barrier;
}

void BarrierStep::factor(const QuadraticModel& model, const std::vector<double>& diagonal) {
  factors_ = model.curvature;
  for (int j = 0; j < size_; ++j) {
    factors_[j * size_ + j] += diagonal[j];
    least_pivot_[j] = diagonal[j] + 1e-14 * std::abs(factors_[j * size_ + j]);
  }
  factor_ldl(factors_.data(), size_, least_pivot_.data());
}

void BarrierStep::solve_newton(const QuadraticModel& model, const std::vector<double>& diagonal,
                               std::vector<double>& right_side) {
  size_ = model.size();
  factor(model, diagonal);
  solve_ldl(factors_.data(), size_, right_side.data());
}

// Finds the Newton step towards distance * slack = target on every side. Returns the longest length that stays inside.
double BarrierStep::find_direction() {
  const int n = size_;
  for (int j = 0; j < n; ++j) step_[j] = gradient_[j] + target_[j] / distance_[j] - target_[n + j] / distance_[n + j];
  solve_ldl(factors_.data(), n, step_.data());
  double steepest = 1e-9;
  for (int side = 0; side < 2 * n; ++side) {
    const double relative = signed_step(side) / distance_[side];
    slack_step_[side] = target_[side] / distance_[side] - slack_[side] * (1 + relative);
    steepest = std::max({steepest, -relative, -slack_step_[side] / slack_[side]});
  }
  return 1 / steepest;
}

double BarrierStep::mean_product(double length) const {
  double sum = 0;
  for (int side = 0; side < 2 * size_; ++side)
    sum += (distance_[side] + length * signed_step(side)) * (slack_[side] + length * slack_step_[side]);
  return sum / (2 * size_);
}

bool BarrierStep::is_centred(double barrier) const {
  for (int side = 0; side < 2 * size_; ++side)
    if (std::abs(distance_[side] * slack_[side] - barrier) > 0.1 * barrier) return false;
  return true;
}

void BarrierStep::solve(const QuadraticModel& model, const std::vector<double>& lower, const std::vector<double>& upper,
                        double least_barrier, double scale, std::vector<double>& x) {
  double barrier = start(model, lower, upper, least_barrier, x);
  const double last_barrier = std::max(least_barrier, 0.1 * barrier * std::min(1e-2, barrier / scale));
  const int n = size_;
  // The barrier at a lower bound keeps a constraint slack, but the one at an upper bound would keep it violated. That
  // pull is cancelled, so the beams stay feasible until a multiplier is close to the penalty weight.
  for (int j = 0; j < n; ++j)
    if (upper[j] - model.point[j] > 0.05 * (upper[j] - lower[j]))
      gradient_[j] += last_barrier / (upper[j] - model.point[j]);
  for (int count = 0; count < tuning::kMostBarrierSteps; ++count) {
    for (int j = 0; j < n; ++j) diagonal_[j] = slack_[j] / distance_[j] + slack_[n + j] / distance_[n + j];
    factor(model, diagonal_);
    std::fill_n(target_.begin(), 2 * n, last_barrier);
    const double predictor_length = std::min(1.0, find_direction());
    const double shrink = mean_product(predictor_length) / barrier;
    const double target = std::max(last_barrier, barrier * std::min(1.0, shrink * shrink * shrink));
    // The second-order term only helps while the predictor is a fair guess.
    const double trust = predictor_length > tuning::kTrustedPredictor ? 1 : predictor_length * predictor_length;
    for (int side = 0; side < 2 * n; ++side) target_[side] = target - trust * signed_step(side) * slack_step_[side];
    const double length = std::min(1.0, tuning::kStepToBoundary * find_direction());
    if (!(length > 0) || !std::isfinite(mean_product(length))) break;

    barrier = mean_product(length);
    for (int side = 0; side < 2 * n; ++side) {
      distance_[side] += length * signed_step(side);
      slack_[side] += length * slack_step_[side];
    }
    for (int j = 0; j < n; ++j) {
      x[j] = distance_[j] < distance_[n + j] ? lower[j] + distance_[j] : upper[j] - distance_[n + j];
      gradient_[j] -= length * dot(&model.curvature[j * n], step_.data(), n);
    }
    if (length == 1 && is_centred(last_barrier)) break;
  }
}

}  // namespace leofast
