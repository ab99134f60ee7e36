#pragma once

#include "network/auction.hpp"
#include "network/beam_solver.hpp"

namespace leofast::network {

// The lower bound by Lagrangian relaxation, which docs/real-links.md proves. The dual function is a bound at any
// multipliers, so the search for good ones may stop anywhere. With cells, the problem is their relaxation.
class Bound {
 public:
  void prepare(const Context& context);
  // A bound that needs no search. It lets each user be alone and use all of its links for one fee.
  static double unhindered(const Problem& problem);
  // A bound on the total cost, given a plan of cost `known_cost` and the multipliers of the capacities that led to it.
  double below(const Solution& plan, double known_cost, const std::vector<double>& capacity_multipliers,
               int most_passes);
  // Whether the budgets are proved too small for any schedule. The search starts from a solution that misses them.
  bool proves_infeasible(const Solution& miss, int most_passes);

 private:
  void begin(const Schedule& links, double most_cost, bool counts_fees);
  double unit_cost(int link) const;
  bool run_pass(bool heeds_interference);
  void evaluate_user(int user, bool heeds_interference, int member);
  double improve_budget_multipliers(int passes, bool keeps_size);
  void measure_loads();
  double ascend(int most_passes, double goal, double least_gain);

  Context context_{};
  MmseBeams mmse_beams_;
  Auction auction_;
  Schedule links_;
  // A safe multiplier is the highest at which its user gains nothing by hearing more interference.
  Multipliers multipliers_, safe_multipliers_;
  double value_ = 0, budgets_value_ = 0;
  bool counts_fees_ = true, is_cleared_ = false;
  std::vector<double> most_heard_, terms_;  // per user
  std::vector<RateCost> loud_rate_costs_;   // per user, at the most interference in the main segment alone
  std::vector<double> loads_;
};

}  // namespace leofast::network
