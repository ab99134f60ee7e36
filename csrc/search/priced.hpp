#pragma once

#include "search/bound.hpp"
#include "search/cover.hpp"
#include "search/moves.hpp"
#include "solver/beam_solver.hpp"

namespace leofast {

struct PricedSettings {
  const double* credits_w = nullptr;  // per pair in the caller's order: what having the link up is worth later
  bool first_plan_only = false;       // stop at any feasible plan, with no search for a bound or a proof
  double give_up_s = kInfinity;       // an earlier deadline, which holds until there is a feasible plan
};

// The `priced` method: schedules from the market at the multipliers of the last beams, then exact trials of moves.
class Priced {
 public:
  struct Findings {
    double bound = 0;
    bool infeasible = false;  // proved
    int schedules_tried = 0;
  };

  void prepare(const Context& context, BeamSolver& solver, Cover& cover);
  // Leaves the best plan in `plan`, or the nearest miss.
  Findings run(const PricedSettings& settings, Solution& plan);
  // Whether no beams exist on the usable links, for a schedule that misses.
  bool proves_infeasible(const Solution& miss);

 private:
  void set_fees(const double* credits_w);
  void make_first_schedule();
  double fees_of(const Schedule& links) const;
  bool is_new(const Schedule& links);
  bool try_schedule(const Solution& start, double cutoff);
  void search();
  void run_rounds();
  void run_moves();
  void run_restarts();
  bool raise_ceiling();
  double leader_excess() const;
  double nonlinearity() const;
  bool is_weakly_coupled() const;
  bool is_done() const;
  bool has_plan() const { return plan_->within_budgets; }

  Context context_{};
  BeamSolver* solver_ = nullptr;
  Cover* cover_ = nullptr;
  Market market_;
  Moves moves_;
  Bound bound_;

  PricedSettings settings_;
  double deadline_s_ = kInfinity;
  Findings findings_;
  int trials_left_ = 0, work_ = 0;  // the latter in iterations of the solver
  double ceiling_ = 0;              // on budget prices: the cost of a unit of power past a budget
  Solution* plan_ = nullptr;        // the best within the budgets
  Solution leader_;                 // the best with elastic budgets
  Solution champion_;               // holds the leader during a restart
  Solution trial_, damped_;         // of the last, only prices and noise are used
  double plan_merit_ = kInfinity, leader_merit_ = kInfinity;
  bool unbounded_ = false;
  Schedule schedule_, base_;
  std::vector<double> fees_, score_;
  std::vector<std::uint64_t> tried_;
};

}  // namespace leofast
