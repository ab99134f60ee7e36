#pragma once

#include "search/lagrangian.hpp"
#include "solver/solution.hpp"
#include "solver/streams.hpp"

namespace leofast {

// Searches for prices at which the Lagrangian is high. Any prices give a bound, so the search may stop anywhere.
class Bound {
 public:
  void prepare(const Context& context, Market& market, Streams& streams);
  // A bound that takes no search: each user alone, with every link free.
  double unhindered() const;
  double unhindered_power() const;  // its part that is radiated
  // Improves on `known_bound` for the total cost, given a plan of cost `known_cost`.
  double below(const Solution& plan, double known_cost, double known_bound, int most_passes);
  // Whether the budgets are proved too small for any schedule. The search starts from a schedule that misses them.
  bool proves_infeasible(const Solution& miss, int most_passes);

 private:
  using Effort = Lagrangian::Effort;

  void begin(const Schedule& start, double target, double enough, int most_passes);
  bool run_pass(Effort effort, bool with_clearing);
  bool evaluate(Effort effort);
  double gap() const;
  void ascend_unpriced(int most_passes);
  void ascend_priced();
  bool tighten_by_groups(int groups);
  void measure_loads();
  void adjust_budget_prices();
  double all_links_reach(int user) const;

  Context context_{};
  Market* market_ = nullptr;
  Streams* streams_ = nullptr;
  Lagrangian lagrangian_;

  const Schedule* start_ = nullptr;
  double target_ = 0, enough_ = 0, best_ = 0;
  bool proving_ = false, budgets_bind_ = false;
  int passes_left_ = 0;
  Lagrangian::Value value_{};
  Prices saved_;
  std::vector<double> load_, step_, last_excess_;  // per satellite
  std::vector<double> amounts_, reach_before_;     // per user
  Schedule layer_;
};

}  // namespace leofast
