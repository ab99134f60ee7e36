#pragma once

#include "solver/link_blocks.hpp"

namespace leofast {

// What each stream's beam is to achieve. Both arrays are [segment][user], and one of them is null.
struct BeamGoal {
  const double* noise;   // the cheapest beam that meets the rate against this noise plus interference
  const Complex* fixed;  // the beam that minimises w^H K w - 2 Re sum_s conj(fixed[s]) signal[s]
};

// The per-user variables along which the dual function's curvature is wanted. Arrays are [segment][user].
struct MultiplierDirections {
  bool per_segment;              // one variable per segment and user, or one per user that moves both segments
  const double* interference;    // the change of an interference multiplier per unit of its variable
  const Complex* signal_weight;  // the change of a fixed goal, or null

  int groups() const { return per_segment ? kSegments : 1; }
};

// What the streams' beams deliver, radiate and cause as interference.
struct StreamEffects {
  std::vector<Complex> signal;  // [segment][user]
  std::vector<double> heard;    // [stream][segment][user]: interference and scatter
  std::vector<double> power;    // per pair
  double rounding = 0;          // about the largest relative error in a stream's power
};

// The factors of one batch: all that is quadratic in the number of users.
struct BatchScratch {
  void reserve(const Problem& problem);

  // Long computations call this between their steps.
  bool should_stop() { return control->should_stop(member); }
  StopCheck stop_check() const { return {control, member}; }

  Control* control = nullptr;
  int member = 0;
  Buffer<Cx> blocks, system, rows, gains, coherent, pull, bent, sensitivity;
  Buffer<Vec> multipliers, inverse_diagonal, scatter_multipliers, triangle;
};

// Computes the MMSE beams of up to kLanes streams, one in each vector lane. A stream's links fill its slots, and unused
// slots have no gain.
//
// A beam is K^-1 times its user's weighted channel. K is block diagonal over the stream's links, plus a term of rank U
// in each segment for coherent interference. Given the inverse blocks from LinkBlocks, Woodbury's identity leaves one
// Hermitian system of order U, or of order 2U for a stream that has both kept and new links.
class StreamBatch {
 public:
  void reserve(const Problem& problem);
  void assign(const Problem& problem, const Schedule& links, const LinkWeights* weights, const int* users, int count);
  void solve(const LinkBlocks& blocks, const Multipliers& multipliers, const BeamGoal& goal, BatchScratch& scratch);
  void report(const BatchScratch& scratch, StreamEffects& effects) const;
  // Re(J^H K^-1 J), from the scratch that solve() left. J's columns are the derivatives of the stream's optimality
  // condition: by the users' variables, then by the cost of power in each slot.
  void find_curvature(const MultiplierDirections& directions, BatchScratch& scratch) const;
  // Adds twice that to the lower triangle of the matrix over [users' variables, budget multipliers, count multipliers].
  void add_curvature(const MultiplierDirections& directions, const BatchScratch& scratch, double* matrix,
                     int order) const;
  // Copies the U coefficients of the beam on one of a lane's links.
  void copy_beam(int lane, int satellite, double scale, Complex* coefficients) const;

 private:
  static constexpr int kQuickWidth = 32;  // Up to this width, a batch is too brief to be worth interrupting.

  int system_order() const { return mixed_ ? 2 * width_ : width_; }
  std::size_t block_offset(int slot) const { return static_cast<std::size_t>(slot) * row_start(width_); }
  int satellite(int slot, int lane) const { return satellite_[slot * kLanes + lane]; }
  void load_blocks(const LinkBlocks& blocks, const Multipliers& multipliers, BatchScratch& scratch);
  void assemble_system(const Multipliers& multipliers, BatchScratch& scratch) const;
  Hermitian2x2 factor_system(BatchScratch& scratch) const;
  void choose_signal_weights(const BeamGoal& goal, Hermitian2x2 gain_per_cost, Cx chosen[kSegments]) const;
  void recover_beams(const Cx signal_weight[kSegments], BatchScratch& scratch);
  void find_sensitivities(const MultiplierDirections& directions, BatchScratch& scratch) const;

  Vec has_always_on_;  // 1 in a lane with a link that sends in the handover segment
  Vec uncancelled_;    // The summed power of each beam's separate terms, which measures its rounding error.
  const Problem* problem_ = nullptr;
  const LinkWeights* weights_ = nullptr;
  int user_[kLanes] = {};
  int count_ = 0, slots_ = 0, width_ = 0;
  bool mixed_ = false;
  Buffer<int> satellite_;         // [slot][lane]
  Buffer<Vec> always_on_, cost_;  // per slot
  Buffer<Vec> own_;               // per user: 1 in the lane of its stream
  Buffer<Vec> mean_, variance_;   // [slot][user]
  Buffer<Cx> coefficients_;       // [slot][user]: the beam is their sum with the conjugate unit responses
};

}  // namespace leofast
