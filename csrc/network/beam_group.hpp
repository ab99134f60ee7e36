#pragma once

#include <tuple>

#include "network/responses.hpp"

namespace leofast::network {

// The beams of some of one satellite's links. Each is scaled to a gain of 1 at its own user, or if it is shared, so
// that its members' mean gain is that of their principal beam.
struct BeamGroup {
  enum Form {
    kWeights,       // of the antennas
    kCoefficients,  // of the responses of all the satellite's pairs
    kFactors        // of a Kronecker product, for beams that heed no interference
  } form = kWeights;
  std::vector<int> slots;     // per beam: that of its lead link
  std::vector<int> on_slots;  // of all its links that are on
  std::vector<double> power;  // per beam
  // One beam after another, in the precision in which they were found. The other vector is empty.
  std::tuple<std::vector<float>, std::vector<double>> directions;
};

// The squared gains of a group's beams at the satellite's other users, [beam][padded<float>(pairs)]. These take most of
// a network's memory.
using InterferenceGains = std::vector<float>;

class BeamWriter {
 public:
  // Writes a group's beams at the given amplitudes, one after another, in the caller's units and basis.
  void write(const Problem& problem, int satellite, const BeamGroup& group, const double* amplitudes, Complex* beams);

 private:
  Responses<double> responses_;
  Strip<double> coefficients_, sums_;
  std::vector<double> direction_, weights_;
};

}  // namespace leofast::network
