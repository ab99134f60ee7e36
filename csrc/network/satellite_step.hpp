#pragma once

#include "base/control.hpp"
#include "network/responses.hpp"

namespace leofast::network {

// The beams of some of one satellite's links, each scaled to a gain of 1 at its own user.
struct BeamGroup {
  std::vector<int> slots;
  std::vector<double> directions;  // [beam][order], in the space of the satellite's step
  std::vector<double> power;       // per beam
};

// The squared gains of a group's beams at the satellite's other users, [beam][padded pairs]. These take most of a
// network's memory.
using InterferenceGains = std::vector<float>;

// The MMSE beams of one satellite, which it can compute from its own pairs and their users' multipliers.
//
// Let e_v be user v's unit response, and let the weight d_v be its multiplier times its power gain, over the cost of
// power. A beam w then costs w' B w, where B = I + sum_v d_v e_v e_v' is the covariance of the virtual uplink. The
// cheapest direction towards a user is B^-1 e. B is factored either as it stands, or through Woodbury's identity in the
// space of the users, whichever is smaller. Every user in sight is counted exactly.
class SatelliteStep {
 public:
  // The order of the matrix that is factored.
  static int order(const Problem& problem, int satellite);
  static bool uses_gram(const Problem& problem, int satellite);

  // `gram` may be null. Otherwise it keeps the satellite's Gram matrix from one step to the next.
  struct KeptGram {
    Matrix matrix;
    bool is_ready = false;
  };
  // These three return false if they were stopped.
  bool load(const Problem& problem, int satellite, KeptGram* gram, Control& control, int member);
  bool factor(const float* weights);
  // For each slot, finds the factor by which avoiding the other users raises the cost of a unit gain. It is 1 when
  // nobody is in the way, and it is never overstated.
  bool find_interference_factors(Range slots, double* interference_factor);
  // Computes the beams of the group's slots.
  void find_beams(BeamGroup& group, InterferenceGains& all_gains);
  // Writes a group's beams at the given amplitudes, one after another, in the caller's units and basis.
  void write_beams(const Problem& problem, int satellite, const BeamGroup& group, const double* amplitudes,
                   Complex* beams);

 private:
  bool fill_gram(Matrix& gram);
  Row solve_lower(const int* slots, int count);

  Control* control_ = nullptr;
  int member_ = 0, pairs_ = 0, width_ = 1, order_ = 0;
  const Matrix* gram_ = nullptr;  // null in the space of the antennas
  const float* weights_ = nullptr;
  double total_weight_ = 0;
  Responses responses_;
  Matrix own_gram_;
  Cholesky cholesky_;
  Matrix scale_;  // one row: each vector's weight, or with a Gram matrix its root
  Strip strip_, gains_;
  std::vector<double> real_beam_;
};

}  // namespace leofast::network
