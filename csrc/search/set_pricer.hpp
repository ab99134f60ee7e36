#pragma once

#include "solver/link_blocks.hpp"

namespace leofast {

// How much signal a unit of priced cost buys a user from a set of satellites: a_s K^-1 a_t^H over the two segments.
struct Reach {
  double all, early, cross;  // the last is a magnitude
};

// Prices sets of satellites for one user at a time, one set per lane.
//
// In a large frame a stream pays only for coherent interference at the users that it disturbs most. Leaving terms out
// of K makes a set look cheaper, never dearer, so a bound built on these prices holds.
class SetPricer {
 public:
  void prepare(const Context& context);
  // Returns false if it was stopped. `prices` must outlive its use here.
  bool set_prices(const Prices& prices);
  // A link's reach when coherent interference is free. It adds over links, and the sum is never below a set's reach.
  const double* free_reach(int user) const { return &free_reach_[user * context_.problem->satellites]; }
  // At most kLanes sets.
  void find_reach(int user, const SatelliteSet* sets, int count, Reach* reach);
  const Prices& prices() const { return *prices_; }

 private:
  static constexpr int kMostVictims = 16;

  void choose_victims(int user);
  const Complex* link_matrix(int satellite, int user);
  void sum_links(int user, SatelliteSet links, const SatelliteSet* sets, int count, Cx* sum);

  Context context_{};
  const Prices* prices_ = nullptr;
  LinkBlocks blocks_;
  int victim_count_ = 0;  // even; the list is padded with the user itself, at no price
  std::vector<double> free_reach_, harm_;
  std::vector<int> victims_, ranking_;  // the former is [user][kMostVictims + 1], with the user itself last
  Schedule ready_;                      // the links whose matrices are built
  Buffer<Complex> link_matrices_;
  Buffer<Cx> all_, rows_;
};

}  // namespace leofast
