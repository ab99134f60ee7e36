#pragma once

#include "search/market.hpp"
#include "search/room.hpp"
#include "solver/solution.hpp"

namespace leofast {

// Small changes to a schedule that keep the quotas: a user adds, drops or replaces a link, and if it takes one from
// a full satellite, another user gives that up and may take another, and so on. They are ranked by what the schedule's
// own prices say they save, less the rise in budget prices that they would cause.
class Moves {
 public:
  static constexpr int kLongest = 3;

  struct Change {
    int user, gives, takes;  // satellites, or SatelliteSet::kNone
    const Offer* offer;
    double extra_cost;
    double reduced_cost;  // with the quota prices, which cancel along a chain
  };
  struct Move {
    double estimate;
    int length;
    const Change* changes[kLongest];
    bool operator<(const Move& other) const { return estimate < other.estimate; }
  };

  void prepare(const Context& context);
  // The market must be open at the solution's prices and links. Keeps the best moves with an estimate below `limit`.
  const std::vector<Move>& find(Market& market, const Solution& solution, double budget_price_ceiling, double limit,
                                double neighbour_margin);

 private:
  void list_changes(Market& market, double neighbour_margin);
  void add_load(const Offer& offer, int user, double sign, double* load, double* softness) const;
  double budget_penalty(const Move& move) const;
  void extend(Move move, double extra_cost, double reduced_cost);
  bool has_handovers_for(const Move& move) const;
  void keep(Move move, double extra_cost);

  Context context_{};
  const Market* market_ = nullptr;
  const Solution* solution_ = nullptr;
  double ceiling_ = 0, limit_ = 0, least_reduced_ = 0, best_ending_ = 0;
  int visits_left_ = 0;
  std::vector<Change> changes_;    // by the satellite given up, then by reduced cost
  std::vector<int> first_giving_;  // per satellite, into the above
  Room room_;
  std::vector<double> excess_, softness_;  // per satellite: load less budget, and its fall per unit of price
  std::vector<double> power_portion_;      // per user: what of its priced cost is power, not interference
  std::vector<Move> best_;
};

}  // namespace leofast
