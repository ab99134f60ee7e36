#pragma once

#include "solver/link_blocks.hpp"

namespace leofast {

// The gain per unit of cost of the MMSE beam on a link set, which is the matrix a_s K^-1 a_t^H over the two segments.
struct GainPerCost {
  double all, always_on, cross;  // main segment, handover segment, and the magnitude of the cross term
};

// Computes the gain per cost of one user's link sets, with one set in each vector lane.
//
// In a large frame a stream pays for its coherent interference only at its victims, the users that it disturbs most.
// Leaving terms out of K can only make a set look cheaper, so a lower bound built on these gains still holds.
class SetGains {
 public:
  // With `is_thorough`, a frame must be larger before any terms are left out.
  void prepare(const Context& context, bool is_thorough);
  // Returns false if it was stopped. `multipliers` must outlive its use here.
  bool set_multipliers(const Multipliers& multipliers);
  // A link's free gain is its gain per cost if coherent interference were free. Free gains add over links, and their
  // sum is never below the true gain of the set.
  const double* free_gain(int user) const { return &free_gain_[user * context_.problem->satellites]; }
  // Takes at most kLanes sets.
  void find_gains(int user, const SatelliteSet* sets, int count, GainPerCost* gain_per_cost);
  bool charges_interference() const { return charges_interference_; }
  const Multipliers& multipliers() const { return *multipliers_; }

 private:
  void choose_victims(int user);
  const Complex* link_matrix(int satellite, int user);
  void sum_links(int user, SatelliteSet links, const SatelliteSet* sets, int count, Cx* sum);
  // In a small frame everyone is a victim of every stream, so all users share the matrices of kept and of new links.
  bool all_are_victims() const { return victim_count_ == context_.problem->padded_users; }
  const int* victims(int user) const { return &victims_[all_are_victims() ? 0 : user * victim_count_]; }

  Context context_{};
  const Multipliers* multipliers_ = nullptr;
  LinkBlocks blocks_;
  bool charges_interference_ = false, charges_handover_segment_ = false;
  int victim_count_ = 0;  // This is even. Each user's list of victims starts with the user itself.
  std::vector<double> free_gain_, harm_;
  std::vector<int> victims_, ranking_;
  Schedule ready_;  // the links whose matrices are built
  Buffer<Complex> link_matrices_;
  Buffer<Cx> matrix_, rows_;
};

}  // namespace leofast
