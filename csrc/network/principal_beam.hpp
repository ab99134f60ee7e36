#pragma once

#include "network/responses.hpp"

namespace leofast::network {

// Beams for the members of a cell, from one satellite and with no regard for interference. Weights are indexed by slot.
class PrincipalBeam {
 public:
  void load(const Problem& problem, int satellite);
  // Finds a unit beam that covers these slots, and returns the weighted mean of its squared gains.
  double cover(Range slots, const double* weights);
  // That beam's gain at a slot.
  Complex gain(int slot) const { return {gains_[width_ * slot], width_ == 2 ? gains_[2 * slot + 1] : 0}; }
  // An upper bound on the weighted sum of the squared gains of any unit beam, which is the largest eigenvalue of
  // M = sum_u weights[u] e_u e_u'.
  double most_gain(Range slots, const double* weights);

 private:
  Range vectors_of(Range slots) const { return {width_ * slots.first, width_ * slots.last}; }
  double step(Range slots, const double* weights);
  double weighted_gain(Range slots, const double* weights) const;

  const Problem* problem_ = nullptr;
  int satellite_ = 0, width_ = 1;
  Responses<double> responses_;
  std::vector<double> beam_, factors_, gains_;
};

}  // namespace leofast::network
