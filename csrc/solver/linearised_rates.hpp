#pragma once

#include "solver/dual_model.hpp"

namespace leofast {

// The dual of Algorithm 1's subproblem in a later frame, whose rate constraints are
//   2 Re(conj(lambda) signal) - |lambda|^2 noise >= target  per segment,   sum_s share[s] log(1 + target[s]) >= rate.
// Each segment with a non-zero lambda has a multiplier. The targets are eliminated in closed form.
class LinearisedRates final : public DualModel {
 public:
  void prepare(const Problem& problem);
  // `lambda` is [segment][user]. Returns false if some user has no signal in any segment that counts.
  bool begin(Streams& streams, const Solution& start, const std::vector<Complex>& lambda, double penalty_weight);
  State evaluate(const std::vector<double>& x, Evaluation& evaluation) override;
  bool find_curvature() override;
  void record_multipliers(Solution& solution) const override;
  // The variable of a [segment][user] constraint, or -1.
  int variable_of(int constraint) const { return variable_[constraint]; }

 private:
  double first_multiplier(int user) const;
  void find_targets(int user, double targets[kSegments]) const;

  std::vector<Complex> lambda_, signal_weights_;
  std::vector<double> lambda_squared_, rate_multipliers_, noise_;
  std::vector<int> variable_, column_;  // `column_` has each variable's row in the streams' curvature.
};

}  // namespace leofast
