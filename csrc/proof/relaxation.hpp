#pragma once

#include "proof/branch_dual.hpp"
#include "proof/mixture.hpp"

namespace leofast {

// Bounds a branch by column generation. The mixture proposes prices within a range round the best so far, and the dual
// function answers with its value there and with each user's best beams.
class Relaxation {
 public:
  enum class End {
    kOpen,    // the mixture is there to be read
    kClosed,  // the bound has reached the cutoff, or the branch is empty
    kFailed,  // it was stopped, or the numbers broke down; the bound still holds
  };

  void prepare(const Context& context, Streams& streams, double fee);
  // Raises the branch's bound, and fixes the links on which no plan below `cutoff` can differ.
  End solve(Branch& branch, double cutoff, double least_tolerance);

  const std::vector<Mixture::Part>& parts() const { return mixture_.parts(); }
  const Patterns& patterns() const { return patterns_; }
  const Prices& prices() const { return dual_.prices(); }

 private:
  bool start(Branch& branch);
  void climb(Branch& branch, double cutoff, double least_tolerance);
  double solve_mixture(const std::vector<double>& centre);
  void measure_prices(const std::vector<double>& prices);
  double tolerance(double cutoff, double least_tolerance) const;
  void store(Branch& branch) const;

  Context context_{};
  Couplings couplings_;
  double fee_ = 0;
  BranchDual dual_;
  Mixture mixture_;
  Patterns patterns_;
  double best_ = 0, radius_ = 0, scale_ = 0;                          // the last is what all beams cost at the prices
  std::vector<double> sizes_, units_, floors_, ceilings_, proposed_;  // per coupling
};

}  // namespace leofast
