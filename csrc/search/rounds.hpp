#pragma once

#include "search/cover.hpp"
#include "search/incumbent.hpp"
#include "search/market.hpp"

namespace leofast {

// The first stage of the search. In a round the market assigns the links at the present prices, the beams on that
// schedule are solved, and the prices move part of the way to those of the beams.
class Rounds {
 public:
  enum class End {
    kNotYet,
    kRepeated,     // the market offers a schedule that was tried before
    kIdle,         // rounds no longer find a new leader
    kLeftToMoves,  // they will do, and cost less
    kSpent,        // the rounds, the trials or the time have run out, or any plan was enough
  };

  void prepare(const Context& context, Incumbent& incumbent, Market& market, Cover& cover);
  // Starts a frame at no prices, or at those of `guess`.
  void begin(const Solution* guess);
  // Starts again from the leader, after a change of terms.
  void resume();
  End step();
  void run() {
    while (step() == End::kNotYet) {
    }
  }
  const Prices& prices() const { return at_.prices; }

 private:
  void make_first_schedule(Schedule& links);
  void follow_prices(const Solution& trial, double weight);
  void follow_runaway(const Solution& trial);

  Context context_{};
  Incumbent* incumbent_ = nullptr;
  Market* market_ = nullptr;
  Cover* cover_ = nullptr;
  Solution at_;  // only its prices and noise are used
  Schedule schedule_;
  std::vector<double> score_;
  int round_ = 0, idle_ = 0;
  bool is_first_ = false, is_unpriced_ = false;
  End end_ = End::kNotYet;
};

}  // namespace leofast
