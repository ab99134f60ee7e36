#pragma once

#include "admission/admission.hpp"
#include "network/search.hpp"

namespace leofast::network {

// Connects admission control to the search. A trial continues from the links and multipliers of the last one, with the
// rates of the users that are not admitted set to 0. So it costs time only where the admitted set has changed. With
// cells it is members that are admitted, while the users of the search are the cells.
class AdmissionTrials final : public AdmissionModel {
 public:
  AdmissionTrials(const Context& context, const Effort& effort, Cells& cells, BeamSolver& solver, Search& search,
                  const Candidates& candidates);

  AdmissionEffort admission_effort() const;
  Verdict try_serving(const AdmittedSet& admitted, std::vector<double>& shortfall) override;
  double overload() const override { return overload_; }
  int group_of(int user) const override { return groups_.empty() ? 0 : groups_[user]; }
  void keep_plan() override { kept_ = search_.best; }
  void estimate_costs(std::vector<double>& costs) override;
  // Gives a link to as many users as the capacities allow, and returns for each user whether it is left out.
  std::vector<char> match_everyone();
  // Marks the users of the incumbent that fall short, nearly do, or draw on an exceeded budget.
  void mark_overloaded(std::vector<char>& is_overloaded) const;
  // Starts the next trial from these links, which are expected to serve everyone but the barred members.
  void expect(const Solution& start, const std::vector<char>& is_barred);
  // Restores the best admitted set and its plan.
  void return_to(const AdmittedSet& best);
  // Admits the members that have these links, and searches from them.
  void take_up(const Schedule& members_links);

 private:
  std::vector<int> load_set(const AdmittedSet& admitted);
  void bar_outnumbered_cells();
  void search_further(StoppingRule rule);
  double excess(const Solution& miss, int user) const;
  double members_in_excess(const Solution& miss, int cell) const;
  void estimate_members_costs(int cell, int member);
  double excess_users(const Solution& miss) const;
  void blame(const Solution& miss, std::vector<double>& shortfall);

  Context context_;
  Cells& cells_;
  const Problem &problem_, &members_;
  Candidates candidates_;
  BeamSolver& solver_;
  Search& search_;
  Effort effort_;
  std::vector<double> rates_, member_costs_;      // per member; the rate is 0 for one that is not eligible
  std::vector<double> costs_;                     // per cell: that of its cheapest member
  std::vector<Cells::Claim> claims_;              // per cell
  std::vector<int> groups_;                       // per user of the caller: its cell, or -1 for every lone user
  int last_size_;                                 // in the last trial
  double penalty_scale_ = tuning::kFirstPenalty;  // for the users on trial
  Trial kept_;
  double overload_ = 0;
  bool expects_a_fit_ = false;
};

}  // namespace leofast::network
