#pragma once

#include <functional>

#include "proof/cuts.hpp"
#include "proof/perspective.hpp"
#include "proof/rounding.hpp"
#include "search/stop.hpp"

namespace leofast {

struct ProofSettings {
  double gap = -1;  // negative for no proof
  // Hears the cost of the plan and the bound, in watts, now and then. It returns false to interrupt the call.
  std::function<bool(double, double)> watch;

  bool is_wanted() const { return gap >= 0; }
};

// Branch and bound over links and over what users hear, the branch of least bound first.
class Prover {
 public:
  // Improves on `plan`, which may be a miss, and on `bound`, until they are within the gap. Both hold at any stop.
  // Once there is a plan, `deadline_s` replaces the deadline that holds now.
  Stop run(const Context& context, BeamSolver& solver, const ProofSettings& settings, double deadline_s, Solution& plan,
           double& bound);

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
  Cuts cuts_;
  Rounding rounding_;
  std::vector<Owned> open_;  // a heap
  std::size_t bytes_ = 0;    // of those
  bool seeks_any_plan_ = false;
  double known_bound_ = 0, stalled_bound_ = kInfinity;  // the latter of the branches that could not be cut
  double next_report_s_ = 0;
};

}  // namespace leofast
