#pragma once

#include "network/auction.hpp"
#include "network/beam_solver.hpp"

namespace leofast::network {

// The Lagrangian dual function of docs/real-links.md, and a search for prices at which it is high. Any prices give a
// bound, so the search may stop anywhere.
class Bound {
 public:
  void prepare(const Context& context);
  // A bound that takes no search: each user alone, with every link free.
  double unhindered() const;
  // A bound on the total cost, given a plan of cost `known_cost` and the stalls' prices that led to it.
  double below(const Solution& plan, double known_cost, const std::vector<double>& stall_prices, int most_passes);
  // Whether the budgets are proved too small for any schedule. The search starts from a solution that misses them.
  bool proves_infeasible(const Solution& miss, int most_passes);

 private:
  void begin(const Schedule& links, double most_cost, double fee);
  bool run_pass(bool prices_interference);
  void evaluate_user(int user, bool prices_interference, int member);
  double steer_budget_prices(int passes, bool keeps_size);
  void measure_loads();
  double ascend(int most_passes, double goal, double least_gain);

  Context context_{};
  Fleet fleet_;
  Auction auction_;
  Schedule links_;
  Prices prices_, safe_prices_;  // the latter are the highest at which hearing more does not pay
  double fee_ = 0, value_ = 0, budgets_value_ = 0;
  bool is_cleared_ = false;
  std::vector<double> most_heard_, terms_;  // per user
  std::vector<Tariff> loud_tariffs_;        // per user: with the most noise in segment 0, and none in segment 1
  std::vector<double> loads_;
};

}  // namespace leofast::network
