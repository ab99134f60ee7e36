#pragma once

#include "admission/admission.hpp"
#include "network/search.hpp"

namespace leofast::network {

// Admission's view of a network. A trial goes on from the links and prices of the last, with the rates of those who
// are not on the roster set to 0, so it costs time only where the roster has changed.
class RosterTrials final : public AdmissionModel {
 public:
  RosterTrials(const Context& context, const Effort& effort, Problem& problem, BeamSolver& solver, Search& search);

  AdmissionEffort pace(bool was_cut_short) const;
  Verdict try_serving(const AdmittedSet& roster, std::vector<double>& shortfall) override;
  double overload() const override { return overload_; }
  void keep_plan() override { kept_ = search_.best; }
  void estimate_costs(std::vector<double>& prices) override;
  // Seats everyone for whom a link is left, and returns for each user whether it is left out.
  std::vector<char> seat_everyone();
  // Marks the users that are far from ease in the search's best.
  void mark_troubled(std::vector<char>& is_troubled) const;
  // The next trial is to find that these links serve everyone but the users who are barred.
  void expect(const Solution& start, const std::vector<char>& is_barred);
  // Leaves the problem and the search at the best roster and its plan.
  void return_to(const AdmittedSet& best);

 private:
  std::vector<int> seat(const AdmittedSet& roster);
  void search_further(Pace pace);
  double excess(const Solution& miss, int user) const;
  double excess_users(const Solution& miss) const;
  void blame(const Solution& miss, std::vector<double>& shortfall);

  Context context_;
  Problem& problem_;
  BeamSolver& solver_;
  Search& search_;
  Effort effort_;
  std::vector<double> rates_, quotes_;  // per user; the rate is 0 for one that fails even alone
  int seated_;                          // in the last trial
  Ceilings ceilings_;                   // for users on trial
  Candidate kept_;
  double overload_ = 0;
  bool expects_a_fit_ = false;
};

}  // namespace leofast::network
