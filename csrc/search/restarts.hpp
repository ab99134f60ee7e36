#pragma once

#include "search/local_search.hpp"

namespace leofast {

// The third stage of the search, an iterated local search. If the master problem promises much more than the moves have
// saved, the current solution may be a poor local optimum. Randomly perturbed multipliers then give other schedules to
// start the local search from.
class Restarts {
 public:
  void prepare(const Context& context, Incumbent& incumbent, LinkAssignment& assignment, LocalSearch& local_search);
  // `multipliers_misled` says that the local search improved much on the schedules of the assignment rounds.
  void run(bool multipliers_misled);

 private:
  double nonlinearity() const;
  double most_work() const;
  int patience() const;
  void perturb_multipliers();
  double random_factor();

  Context context_{};
  Incumbent* incumbent_ = nullptr;
  LinkAssignment* assignment_ = nullptr;
  LocalSearch* local_search_ = nullptr;
  Solution at_;  // Only its multipliers and its noise are used.
  Schedule schedule_;
  std::uint64_t random_state_ = 0;
};

}  // namespace leofast
