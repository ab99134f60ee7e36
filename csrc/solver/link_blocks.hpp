#pragma once

#include "base/thread_pool.hpp"
#include "solver/multipliers.hpp"

namespace leofast {

// What every part of one call shares.
struct Context {
  const Problem* problem;
  Control* control;
  ThreadPool* workers;

  // Counts one factorisation of the links at new multipliers.
  void count_work() const { control->add_work(1.0 * problem->users * problem->users * problem->users); }
};

// A link's beam w costs w^H B w, for its power and for the scatter that the users receive. Its block is the U x U
// matrix E B^-1 E^H, where E holds the unit responses. Without link weights, B depends only on the satellite and on
// whether the link is kept, so 2L blocks serve all streams.
class LinkBlocks {
 public:
  void prepare(const Context& context);
  // Returns false if it was stopped.
  bool compute(const Multipliers& multipliers) {
    return compute(multipliers, (context_.problem->any_kept ? 2 : 1) * batches_);
  }
  // Computes only the blocks of new links, whose power never costs more than that of kept links.
  bool compute_new(const Multipliers& multipliers) { return compute(multipliers, batches_); }
  const Cx* of_new(int satellite) const { return blocks_.at(offset(satellite / kLanes)); }
  // The link's matrix is in lane satellite % kLanes.
  const Cx* of(int satellite, int user) const {
    return blocks_.at(offset(context_.problem->kept[user].has(satellite) * batches_ + satellite / kLanes));
  }

 private:
  std::size_t offset(int block) const {
    return static_cast<std::size_t>(block) * row_start(context_.problem->padded_users);
  }
  bool compute(const Multipliers& multipliers, int count);
  void compute_block(const Multipliers& multipliers, int block, int member);

  Context context_{};
  int batches_ = 0;
  Buffer<Cx> blocks_, columns_;
  Buffer<Vec> variance_, scatter_multipliers_;
};

}  // namespace leofast
