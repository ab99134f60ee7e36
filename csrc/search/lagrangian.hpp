#pragma once

#include "search/market.hpp"

namespace leofast {

// [user][satellite], when a new link costs `fee`.
void list_fees(const Problem& problem, double fee, std::vector<double>& fees);
// [segment][user]: the most noise plus interference in any plan that costs at most `most_cost`.
void limit_noise(const Problem& problem, double most_cost, double fee, std::vector<double>& most_noise);

// The Lagrangian dual function of docs/methods.md: all that the validity of the lower bound rests on. It bounds the
// cost of every plan within the noise limits, at any prices.
class Lagrangian {
 public:
  enum class Effort {
    kEstimate,  // look at the likely sets only; enough to steer the prices
    kProve,
    kProveAndLimit,  // also prepare tighten_noise_limits()
  };
  struct Value {
    double proved, estimate;
    double budgets;  // what the budget prices took from both
  };

  void prepare(const Context& context, Market& market);
  // Starts afresh for plans that cost at most `most_cost`. Without `handovers`, they count as free.
  void begin(double most_cost, bool handovers);
  // Opens the market at `prices`. Returns false if it was stopped.
  bool open(const Schedule& start);
  // At the market's quota prices. Returns false if it was stopped or broke down.
  bool evaluate(Effort effort, Value& value);
  // After kProveAndLimit: lowers the limits to what a plan that costs `target` can hear. Returns whether one fell far.
  bool tighten_noise_limits(double target, const Value& value);

  const std::vector<double>& least_noise() const { return corner_noise_[0]; }

  Prices prices;
  // After evaluate(), unless it only proved: the highest interference prices at which hearing more, and being paid for
  // it, does not undercut hearing none.
  std::vector<double> safe_interference_prices;

 private:
  // The noise in each segment is at its least or its most. The cost is concave in it, so these are the worst cases.
  static constexpr int kCorners = 4;

  void set_noise_limit(int segment, int user, double most);
  Market::Bracket evaluate_user(int user, Effort effort);
  int corner_count() const { return context_.problem->two_segments ? kCorners : 2; }

  Context context_{};
  Market* market_ = nullptr;
  std::vector<double> fees_;
  std::vector<double> corner_noise_[kCorners];
  std::vector<Tangent> tangents_[kCorners];
  std::vector<double> least_rise_;  // per user: of its cost, from the least to the most noise in segment 0
};

}  // namespace leofast
