#pragma once

#include <optional>

#include "search/bound.hpp"
#include "search/branching.hpp"
#include "search/crowding.hpp"
#include "search/restarts.hpp"
#include "search/reweighted.hpp"
#include "search/rounds.hpp"
#include "search/stop.hpp"

namespace leofast {

struct PricedSettings {
  bool may_shed = false;              // admission follows a miss, so a large frame need not be sure of one
  double give_up_s = kInfinity;       // an earlier deadline, which holds until there is a plan
  const Solution* guess = nullptr;    // prices to start from, in place of those of a plan that is given
  const double* credits_w = nullptr;  // per pair in the caller's order: what having the link up is worth later
};

// The `priced` method: the order of its stages, and when to stop. The stages know each other only by the incumbent.
class Priced {
 public:
  void prepare(const Context& context, BeamSolver& solver, Cover& cover);
  // Improves on `plan`, which may be none yet. Leaves the best plan there, or the nearest miss.
  Stop run(const PricedSettings& settings, Solution& plan);
  // A brief search for any plan, from guessed prices. It leaves the same.
  Stop probe(const Solution& guess, Solution& plan);
  // Whether no beams exist on the usable links, for a schedule that misses.
  bool proves_infeasible(const Solution& miss);

  double lower_bound() const { return incumbent_.bound; }
  double excess() const { return incumbent_.leader_excess(); }
  const Prices& steady_prices() const { return rounds_.prices(); }
  const Market& market() const { return market_; }

 private:
  Stop search();
  Stop climb();
  std::optional<Stop> run_stages();
  bool is_left_to_admission();
  std::optional<Stop> raise_ceiling();
  Stop search_with_small_fees();
  Stop search_briefly();
  void look_elsewhere();
  bool does_a_budget_bind() const;
  void descend_from(const Solution& solution);
  void renew_effort();
  double hopeless_power() const;
  bool is_shortly_refuted(double excess, bool& was_tried);
  bool needs_more_than_all_budgets() const;
  bool fills_budgets(double share, double saving) const;
  bool is_far_off(double excess) const;
  double small_fee_share(double ceiling) const;

  Context context_{};
  BeamSolver* solver_ = nullptr;
  Incumbent incumbent_;
  Market market_;
  Rounds rounds_;
  Descent descent_;
  Restarts restarts_;
  Branching branching_;
  Bound bound_;
  Crowding crowding_;
  Reweighted reweighted_;
  Solution scratch_;
  bool tried_first_proof_ = false, tried_later_proof_ = false;
  bool is_hurried_ = false;  // a large frame that may shed users
};

}  // namespace leofast
