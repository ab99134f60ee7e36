#pragma once

#include "search/market.hpp"
#include "solver/beam_solver.hpp"

namespace leofast {

// The Lagrangian lower bound of docs/methods.md. It holds at any prices, so the search for good ones may stop anywhere.
class Bound {
 public:
  void prepare(const Context& context, Market& market, Streams& streams);
  // A bound that takes no search: each user alone, with every link free.
  double unhindered() const;
  // A bound on the total cost, given a plan of cost `known_cost` with these links and prices.
  double below(const Solution& plan, double known_cost, int most_passes);
  // Whether the budgets are proved too small for any schedule. The search starts from a schedule that misses them.
  bool proves_infeasible(const Solution& miss, int most_passes);

 private:
  // The noise in each segment is at its least or its most. The cost is concave in it, so these are the worst cases.
  static constexpr int kCorners = 4;

  void limit_interference(double most_radiated);
  bool run_pass(const Schedule& start, bool with_clearing);
  double certify_user(int user, double& base_cost);
  void adjust_budget_prices();
  void measure_loads();
  double all_links_reach(int user) const;
  int corner_count() const { return context_.problem->two_segments ? kCorners : 2; }

  Context context_{};
  Market* market_ = nullptr;
  Streams* streams_ = nullptr;
  Prices prices_;
  double value_ = 0, budget_value_ = 0;  // the bound at the last pass, and what the budgets took from it
  std::vector<double> fees_;
  std::vector<double> corner_noise_[kCorners];
  std::vector<Tangent> tangents_[kCorners];
  std::vector<double> next_interference_prices_;
  std::vector<double> load_, step_, last_excess_;  // per satellite
  std::vector<double> amounts_, reach_before_;     // per user
  Schedule layer_;
};

}  // namespace leofast
