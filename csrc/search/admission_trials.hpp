#pragma once

#include "admission/admission.hpp"
#include "search/priced.hpp"
#include "search/user_costs.hpp"

namespace leofast {

// The coherent model as admission control sees it. A trial is a brief search on a frame of the admitted users alone, so
// its time depends on how many are served and not on how many ask. Budgets are soft constraints, so an overloaded set
// has multipliers too, and each user's shortfall is its cost at those multipliers.
class AdmissionTrials final : public AdmissionModel {
 public:
  // The whole frame must have its Gram matrices. The three tools are prepared anew for each admitted set.
  void begin(const Context& whole, BeamSolver& solver, Matching& matching, Priced& priced);
  AdmissionEffort effort() const;

  Verdict try_serving(const AdmittedSet& admitted, std::vector<double>& shortfall) override;
  double overload() const override { return overload_; }
  void keep_plan() override;
  void estimate_costs(std::vector<double>& costs) override;

  int kept_count() const { return size_of(kept_users_); }
  const Solution& kept_guess() const { return kept_guess_; }  // This has the damped multipliers of the kept plan.
  // Prepares the tools for the users of the kept plan, and returns their frame.
  Context take_kept(Solution& plan);

 private:
  bool match(const AdmittedSet& admitted, std::vector<double>& shortfall);
  double estimate_overload() const;
  bool is_full() const;
  Context load_part();
  void learn_multipliers();

  const Problem* whole_ = nullptr;
  Control* control_ = nullptr;
  Priced* priced_ = nullptr;
  Matching* matching_ = nullptr;
  BeamSolver* solver_ = nullptr;
  ThreadPool *workers_ = nullptr, alone_{1};
  Matching whole_matching_;
  Problem part_;
  UserCosts user_costs_;
  std::vector<int> chosen_, kept_users_;  // users of the whole
  std::vector<char> is_crowded_;  // For each user of the whole frame, whether the last trial had too few links for it.
  Solution trial_, kept_, guess_, kept_guess_;
  double overload_ = 0;
  int last_overloaded_ = 0;  // the size of the last set that was overloaded
  Multipliers damped_;       // The next trial starts from these, which cover all users of the whole frame.
};

}  // namespace leofast
