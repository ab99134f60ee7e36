#pragma once

#include "proof/branch_dual.hpp"
#include "proof/branch_master.hpp"

namespace leofast {

// Bounds a branch by stabilised column generation. The master problem proposes multipliers within a box around the best
// so far. The dual function returns its value there, and each user's best beams as new columns.
class Relaxation {
 public:
  enum class End {
    kOpen,    // The master problem's solution can be read.
    kClosed,  // The bound has reached the cutoff, or the branch is empty.
    kFailed,  // It was stopped, or the numbers broke down. The bound still holds.
  };

  void prepare(const Context& context, Streams& streams, double fee);
  // Raises the branch's bound, and fixes the links on which no plan below `cutoff` can differ.
  End solve(Branch& branch, double cutoff, double least_tolerance);

  const std::vector<BranchMaster::Part>& parts() const { return master_.parts(); }
  const BeamColumns& beams() const { return beams_; }
  const Multipliers& multipliers() const { return dual_.multipliers(); }

 private:
  bool start(Branch& branch);
  void ascend(Branch& branch, double cutoff, double least_tolerance);
  double solve_master(const std::vector<double>& centre);
  void measure_multipliers(const std::vector<double>& multipliers);
  double tolerance(double cutoff, double least_tolerance) const;
  void store(Branch& branch) const;

  Context context_{};
  Couplings couplings_;
  double fee_ = 0;
  BranchDual dual_;
  BranchMaster master_;
  BeamColumns beams_;
  double best_ = 0, radius_ = 0, scale_ = 0;  // `scale_` is what all beams cost at the multipliers.
  std::vector<double> sizes_, units_, box_low_, box_high_, proposed_;  // per coupling
};

}  // namespace leofast
