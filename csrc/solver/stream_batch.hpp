#pragma once

#include "solver/link_blocks.hpp"

namespace leofast {

// What pulls each stream's beam towards its user. Both arrays are [segment][user], and one of them is null.
struct Drive {
  const double* noise;   // the cheapest beam that meets the rate against this noise plus interference
  const Complex* fixed;  // the beam that minimises w^H K w - 2 Re sum_s conj(fixed[s]) signal[s]
};

// The per-user variables along which the dual function's curvature is wanted. Arrays are [segment][user].
struct PriceDirections {
  bool per_segment;            // one variable per segment and user, or one per user that moves both segments
  const double* interference;  // the change of an interference price per unit of its variable
  const Complex* drive;        // the change of a fixed drive, or null

  int groups() const { return per_segment ? kSegments : 1; }
};

// The streams' beams, as far as others feel them.
struct StreamEffects {
  std::vector<Complex> signal;  // [segment][user]
  std::vector<double> heard;    // [stream][segment][user]: interference and scatter
  std::vector<double> power;    // per pair
  double rounding = 0;          // about the largest relative error in a stream's power
};

// The factors of one batch: all that is quadratic in the number of users.
struct BatchScratch {
  void reserve(const Problem& problem);

  // Long work asks this between its stages.
  bool should_stop() { return control->should_stop(member); }

  Control* control = nullptr;
  int member = 0;
  Buffer<Cx> blocks, system, rows, gains, coherent, pull, bent, sensitivity;
  Buffer<Vec> prices, inverse_diagonal, scatter_prices, triangle;
};

// Up to kLanes streams, one per lane. A stream's links fill its slots, and unused slots have no gain.
//
// A stream minimises w^H K w less its drive, where K is block diagonal over its links plus a term of rank U per
// segment for coherent interference. With the blocks' inverses seen from the users (LinkBlocks), Woodbury's identity
// leaves one Hermitian system of order U, or 2U for a stream that has both kept and new links.
class StreamBatch {
 public:
  void reserve(const Problem& problem);
  void assign(const Problem& problem, const Schedule& links, const LinkWeights* weights, const int* users, int count);
  void solve(const LinkBlocks& blocks, const Prices& prices, const Drive& drive, BatchScratch& scratch);
  void report(const BatchScratch& scratch, StreamEffects& effects) const;
  // Re(J^H K^-1 J), from the scratch that solve() left. J's columns are the derivatives of the stream's optimality
  // condition: by the users' variables, then by the cost of power in each slot.
  void find_curvature(const PriceDirections& directions, BatchScratch& scratch) const;
  // Adds twice that to the lower triangle of the matrix over [users' variables, budget prices, count prices].
  void add_curvature(const PriceDirections& directions, const BatchScratch& scratch, double* matrix, int order) const;
  // Copies the U coefficients of the beam on one of a lane's links.
  void copy_beam(int lane, int satellite, double scale, Complex* coefficients) const;

 private:
  static constexpr int kQuickWidth = 32;  // up to here a batch is too brief to be worth interrupting

  int system_order() const { return mixed_ ? 2 * width_ : width_; }
  std::size_t block_offset(int slot) const { return static_cast<std::size_t>(slot) * row_start(width_); }
  int satellite(int slot, int lane) const { return satellite_[slot * kLanes + lane]; }
  void load_blocks(const LinkBlocks& blocks, const Prices& prices, BatchScratch& scratch);
  void assemble_system(const Prices& prices, BatchScratch& scratch) const;
  Hermitian2x2 factor_system(BatchScratch& scratch) const;
  void choose_drive(const Drive& drive, Hermitian2x2 reach, Cx chosen[kSegments]) const;
  void recover_beams(const Cx drive[kSegments], BatchScratch& scratch);
  void find_sensitivities(const PriceDirections& directions, BatchScratch& scratch) const;

  Vec has_early_;    // 1 in a lane with a link that sends in segment 1
  Vec uncancelled_;  // the power of the beams' terms, one by one
  const Problem* problem_ = nullptr;
  const LinkWeights* weights_ = nullptr;
  int user_[kLanes] = {};
  int count_ = 0, slots_ = 0, width_ = 0;
  bool mixed_ = false;
  Buffer<int> satellite_;        // [slot][lane]
  Buffer<Vec> early_, cost_;     // per slot
  Buffer<Vec> own_;              // per user: 1 in the lane of its stream
  Buffer<Vec> mean_, variance_;  // [slot][user]
  Buffer<Cx> coefficients_;      // [slot][user]: the beam is their sum with the conjugate unit responses
};

}  // namespace leofast
