#pragma once

#include "search/matching.hpp"
#include "solver/beam_solver.hpp"

namespace leofast {

struct ReweightingSettings {
  double epsilon = 1e-3;
  double first_penalty = 0.01, most_penalty = 100;  // in mean budgets
  double penalty_growth = 2;
  int most_outer = 30, most_inner = 5;
  double tolerance = 1e-3;
};

struct Iterate {
  double objective, radiated, penalty, excess_links;
  int subproblems;
};

// The paper's Algorithm 1. The outer loop is reweighted l1 minimisation with a rising penalty, the inner loop is
// fractional programming, and the result is rounded to a schedule.
class Reweighted {
 public:
  void prepare(const Context& context, BeamSolver& solver, Matching& matching);
  // Leaves the plan in `plan`, or the nearest miss. Returns whether it proved that no plan exists.
  bool run(const ReweightingSettings& settings, Solution& plan);
  const std::vector<Iterate>& iterates() const { return iterates_; }

 private:
  void reweight(double epsilon);
  int solve_weighted(const ReweightingSettings& settings);
  void log_iterate(int subproblems);
  void round();
  void solve_rounded(Solution& solution);
  void keep_fallback(Solution& plan);

  Context context_{};
  BeamSolver* solver_ = nullptr;
  Matching* matching_ = nullptr;
  LinkWeights weights_;
  Solution current_, next_;
  Schedule rounded_;

  std::vector<double> portion_;  // of its user's power, per pair
  std::vector<int> candidates_;  // pairs
  std::vector<Iterate> iterates_;
};

}  // namespace leofast
