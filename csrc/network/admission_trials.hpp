#pragma once

#include "admission/admission.hpp"
#include "network/search.hpp"

namespace leofast::network {

// Connects admission control to the search. A trial continues from the links and multipliers of the last one, with the
// rates of the users that are not admitted set to 0. So it costs time only where the admitted set has changed.
class AdmissionTrials final : public AdmissionModel {
 public:
  AdmissionTrials(const Context& context, const Effort& effort, Problem& problem, BeamSolver& solver, Search& search);

  AdmissionEffort admission_effort(bool was_cut_short) const;
  Verdict try_serving(const AdmittedSet& admitted, std::vector<double>& shortfall) override;
  double overload() const override { return overload_; }
  void keep_plan() override { kept_ = search_.best; }
  void estimate_costs(std::vector<double>& costs) override;
  // Gives a link to as many users as the capacities allow, and returns for each user whether it is left out.
  std::vector<char> match_everyone();
  // Marks the users of the incumbent that fall short, nearly do, or draw on an exceeded budget.
  void mark_overloaded(std::vector<char>& is_overloaded) const;
  // Starts the next trial from these links, which are expected to serve everyone but the barred users.
  void expect(const Solution& start, const std::vector<char>& is_barred);
  // Restores the best admitted set and its plan.
  void return_to(const AdmittedSet& best);

 private:
  std::vector<int> load_set(const AdmittedSet& admitted);
  void search_further(StoppingRule rule);
  double excess(const Solution& miss, int user) const;
  double excess_users(const Solution& miss) const;
  void blame(const Solution& miss, std::vector<double>& shortfall);

  Context context_;
  Problem& problem_;
  BeamSolver& solver_;
  Search& search_;
  Effort effort_;
  std::vector<double> rates_, costs_;  // per user; the rate is 0 for one that fails even alone
  int last_size_;                      // in the last trial
  PenaltyWeights penalty_weights_;     // for the users on trial
  Trial kept_;
  double overload_ = 0;
  bool expects_a_fit_ = false;
};

}  // namespace leofast::network
