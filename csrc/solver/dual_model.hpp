#pragma once

#include "solver/barrier_step.hpp"
#include "solver/solution.hpp"
#include "solver/streams.hpp"

namespace leofast {

// The dual function at one point, and the beams that come with it.
struct Evaluation {
  double dual = 0;          // not below the dual function
  double uncertainty = 0;   // by about how much it may lie above
  double cost = 0;          // of the beams' power
  double objective = 0;     // with penalties
  double excess_links = 0;  // weighted links past the capacities
  double overshoot = 0;     // the largest relative excess over a budget
  double shortfall = 0;     // the largest relative lack of rate
  double rounding = 0;      // the largest relative error in a stream's power

  double scale() const { return std::max(cost, dual); }
};

// A concave function of multipliers between 0 and `ceiling`, with the beams eliminated. The variables are the budget
// prices, then the count prices if there is a penalty, then any that belong to the rate constraints.
class DualModel {
 public:
  enum class State { kEvaluated, kStopped, kUnbounded };

  virtual ~DualModel() = default;
  virtual State evaluate(const std::vector<double>& x, Evaluation& evaluation) = 0;
  // Makes the last point the one that the next is predicted from.
  virtual void accept() {}
  // Fills in `local.curvature` at the last point. Returns false if it was stopped.
  virtual bool find_curvature() = 0;
  virtual void record_prices(Solution& solution) const = 0;
  void record(const Evaluation& evaluation, Solution& solution) const;
  const Prices& prices() const { return prices_; }

  QuadraticModel local;         // evaluate() sets its point and gradient
  std::vector<double> ceiling;  // a finite one makes its constraint elastic, at that price
  std::vector<double> offset;   // the function is near its model while x + offset stays within a modest factor

 protected:
  void reserve(const Problem& problem);
  void add_variable(double value, double most, double trust_offset);
  // Starts the variables afresh with those of the satellites.
  void begin(Streams& streams, const Prices& start, double budget_price_ceiling);
  void set_satellite_prices(const std::vector<double>& x);
  // What a unit of power on a link costs at the present prices.
  double priced_cost(int satellite, int user) const;
  // Sets the satellites' gradient and all of `evaluation` that does not concern rates, for the scaled beams.
  void evaluate_satellites(Evaluation& evaluation);

  Streams* streams_ = nullptr;
  Prices prices_;
  std::vector<double> power_scale_;  // per stream
  int satellite_variables_ = 0;
};

// Rounding may take this much, relatively, from a rate or a budget. The caller's recheck allows a hundred times more.
constexpr double kFeasibilityTolerance = 1e-9;

}  // namespace leofast
