#pragma once

#include "network/power_control.hpp"

namespace leofast::network {

// The beams on a schedule, and the multipliers at which they are the cheapest.
struct Solution : PowerControl::Totals {
  Schedule links;
  Anchors anchors;
  BeamGroups groups;
  std::vector<double> amplitudes, powers;  // per link
  std::vector<double> loads;               // per satellite
  Multipliers multipliers;
  std::vector<PowerControl::User> users;
  std::shared_ptr<const Solution> of_members;  // If the users are cells, this is the solution that is summed up here.

  double objective() const { return cost + penalty; }
  int beam_count() const {
    return size_of(amplitudes) - static_cast<int>(std::count(amplitudes.begin(), amplitudes.end(), 0.0));
  }
  bool exists() const { return objective() < kInfinity; }
  bool is_far_off() const { return lagrangian > 2 * cost; }
};

// A solution as the search judges it. Its merit is its cost of power, its penalties and its fees together. It also has
// the unit cost of every link, on or off, at its multipliers.
struct Trial : Solution {
  double fees = 0;
  std::vector<double> unit_costs;

  double merit() const { return objective() + fees; }
  bool beats(const Trial& other) const {
    return is_feasible != other.is_feasible ? is_feasible : merit() < other.merit();
  }
};

class MemberSolver;
class PlanInHand;

// Finds the beams of least power on given links, by uplink-downlink duality.
//
// Two steps alternate. Each satellite computes MMSE directions at the users' multipliers, which act as the powers of a
// virtual uplink. Power control then finds the powers and the next multipliers along those directions. With one segment
// and no phase error, this is Newton's method on the dual of a second-order cone program, and it ends at the global
// optimum. Each solve starts from the multipliers at which the last one ended.
class BeamSolver {
 public:
  void prepare(const Context& context);
  // Leaves the cheapest feasible iterate in `solution`, or else the last one. `anchors` may be empty, which leaves them
  // all open. A search asks for the unit costs of all links too, and gives a `cutoff` above which the result is of no
  // use to it. Returns false if it was stopped before the first iterate.
  bool solve(const Schedule& links, const Anchors& anchors, Accuracy accuracy, bool finds_unit_costs,
             Solution& solution, double cutoff = kInfinity);
  void start_from(const Solution& solution);
  // Writes the iterate that `powers` has found along the present directions.
  void record(const Schedule& links, const PowerControl& powers, const PowerControl::Totals& totals,
              Solution& solution) const;

  PenaltyWeights penalty_weights;
  MmseBeams mmse_beams;
  PowerControl power_control;
  MemberSolver* members = nullptr;     // If this is set, the users are cells, and it solves for their members.
  PlanInHand* plan_in_hand = nullptr;  // If this is set, it is shown every iterate.

 private:
  Context context_{};
};

}  // namespace leofast::network
