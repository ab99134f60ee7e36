#pragma once

#include <vector>

namespace leofast {

// The concave quadratic model  gradient' d - d' curvature d / 2  of the dual function, at d = x - point.
struct QuadraticModel {
  std::vector<double> point, gradient, curvature;  // the curvature is dense and symmetric

  int size() const { return static_cast<int>(point.size()); }
  double gain(const std::vector<double>& x) const;
};

// Mehrotra's primal-dual predictor-corrector on the Schur complement, within bounds on the multipliers.
//
// Factoring the streams costs far more than factoring this small matrix. So each factorisation of the streams serves
// several primal-dual steps, which follow the central path as far as the model deserves trust.
class BarrierStep {
 public:
  void reserve(int size);
  // Leaves in `x` a point strictly between the bounds, whose products of distance and slack are about
  // `least_barrier`, or more while the model still promises a large gain relative to `scale`.
  void solve(const QuadraticModel& model, const std::vector<double>& lower, const std::vector<double>& upper,
             double least_barrier, double scale, std::vector<double>& x);
  // Solves (curvature + diag(diagonal)) step = right_side in place: the Newton system of one primal-dual step.
  void solve_newton(const QuadraticModel& model, const std::vector<double>& diagonal, std::vector<double>& right_side);

 private:
  // Each variable has a lower and an upper side, stored one after the other.
  double start(const QuadraticModel& model, const std::vector<double>& lower, const std::vector<double>& upper,
               double least_barrier, std::vector<double>& x);
  void factor(const QuadraticModel& model, const std::vector<double>& diagonal);
  double find_direction();
  bool is_centred(double barrier) const;
  double mean_product(double length) const;
  double signed_step(int side) const { return side < size_ ? step_[side] : -step_[side - size_]; }

  int size_ = 0;
  std::vector<double> distance_, slack_, slack_step_, target_;  // per side
  std::vector<double> gradient_, step_, diagonal_, least_pivot_, factors_;
};

}  // namespace leofast
