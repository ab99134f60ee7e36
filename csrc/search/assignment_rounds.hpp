#pragma once

#include "search/incumbent.hpp"
#include "search/link_assignment.hpp"
#include "search/matching.hpp"

namespace leofast {

// The first stage of the search, a Lagrangian heuristic. Each round assigns the links at the present multipliers,
// solves the beams on that schedule, and moves the multipliers part of the way to those of the beams.
class AssignmentRounds {
 public:
  enum class End {
    kNotYet,
    kRepeated,     // The assignment gave a schedule that was tried before.
    kIdle,         // The rounds no longer improve the current solution.
    kLeftToMoves,  // The frame is weakly coupled, so the cheaper local search will do.
    kSpent,        // The rounds, the trials or the time have run out, or any plan was enough.
  };

  void prepare(const Context& context, Incumbent& incumbent, LinkAssignment& assignment, Matching& matching);
  // Starts a frame at zero multipliers, or at those of `guess`.
  void begin(const Solution* guess);
  // Starts again from the current solution, after the merit's weights have changed.
  void resume();
  End step();
  void run() {
    while (step() == End::kNotYet) {
    }
  }
  const Multipliers& multipliers() const { return at_.multipliers; }

 private:
  void make_first_schedule(Schedule& links);
  void follow_multipliers(const Solution& trial, double weight);
  void steer_by_divergence(const Solution& trial);

  Context context_{};
  Incumbent* incumbent_ = nullptr;
  LinkAssignment* assignment_ = nullptr;
  Matching* matching_ = nullptr;
  Solution at_;  // Only its multipliers and its noise are used.
  Schedule schedule_;
  std::vector<double> score_;
  int round_ = 0, idle_ = 0;
  bool is_first_ = false, is_at_zero_multipliers_ = false;
  End end_ = End::kNotYet;
};

}  // namespace leofast
