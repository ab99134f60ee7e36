#pragma once

#include "search/incumbent.hpp"
#include "search/moves.hpp"

namespace leofast {

// The second stage of the search, a first-improvement local search. It ranks the moves by their estimated saving at the
// current solution's multipliers, tries them in that order by solving their beams, and takes the first that helps.
class LocalSearch {
 public:
  void prepare(const Context& context, Incumbent& incumbent, LinkAssignment& assignment);
  // With `is_in_doubt`, it also tries the most promising of the moves that are estimated to lose.
  void run(bool is_in_doubt = false);

 private:
  enum class End {
    kImproved,
    kNoMoveLeft,
    kOutOfPatience,  // Too many trials in a row have failed.
    kSpent,          // The trials or the time have run out, or any plan was enough.
  };

  End step(bool is_in_doubt);

  Context context_{};
  Incumbent* incumbent_ = nullptr;
  LinkAssignment* assignment_ = nullptr;
  Moves moves_;
  Solution at_;  // A copy of the current solution's links, multipliers and noise, which the assignment refers to.
  Schedule schedule_;
};

}  // namespace leofast
