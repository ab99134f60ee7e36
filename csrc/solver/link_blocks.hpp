#pragma once

#include "base/team.hpp"
#include "solver/prices.hpp"

namespace leofast {

// What every part of one call shares.
struct Context {
  const Problem* problem;
  Control* control;
  Team* team;
};

// For a link whose beam w costs w^H B w (power, and the scatter that users hear), the U x U matrix T = E B^-1 E^H,
// where E holds the unit responses. Without link weights B depends only on the satellite and on whether the link is
// kept, so 2L matrices serve all streams.
class LinkBlocks {
 public:
  void prepare(const Context& context);
  // Returns false if it was stopped.
  bool compute(const Prices& prices);
  // The link's matrix is in lane satellite % kLanes.
  const Cx* of(int satellite, int user) const {
    return blocks_.at(offset(context_.problem->kept[user].has(satellite) * batches_ + satellite / kLanes));
  }

 private:
  std::size_t offset(int block) const {
    return static_cast<std::size_t>(block) * row_start(context_.problem->padded_users);
  }
  void compute_block(const Prices& prices, int block, int member);

  Context context_{};
  int batches_ = 0;
  Buffer<Cx> blocks_, columns_;
  Buffer<Vec> variance_, scatter_prices_;
};

}  // namespace leofast
