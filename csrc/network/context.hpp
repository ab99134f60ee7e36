#pragma once

#include <exception>

#include "base/control.hpp"
#include "base/thread_pool.hpp"
#include "network/tuning.hpp"

namespace leofast::network {

// How far a call has come, for whoever watches it.
struct Progress {
  const char* stage = "";
  double share = 0;
  double work = 0;  // A rough count of operations, by which the tests judge the stages that save time.
  struct Plan {
    double work;
    int served;
    double cost_w;
  };
  std::vector<Plan> plans;  // Each plan that was in hand, by which they judge the order of the stages.

  void begin(const char* next_stage) {
    stage = next_stage;
    share = 0;
  }
};

// What every part of one call shares.
struct Context {
  const Problem* problem;
  Control* control;
  ThreadPool* workers;
  Progress* progress;

  // Calls work(item, member) for the items below `count`, which threads take in runs of `run_length`. No item may read
  // what another writes, so the result does not depend on the threads. Returns false if it was stopped.
  template <class Work>
  bool share_out(int count, int run_length, const Work& work) const {
    std::atomic<int> next{0};
    std::atomic<bool> failed{false};
    std::exception_ptr failure;
    workers->run(std::clamp(count / run_length, 1, workers->size()), [&](int member) {
      try {
        for (int first; !failed && (first = next.fetch_add(run_length)) < count && !control->should_stop(member);)
          for (int item = first; item < std::min(first + run_length, count); ++item) work(item, member);
      } catch (...) {
        if (!failed.exchange(true)) failure = std::current_exception();
      }
    });
    if (failure) std::rethrow_exception(failure);
    return !control->stopped();
  }
};

// Runs of these lengths are long enough to be cheap to hand out, and short enough to notice a deadline.
constexpr int kUsersPerRun = 128, kSearchesPerRun = 8, kSatellitesPerRun = 32;

// The work of one search of a user's link sets, and of one satellite's factorisation for each of its pairs.
constexpr double kWorkOfSetSearch = 300, kWorkOfFactoring = 30;

// The Lagrange multipliers of the constraints that couple the satellites. Given these, each satellite can compute its
// beams alone.
struct Multipliers {
  std::vector<double> interference;  // [user][kept]: per unit that the user hears from a new or from a kept link
  std::vector<double> budget;        // per satellite and unit of power
  // Per link of a members' problem: what the member's gain is worth to its cell, relative to a unit of power. A shared
  // beam aims at the sum of its members' responses with these weights. It is 0 where it is not yet known.
  std::vector<double> signal;

  void reset(const Problem& problem) {
    interference.assign(2 * problem.users, 0);
    budget.assign(problem.satellites, 0);
    signal.assign(problem.shared_beams.size(), 0);
  }
  double& of(int user, bool kept) { return interference[2 * user + kept]; }
  double of(int user, bool kept) const { return interference[2 * user + kept]; }
};

}  // namespace leofast::network
