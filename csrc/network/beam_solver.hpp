#pragma once

#include "network/balance.hpp"

namespace leofast::network {

// Beams on a schedule, and the prices at which they are the cheapest.
struct Solution {
  Schedule links;
  Anchors anchors;
  Aims aims;
  std::vector<double> amplitudes, powers;  // per link
  std::vector<double> loads;               // per satellite
  Prices prices;
  std::vector<Balance::User> users;
  double cost = kInfinity;  // of the power
  double penalty = 0;       // for shortfalls and excesses
  double lagrangian = 0;
  bool is_feasible = false;

  double objective() const { return cost + penalty; }
  bool exists() const { return objective() < kInfinity; }
  bool is_far_off() const { return lagrangian > 2 * cost; }
};

// A solution with its fees, and the leaks at its prices.
struct Candidate : Solution {
  double fees = 0;
  std::vector<double> leaks;

  double merit() const { return objective() + fees; }
  bool beats(const Candidate& other) const {
    return is_feasible != other.is_feasible ? is_feasible : merit() < other.merit();
  }
};

// The best beams on given links: the satellites renew their directions at the users' prices, and the balance renews the
// prices along those directions. With one segment and no phase error this is Newton's method on the dual of the cone
// program, and ends at its global optimum. Each solve starts where the last one ended.
class BeamSolver {
 public:
  void prepare(const Context& context);
  // Leaves the cheapest feasible iterate in `solution`, or else the last. Returns false if it was stopped before any.
  bool solve(const Schedule& links, const Anchors& anchors, Accuracy accuracy, bool finds_leaks, Solution& solution,
             double cutoff = kInfinity);
  void start_from(const Solution& solution);

  Ceilings ceilings;
  Fleet fleet;
  Balance balance;

 private:
  void record(const Schedule& links, const Balance::Totals& totals, Solution& solution) const;

  Context context_{};
};

}  // namespace leofast::network
