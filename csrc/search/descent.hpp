#pragma once

#include "search/incumbent.hpp"
#include "search/moves.hpp"

namespace leofast {

// The second stage of the search: exact trials of the moves that the leader's own prices favour, until none helps.
class Descent {
 public:
  void prepare(const Context& context, Incumbent& incumbent, Market& market);
  // In doubt, it tries the most promising moves even if they are estimated to lose.
  void run(bool is_in_doubt = false);

 private:
  enum class End {
    kImproved,
    kNoMoveLeft,
    kOutOfPatience,  // too many trials in a row have failed
    kSpent,          // the trials or the time have run out, or any plan was enough
  };

  End step(bool is_in_doubt);

  Context context_{};
  Incumbent* incumbent_ = nullptr;
  Market* market_ = nullptr;
  Moves moves_;
  Solution at_;  // the leader's links, prices and noise, for as long as the market is open at them
  Schedule schedule_;
};

}  // namespace leofast
