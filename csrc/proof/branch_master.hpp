#pragma once

#include "proof/branch.hpp"
#include "solver/link_blocks.hpp"

namespace leofast {

// The restricted master problem of a branch. Each user takes a convex combination of its beams, each scaled to a corner
// of its noise, so that the couplings hold on average. The duals of this linear program are the multipliers to try
// next. They are stabilised in a box: a coupling may be violated at the box's upper end, or left slack at its lower
// end.
class BranchMaster {
 public:
  struct Part {
    int beam, corner;
    double amount;
  };

  // `units` has, for each coupling, an amount that is worth about `scale`. `beams` may grow later. Returns false if
  // some user has no beam.
  bool start(const Context& context, const Branch& branch, const BeamColumns& beams, double fee,
             const std::vector<double>& units, double scale);
  // Goes on from the last basis. Returns the least cost.
  double solve(const std::vector<double>& box_low, const std::vector<double>& box_high);
  void read_multipliers(std::vector<double>& multipliers) const;
  bool breaks_a_budget() const;
  const std::vector<Part>& parts() const { return parts_; }

  // Returns the factor on a beam's power that meets its user's rate against this noise.
  static double scale_for(const Problem& problem, const BeamColumns::Beam& beam, const double noise[kSegments]);

 private:
  // A column is kCorners * beam + corner, or -1 - 2 k for the slack of coupling k, or -2 - 2 k for its violation.
  static int slack(int coupling) { return -1 - 2 * coupling; }
  static int violation(int coupling) { return -2 - 2 * coupling; }

  void take_new_beams();
  double cost(int column) const;
  void write_column(int column, double* entries) const;
  bool enter_best_of(int user);
  bool pivot(int column, double reduced_cost);
  double* inverse_column(int row) { return &inverse_[static_cast<std::size_t>(row) * rows_]; }

  Context context_{};
  Couplings couplings_;
  const Branch* branch_ = nullptr;
  const BeamColumns* beams_ = nullptr;
  const std::vector<double>*box_low_ = nullptr, *box_high_ = nullptr;
  int rows_ = 0;  // the couplings, and then one for each user
  double fee_ = 0, tolerance_ = 0;
  std::vector<double> units_, scales_;     // per coupling, and per column
  std::vector<std::vector<int>> of_user_;  // each user's beams
  std::vector<int> basis_;
  std::vector<double> amounts_, inverse_, duals_, entries_, direction_;
  std::vector<Part> parts_;
};

}  // namespace leofast
