#pragma once

#include "search/link_assignment.hpp"

namespace leofast {

// Lists each pair's fee as [user][satellite], when a new link costs `fee`.
void list_fees(const Problem& problem, double fee, std::vector<double>& fees);
// Finds, as [segment][user], the most noise plus interference in any plan that costs at most `most_cost`.
void limit_noise(const Problem& problem, double most_cost, double fee, std::vector<double>& most_noise);

// The Lagrangian dual function of docs/methods.md. At any multipliers, its value is a lower bound on the cost of every
// plan whose noise plus interference is within the limits. How the multipliers are chosen does not affect its validity.
class Lagrangian {
 public:
  enum class Effort {
    kEstimate,  // Look only at the likely link sets, which is enough to steer the multipliers.
    kProve,
    kProveAndLimit,  // Also prepare for tighten_noise_limits().
  };
  struct Value {
    double proved, estimate;
    double budgets;  // the budgets times their multipliers, which both values have subtracted
  };

  void prepare(const Context& context, LinkAssignment& assignment);
  // Starts afresh for plans that cost at most `most_cost`. Without `handovers`, they count as free.
  void begin(double most_cost, bool handovers);
  // Until the next begin(), holds the multipliers of the handover segment at zero. More interference in that segment
  // then only raises a user's term, so half of the corners need no evaluation.
  void ignore_handover_segment() { corner_count_ = 2; }
  // Starts the link assignment at `multipliers`. Returns false if it was stopped.
  bool open(const Schedule& start);
  // Evaluates the function at the assignment's capacity multipliers. Returns false if it was stopped or broke down.
  bool evaluate(Effort effort, Value& value);
  // After kProveAndLimit, lowers the limits to what a plan that costs `target` allows. Returns whether any fell far.
  bool tighten_noise_limits(double target, const Value& value);

  const std::vector<double>& least_noise() const { return corner_noise_[0]; }

  Multipliers multipliers;
  // These are set by evaluate(), except with kProve. They are the highest interference multipliers at which each user's
  // term is still least at no interference.
  std::vector<double> safe_interference_multipliers;

 private:
  // At a corner, the noise of each segment is at its least or its most. The cost is concave in the noise, so its
  // minimum is at a corner.
  static constexpr int kCorners = 4;

  void set_noise_limit(int segment, int user, double most);
  LinkAssignment::Bracket evaluate_user(int user, Effort effort);

  Context context_{};
  LinkAssignment* assignment_ = nullptr;
  int corner_count_ = kCorners;
  std::vector<double> fees_;
  std::vector<double> corner_noise_[kCorners];
  std::vector<Tangent> tangents_[kCorners];
  // For each user, a lower bound on the rise of its cost from the least to the most noise in the main segment.
  std::vector<double> least_rise_;
};

}  // namespace leofast
