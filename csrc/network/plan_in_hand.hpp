#pragma once

#include <cstdlib>

#include "admission/admission.hpp"
#include "network/beam_solver.hpp"

namespace leofast::network {

// The plan that would be sent if the deadline came now. It only ever improves: first by serving more users, rank by
// rank, and then by costing less. Everything here is in the terms of the members' problem.
class PlanInHand {
 public:
  // Without `candidates`, only a plan that serves everyone counts. `recheck_s` is the time that the caller's recheck
  // takes per beam and pair of its satellite.
  void prepare(const Context& context, const Candidates* candidates, const double* credits_w, double recheck_s);
  // Takes a feasible solution, if it is no worse and there is time to deliver it. The search is then given a deadline
  // that leaves just that time. If there is no such time, the search ends, as later plans would be no quicker.
  // Admission control serves rank after rank, so only the search's last plan may serve far fewer users in all.
  void offer(const Solution& solution, bool is_last = false);
  // Makes what it can of an iterate that is not feasible, by more power control along the same directions and by
  // dropping the users that do not fit.
  void salvage(const BeamSolver& solver, const Schedule& links, double margin, bool has_converged);
  // Positive if these links serve more users than the plan does, rank by rank, and negative if they serve fewer.
  int compare_users(const Schedule& links) const;

  // Hands over memory for the plan's beams, to be freed with std::free.
  Complex* release_memory() { return memory_.release(); }

  const Solution& plan() const { return plan_; }
  bool serves(int user) const { return is_served(plan_.links, user); }

 private:
  bool is_served(const Schedule& links, int user) const;
  int count_users(const Schedule& links) const;
  bool is_worth_a_delay(const Schedule& links) const;
  void claim_memory(const Solution& solution);
  double delivery_s(const Solution& solution) const;
  double merit(const Solution& solution) const;

  Context context_{};
  const Candidates* candidates_ = nullptr;
  const double* credits_w_ = nullptr;
  double deadline_s_ = kInfinity, recheck_s_ = 0;
  std::vector<int> callers_pairs_;  // per satellite of the caller
  Solution plan_;
  int most_served_ = 0;
  std::unique_ptr<Complex, void (*)(void*)> memory_{nullptr, std::free};
  std::size_t memory_size_ = 0;
  int rest_ = 0, rested_ = 0;  // After each vain attempt, twice as many iterates are passed over.
};

}  // namespace leofast::network
