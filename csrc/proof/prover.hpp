#pragma once

#include <functional>

#include "proof/branching_rule.hpp"
#include "proof/perspective.hpp"
#include "proof/rounding.hpp"
#include "search/stop.hpp"

namespace leofast {

struct ProofSettings {
  double gap = -1;  // negative for no proof
  // This is called now and then with the plan's cost and the bound, in watts. It returns false to interrupt the call.
  std::function<bool(double, double)> watch;

  bool is_wanted() const { return gap >= 0; }
};

// Proves a requested gap by branch and price: a best-first branch and bound, in which column generation bounds each
// branch. It branches on links, and on ranges of the users' interference (spatial branching).
class Prover {
 public:
  // Improves `plan`, which may exceed the budgets, and `bound`, until they are within the gap. Both are valid at any
  // stop.
  Stop run(const Context& context, BeamSolver& solver, const ProofSettings& settings, Solution& plan, double& bound);

 private:
  using Owned = std::unique_ptr<Branch>;

  Stop search(const Solution& start);
  Owned make_root(const Solution& start) const;
  void try_perspective();
  void split(const Branch& branch);
  bool relax(Branch& branch);
  void keep(Owned branch);
  Owned take_least();
  double cutoff() const;
  double least_bound() const;
  void report();

  Context context_{};
  BeamSolver* solver_ = nullptr;
  const ProofSettings* settings_ = nullptr;
  Incumbent incumbent_;
  Relaxation relaxation_;
  Perspective perspective_;
  BranchingRule branching_rule_;
  Rounding rounding_;
  std::vector<Owned> open_;  // a heap
  std::size_t bytes_ = 0;    // the memory of the open branches
  bool seeks_any_plan_ = false;
  // `stalled_bound_` is the least bound of the branches that could not be split.
  double known_bound_ = 0, stalled_bound_ = kInfinity;
  double next_report_s_ = 0;
};

}  // namespace leofast
