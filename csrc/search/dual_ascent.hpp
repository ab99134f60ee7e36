#pragma once

#include "search/lagrangian.hpp"
#include "solver/solution.hpp"
#include "solver/streams.hpp"

namespace leofast {

// Dual ascent: searches for multipliers at which the Lagrangian dual function is high. By weak duality any multipliers
// give a lower bound, so the search may stop anywhere.
class DualAscent {
 public:
  void prepare(const Context& context, LinkAssignment& assignment, Streams& streams);
  // A bound that needs no search. It serves each user without interference, on its best links.
  double interference_free() const;
  double interference_free_power() const;  // the radiated part of that bound
  // Improves on `known_bound` for the total cost, given a plan of cost `known_cost`.
  double below(const Solution& plan, double known_cost, double known_bound, int most_passes);
  // Returns whether the budgets are proved too small for any schedule. It starts from a schedule that exceeds them.
  bool proves_infeasible(const Solution& miss, int most_passes);

 private:
  using Effort = Lagrangian::Effort;

  void begin(const Schedule& start, double target, double enough, int most_passes);
  bool run_pass(Effort effort, bool solves_master);
  bool evaluate(Effort effort);
  double gap() const;
  void ascend_budgets_only(int most_passes);
  void ascend_all();
  bool tighten_by_groups(int groups);
  void measure_loads();
  void adjust_budget_multipliers();
  double all_links_gain(int user) const;

  Context context_{};
  LinkAssignment* assignment_ = nullptr;
  Streams* streams_ = nullptr;
  Lagrangian lagrangian_;

  const Schedule* start_ = nullptr;
  double target_ = 0, enough_ = 0, best_ = 0;
  bool proving_ = false, budgets_bind_ = false;
  int passes_left_ = 0;
  Lagrangian::Value value_{};
  Multipliers saved_;
  std::vector<double> load_, step_, last_excess_;  // per satellite
  std::vector<double> amounts_, gain_before_;      // per user
  Schedule layer_;
};

}  // namespace leofast
