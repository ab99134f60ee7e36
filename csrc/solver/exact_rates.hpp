#pragma once

#include "solver/dual_model.hpp"

namespace leofast {

// The dual of the problem with the true rate constraints. With one segment that problem is a second-order cone program,
// and the answer is its global optimum. With two, it is a point that fractional programming cannot improve.
//
// The rate constraints always bind, so they need no barrier. Their rows of the Newton system are the downlink's power
// control along the present beam directions, and the transposed rows are the virtual uplink, which gives the
// interference multipliers. Eliminating both leaves a function of the satellites' multipliers alone, and every iterate
// meets every rate.
//
// In symbols, user u's beam is a fixed direction whose power is multiplied by the scale p[u]. The rates hold when
// (I - A) p = b, where A[u][i] is the scale that u needs for each unit of i's scale, and b is the scale that it needs
// against the receiver's noise alone. The virtual uplink solves the transposed system with the directions' costs on the
// right. Below, "noise" means noise plus interference, and `x` holds the satellites' multipliers.
class ExactRates final : public DualModel {
 public:
  void prepare(const Problem& problem);
  // With `certify`, which needs a single segment, an evaluation's dual value is a proved bound once its uncertainty,
  // which covers the multipliers' remaining error, is subtracted.
  void begin(Streams& streams, const Solution& start, double penalty_weight, bool certify);
  State evaluate(const std::vector<double>& x, Evaluation& evaluation) override;
  void accept() override;
  bool find_curvature() override;
  void record_multipliers(Solution& solution) const override;
  // After kUnbounded with a single segment, returns whether every solution is proved to cost more than `most`.
  bool proves_cost_above(double most);

 private:
  // Power control for fixed directions, linearised in the interference. The power that a user needs is concave in its
  // interference, so the linearised powers always suffice.
  struct PowerControl {
    std::vector<double> factors;    // the LU factors of I - A
    std::vector<double> per_noise;  // [segment][user]: the scale that a unit of noise calls for
    std::vector<double> power;      // per pair, before scaling
    std::vector<double> noise;      // [segment][user], after scaling
  };

  bool fit_scales();
  bool solve_power_control();
  void solve_virtual_uplink(const PowerControl& power_control, std::vector<double>& multipliers);
  bool raise_interference_multipliers();
  double stream_cost(int user) const;
  double estimate_uncertainty() const;
  double certified_dual() const;

  PowerControl latest_, accepted_;
  bool has_accepted_ = false, certify_ = false;

  std::vector<double> noise_, next_multipliers_, direction_;  // [segment][user]
  std::vector<double> scale_per_nat_, scale_value_;           // per user
  std::vector<double> responses_, bent_, along_;              // scratch space of find_curvature()
};

}  // namespace leofast
