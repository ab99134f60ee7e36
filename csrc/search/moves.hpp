#pragma once

#include "search/link_assignment.hpp"
#include "search/slack.hpp"
#include "solver/solution.hpp"

namespace leofast {

// The neighbourhood of the local search. In a move, a user adds, drops or replaces a link. If it takes a link from a
// full satellite, another user gives one up there and may take another, and so on (an ejection chain). Moves are ranked
// by their change in cost at the schedule's own multipliers, plus a second-order term for the budgets.
class Moves {
 public:
  static constexpr int kLongest = 3;

  struct Change {
    int user, gives, takes;  // satellites, or SatelliteSet::kNone
    const Column* column;
    double extra_cost;
    double reduced_cost;  // This includes the capacity multipliers, which cancel along a chain.
  };
  struct Move {
    double estimate;
    int length;
    const Change* changes[kLongest];
    bool operator<(const Move& other) const { return estimate < other.estimate; }
  };

  void prepare(const Context& context);
  // Returns the best moves whose estimate is below `limit`. The assignment must have been started at the solution's
  // multipliers and links.
  const std::vector<Move>& find(LinkAssignment& assignment, const Solution& solution, double penalty_weight,
                                double limit, double neighbour_margin);

 private:
  void list_changes(LinkAssignment& assignment, double neighbour_margin);
  void add_load(const Column& column, int user, double sign, double* load, double* sensitivity) const;
  double budget_penalty(const Move& move) const;
  void extend(Move move, double extra_cost, double reduced_cost);
  bool has_handovers_for(const Move& move) const;
  void keep(Move move, double extra_cost);

  Context context_{};
  const LinkAssignment* assignment_ = nullptr;
  const Solution* solution_ = nullptr;
  double penalty_weight_ = 0, limit_ = 0, least_reduced_ = 0, best_ending_ = 0;
  int visits_left_ = 0;
  std::vector<Change> changes_;    // by the satellite given up, then by reduced cost
  std::vector<int> first_giving_;  // per satellite: the first change that gives it up
  Slack slack_;
  // For each satellite, its load less its budget, and the fall of that load per unit of its multiplier.
  std::vector<double> excess_, sensitivity_;
  // For each user, the share of its beam's cost that is for power and not for interference.
  std::vector<double> power_portion_;
  std::vector<Move> best_;
};

}  // namespace leofast
