#pragma once

#include "proof/branch.hpp"
#include "solver/link_blocks.hpp"

namespace leofast {

// The linear program in which each user mixes its patterns, each scaled to a corner of its noise, so that the couplings
// hold on average. Its dual is a model of the branch's dual function from above, and gives the prices to try next. Each
// price is kept within a range, by letting its coupling be broken or left slack at the range's ends.
class Mixture {
 public:
  struct Part {
    int pattern, corner;
    double amount;
  };

  // `units` has, for each coupling, an amount that is worth about `scale`. `patterns` may grow later, and must have one
  // for each user; if not, it returns false.
  bool start(const Context& context, const Branch& branch, const Patterns& patterns, double fee,
             const std::vector<double>& units, double scale);
  // Goes on from the last basis. Returns the least cost.
  double solve(const std::vector<double>& floors, const std::vector<double>& ceilings);
  void read_prices(std::vector<double>& prices) const;
  bool breaks_a_budget() const;
  const std::vector<Part>& parts() const { return parts_; }

  // The factor on a pattern's power that meets its user's rate against this noise.
  static double scale_for(const Problem& problem, const Patterns::Pattern& pattern, const double noise[kSegments]);

 private:
  // A column is kCorners * pattern + corner, or -1 - 2 k to leave coupling k slack, or -2 - 2 k to break it.
  static int slack(int coupling) { return -1 - 2 * coupling; }
  static int breach(int coupling) { return -2 - 2 * coupling; }

  void take_new_patterns();
  double cost(int column) const;
  void write_column(int column, double* entries) const;
  bool enter_best_of(int user);
  bool pivot(int column, double reduced_cost);
  double* inverse_column(int row) { return &inverse_[static_cast<std::size_t>(row) * rows_]; }

  Context context_{};
  Couplings couplings_;
  const Branch* branch_ = nullptr;
  const Patterns* patterns_ = nullptr;
  const std::vector<double>*floors_ = nullptr, *ceilings_ = nullptr;
  int rows_ = 0;  // the couplings, and then one for each user
  double fee_ = 0, tolerance_ = 0;
  std::vector<double> units_, scales_;     // the latter per column
  std::vector<std::vector<int>> of_user_;  // patterns
  std::vector<int> basis_;
  std::vector<double> amounts_, inverse_, duals_, entries_, direction_;
  std::vector<Part> parts_;
};

}  // namespace leofast
