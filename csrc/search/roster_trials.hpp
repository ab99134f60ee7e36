#pragma once

#include "admission/admission.hpp"
#include "search/priced.hpp"
#include "search/quotes.hpp"

namespace leofast {

// The paper's model as admission sees it. A trial is a brief search on the frame of the roster's users alone, so its
// time depends on how many are served, and not on how many ask. Budgets are elastic, so an overloaded roster has prices
// too, and all of its users fall short by their prices.
class RosterTrials final : public AdmissionModel {
 public:
  // The whole frame must have its Gram matrices. The three tools are prepared anew for each roster.
  void begin(const Context& whole, BeamSolver& solver, Cover& cover, Priced& priced);
  AdmissionEffort pace() const;

  Verdict try_serving(const AdmittedSet& roster, std::vector<double>& shortfall) override;
  double overload() const override { return overload_; }
  void keep_plan() override;
  void estimate_costs(std::vector<double>& prices) override;

  int kept_count() const { return size_of(kept_users_); }
  const Solution& kept_guess() const { return kept_guess_; }  // its steadied prices
  // Prepares the tools for the users of the kept plan, and returns their frame.
  Context take_kept(Solution& plan);

 private:
  bool match(const AdmittedSet& roster, std::vector<double>& shortfall);
  double estimate_overload() const;
  bool is_full() const;
  Context load_part();
  void learn_prices();

  const Problem* whole_ = nullptr;
  Control* control_ = nullptr;
  Priced* priced_ = nullptr;
  Cover* cover_ = nullptr;
  BeamSolver* solver_ = nullptr;
  ThreadPool *workers_ = nullptr, alone_{1};
  Cover whole_cover_;
  Problem part_;
  Quotes quotes_;
  std::vector<int> chosen_, kept_users_;  // users of the whole
  std::vector<char> is_crowded_;          // per user of the whole: the last roster had too few links for it
  Solution trial_, kept_, guess_, kept_guess_;
  double overload_ = 0;
  int last_overloaded_ = 0;  // the size of that roster
  Prices steady_;            // for the users of the whole, to start the next trial from
};

}  // namespace leofast
