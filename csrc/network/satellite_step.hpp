#pragma once

#include "base/control.hpp"
#include "network/responses.hpp"

namespace leofast::network {

// The beams of some of one satellite's links, each scaled to a gain of 1 at its own user.
struct Aim {
  std::vector<int> slots;
  std::vector<double> directions;  // [beam][order], in the space of the satellite's step
  std::vector<double> power;       // per beam
};

// An aim's squared gains at the satellite's other users, [beam][padded pairs]. It is the largest thing in a network.
using Spill = std::vector<float>;

// What one satellite works out alone, from its own pairs and their users' prices.
//
// With weights d (price times gain, over the cost of power), a beam w costs w' B w, where B = I + sum_v d_v e_v e_v'.
// The cheapest direction towards a user is B^-1 e. B is factored as it stands, or through Woodbury's identity in the
// space of the users, whichever is smaller, so every listener is heeded exactly.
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
  // For each slot, the least cost of a unit gain, not counting the weight of its own user. It is 1 when no listener is
  // in the way, and never overstated.
  bool find_hindrances(Range slots, double* hindrance);
  // Fills in the aim from its slots.
  void find_beams(Aim& aim, Spill& spills);
  // Writes an aim's beams at the given amplitudes, one after another, in the caller's units and basis.
  void write_beams(const Problem& problem, int satellite, const Aim& aim, const double* amplitudes, Complex* beams);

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
