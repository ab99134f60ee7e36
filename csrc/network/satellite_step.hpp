#pragma once

#include "base/control.hpp"
#include "network/responses.hpp"

namespace leofast::network {

// The beams of some of one satellite's links. Each is scaled to a gain of 1 at its own user, or if it is shared, so
// that its members' mean gain is that of their principal beam.
struct BeamGroup {
  std::vector<int> slots;          // per beam: that of its lead link
  std::vector<int> on_slots;       // of all its links that are on
  std::vector<double> directions;  // [beam][antenna], or [beam][vector] if they are coefficients of the responses
  bool are_coefficients = false;
  bool are_matched = false;   // They heed no interference, and so are Kronecker products.
  std::vector<double> power;  // per beam
};

// The squared gains of a group's beams at the satellite's other users, [beam][padded pairs]. These take most of a
// network's memory.
using InterferenceGains = std::vector<float>;

// The MMSE beams of one satellite, which it can compute from its own pairs and their users' multipliers.
//
// Let e_v be user v's unit response, and let the weight d_v be its multiplier times its power gain, over the cost of
// power. A beam w then costs w' B w, where B = I + sum_v d_v e_v e_v' is the covariance of the virtual uplink. The
// cheapest direction towards a user is B^-1 e. B is factored either as it stands, or through Woodbury's identity in the
// space of the users, whichever is smaller. A user that is left out of B does not bend the beams, but the interference
// that it hears is still computed exactly.
class SatelliteStep {
 public:
  // The order of the matrix that is factored if nobody is left out.
  static int order(const Problem& problem, int satellite);

  // `gram` may be null. Otherwise it keeps the Gram matrix of all the satellite's pairs from one step to the next.
  struct KeptGram {
    Matrix matrix;
    bool is_ready = false;
  };
  void begin(const Problem& problem, int satellite, KeptGram* gram, Control& control, int member);
  // Factors B with only the `heeded` pairs, in rising order. They must include every slot that is asked about later.
  // This and the next return false if they were stopped.
  bool factor(const float* weights, const std::vector<int>& heeded);
  // For each slot, finds the factor by which avoiding the other users raises the cost of a unit gain. It is 1 when
  // nobody is in the way, and it is never overstated.
  bool find_interference_factors(Range slots, double* interference_factor);
  // Computes the beams of the group's slots. In a members' problem `own_gains` is not null. It comes with the weight of
  // each slot's response in its beam's aim, and receives the slot's gain. Both are indexed by vector.
  void find_beams(BeamGroup& group, InterferenceGains& all_gains, double* own_gains);
  // Writes a group's beams at the given amplitudes, one after another, in the caller's units and basis.
  void write_beams(const Problem& problem, int satellite, const BeamGroup& group, const double* amplitudes,
                   Complex* beams);

 private:
  Responses& all_responses();
  Responses& heeded_responses() { return heeds_all() ? all_responses() : heeded_responses_; }
  bool heeds_all() const { return size_of(vectors_) == width_ * pairs_; }
  Range vectors_of_beam(int slot) const;
  bool fill_gram(Matrix& gram);
  void aim_at(const int* slots, int count, const double* coefficients);
  void match_beams(const int* slots, int count, const double* coefficients);
  void solve_beams(const int* slots, int count, const double* coefficients);

  const Problem* problem_ = nullptr;
  KeptGram* kept_gram_ = nullptr;
  Control* control_ = nullptr;
  int satellite_ = 0, member_ = 0, pairs_ = 0, width_ = 1, order_ = 0;
  bool is_loaded_ = false;
  const Matrix* gram_ = nullptr;  // null in the space of the antennas
  const float* weights_ = nullptr;
  double total_weight_ = 0;
  std::vector<int> vectors_, position_;  // The heeded vectors, and where each vector stands among them.
  Responses responses_, heeded_responses_;
  Matrix own_gram_;
  Cholesky cholesky_;
  Matrix scale_;  // one row: each heeded vector's weight, or with a Gram matrix its root
  Strip strip_, gains_, in_antennas_;
  std::vector<double> real_beam_, sizes_;
};

}  // namespace leofast::network
