#pragma once

#include "solver/dual_model.hpp"

namespace leofast {

// The dual of the problem with the true rate constraints. With one segment that is the second-order cone program and
// the answer is its global optimum; with two it is a point that fractional programming cannot improve.
//
// Rate constraints always bind, so they need no barrier: their rows of the Newton system are the power-control
// equations of the present beam directions, and their transpose gives the interference prices. Eliminating both leaves
// a function of the satellites' prices alone, and every iterate meets every rate.
class ExactRates final : public DualModel {
 public:
  void prepare(const Problem& problem);
  // With `certify`, an evaluation's dual less its uncertainty is a proved bound; that needs a single segment.
  void begin(Streams& streams, const Solution& start, double budget_price_ceiling, bool certify);
  State evaluate(const std::vector<double>& x, Evaluation& evaluation) override;
  void accept() override;
  bool find_curvature() override;
  void record_prices(Solution& solution) const override;
  // After kUnbounded, with a single segment: whether the prices prove that every solution costs more than `most`.
  bool proves_cost_above(double most);

 private:
  // Power control for fixed directions, linearised in the interference. The true need is concave in it, so the
  // linearised powers always suffice.
  struct Balance {
    std::vector<double> factors;    // LU of I - A, where A[u][i] is u's extra scale per unit of i's
    std::vector<double> per_noise;  // [segment][user]: the scale that a unit of noise calls for
    std::vector<double> power;      // per pair, before scaling
    std::vector<double> noise;      // [segment][user], after scaling
  };

  bool fit_scales();
  bool balance_powers();
  void price_interference(const Balance& balance, std::vector<double>& prices);
  bool raise_interference_prices();
  double stream_cost(int user) const;
  double estimate_uncertainty() const;
  double certified_dual() const;

  Balance latest_, accepted_;
  bool has_accepted_ = false, certify_ = false;

  std::vector<double> noise_, next_prices_, direction_;  // [segment][user]
  std::vector<double> scale_per_nat_, scale_value_;      // per user
  std::vector<double> responses_, bent_, along_;         // of the curvature
};

}  // namespace leofast
