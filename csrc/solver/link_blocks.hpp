#pragma once

#include "base/thread_pool.hpp"
#include "solver/prices.hpp"

namespace leofast {

// What every part of one call shares.
struct Context {
  const Problem* problem;
  Control* control;
  ThreadPool* workers;

  // Counts one factorisation of the links at new multipliers.
  void count_work() const { control->add_work(1.0 * problem->users * problem->users * problem->users); }
};

// For a link whose beam w costs w^H B w (power, and the scatter that users hear), the U x U matrix T = E B^-1 E^H,
// where E holds the unit responses. Without link weights B depends only on the satellite and on whether the link is
// kept, so 2L matrices serve all streams.
class LinkBlocks {
 public:
  void prepare(const Context& context);
  // Returns false if it was stopped.
  bool compute(const Prices& prices) { return compute(prices, (context_.problem->any_kept ? 2 : 1) * batches_); }
  // The same for new links alone, whose power is never the dearer.
  bool compute_new(const Prices& prices) { return compute(prices, batches_); }
  const Cx* of_new(int satellite) const { return blocks_.at(offset(satellite / kLanes)); }
  // The link's matrix is in lane satellite % kLanes.
  const Cx* of(int satellite, int user) const {
    return blocks_.at(offset(context_.problem->kept[user].has(satellite) * batches_ + satellite / kLanes));
  }

 private:
  std::size_t offset(int block) const {
    return static_cast<std::size_t>(block) * row_start(context_.problem->padded_users);
  }
  bool compute(const Prices& prices, int count);
  void compute_block(const Prices& prices, int block, int member);

  Context context_{};
  int batches_ = 0;
  Buffer<Cx> blocks_, columns_;
  Buffer<Vec> variance_, scatter_prices_;
};

}  // namespace leofast
