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
  // With `is_thorough`, frames must be larger before terms are left out.
  void prepare(const Context& context, bool is_thorough);
  // Returns false if it was stopped. `prices` must outlive its use here.
  bool set_prices(const Prices& prices);
  // A link's reach when coherent interference is free. It adds over links, and the sum is never below a set's reach.
  const double* free_reach(int user) const { return &free_reach_[user * context_.problem->satellites]; }
  // At most kLanes sets.
  void find_reach(int user, const SatelliteSet* sets, int count, Reach* reach);
  const Prices& prices() const { return *prices_; }

 private:
  void choose_listeners(int user);
  const Complex* link_matrix(int satellite, int user);
  void sum_links(int user, SatelliteSet links, const SatelliteSet* sets, int count, Cx* sum);
  // A small frame has one list of listeners, everyone, so its users share the matrices of kept and of new links.
  bool all_listen() const { return listener_count_ == context_.problem->padded_users; }
  const int* listeners(int user) const { return &listeners_[all_listen() ? 0 : user * listener_count_]; }

  Context context_{};
  const Prices* prices_ = nullptr;
  LinkBlocks blocks_;
  bool is_priced_ = false;
  int listener_count_ = 0;  // even; a user's own list starts with itself
  std::vector<double> free_reach_, harm_;
  std::vector<int> listeners_, ranking_;
  Schedule ready_;  // the links whose matrices are built
  Buffer<Complex> link_matrices_;
  Buffer<Cx> matrix_, rows_;
};

}  // namespace leofast
