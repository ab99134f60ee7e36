#pragma once

#include "base/control.hpp"
#include "network/beam_group.hpp"

namespace leofast::network {

// The most by which a unit beam's gain can be wrong in single precision. Each term of a gain is rounded once in each of
// the two sums that it goes through, and fewer than eight times besides.
inline double single_precision_error(const Problem& problem) {
  return (outer_length(problem) + inner_length(problem) + 8) * 0x1p-24;
}

// The MMSE beams of one satellite, which it can compute from its own pairs and their users' multipliers.
//
// Let e_v be user v's unit response, and let the weight d_v be its multiplier times its power gain, over the cost of
// power. A beam w then costs w' B w, where B = I + sum_v d_v e_v e_v' is the covariance of the virtual uplink. The
// cheapest direction towards a user is B^-1 e. B is factored either as it stands, or through Woodbury's identity in the
// space of the users, whichever is smaller. A user that is left out of B does not bend the beams, but the interference
// that it hears is still computed.
//
// Rounding in a direction costs power only by its square, so single precision needs no iterative refinement. The gains
// are those of the rounded direction, each moved to the safe side by the most that it can be wrong.
template <class Real>
class SatelliteStep {
 public:
  // The Gram matrix of all the satellite's pairs.
  struct KeptGram {
    Matrix<Real> matrix;
    bool is_ready = false;
  };
  // Unless `gram` is null, it is kept from one step to the next, and no pair may be left out.
  void begin(const Problem& problem, int satellite, KeptGram* gram, Control& control, int member);
  // Factors B with only the `heeded` pairs, in rising order. They must include every slot that is asked about later.
  // This and the next return false if they were stopped.
  bool factor(const float* weights, const std::vector<int>& heeded);
  // For each slot, finds the factor by which avoiding the other users raises the cost of a unit gain. It is 1 when
  // nobody is in the way, and in double precision it is never overstated.
  bool find_interference_factors(Range slots, double* interference_factor);
  // Computes the beams of the group's slots. In a members' problem `own_gains` is not null. It comes with the weight of
  // each slot's response in its beam's aim, and receives the slot's gain. Both are indexed by vector.
  void find_beams(BeamGroup& group, InterferenceGains& all_gains, double* own_gains);

 private:
  static constexpr int kWidth = kStrip<Real>;

  Responses<Real>& all_responses();
  Responses<Real>& heeded_responses() { return kept_gram_ ? all_responses() : heeded_responses_; }
  Range vectors_of_beam(int slot) const;
  bool fill_gram(Matrix<Real>& gram);
  void load_aim(Range vectors, const double* coefficients);
  void match_beam(Range vectors, const double* coefficients, Real* factors);
  void solve_beams(const int* slots, int count, const double* coefficients);
  void find_strip(BeamGroup::Form form, int size, const int* slots, int count, const double* coefficients);
  double store_gains(int slot, const Real* gains, double& power, float* interference_gains, double* own_gains) const;

  const Problem* problem_ = nullptr;
  KeptGram* kept_gram_ = nullptr;
  Control* control_ = nullptr;
  int satellite_ = 0, member_ = 0, pairs_ = 0, width_ = 1, order_ = 0;
  bool is_loaded_ = false, is_in_users_space_ = false;
  const float* weights_ = nullptr;
  double total_weight_ = 0;
  std::vector<int> callers_pairs_, position_;  // The heeded pairs, and where each vector stands among theirs.
  Responses<Real> responses_, heeded_responses_;
  Cholesky<Real> cholesky_;
  Matrix<Real> scale_;  // one row: each heeded vector's weight, or in the space of the users its root
  Strip<Real> strip_, product_;
  std::vector<Real> aim_, beams_, gains_;  // The last two hold a strip's beams, one after another.
  std::vector<double> sizes_;
};

}  // namespace leofast::network
