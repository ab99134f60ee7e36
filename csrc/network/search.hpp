#pragma once

#include "network/auction.hpp"
#include "network/beam_solver.hpp"
#include "network/cover.hpp"

namespace leofast::network {

// What a search may be told beside the frame, in the caller's units and order. Any of these may be null.
struct Hints {
  const double* credits_w;      // per pair: what having the link up is worth later
  const double* rate_prices_w;  // per user, from the last plan; 0 where unknown
  const double* budget_prices;  // per satellite, likewise
};

// A solution with its fees, and the leaks at its prices.
struct Candidate : Solution {
  double fees = 0;
  std::vector<double> leaks;

  double merit() const { return objective() + fees; }
  bool beats(const Candidate& other) const {
    return is_feasible != other.is_feasible ? is_feasible : merit() < other.merit();
  }
};

// Looks for links: the auction assigns them at the prices of the last beams, and the beams on them renew the prices.
class Search {
 public:
  // Why a descent ended.
  enum class Stop {
    kNoProgress,  // the last rounds gained too little
    kFarOff,      // nothing is feasible, and the penalties fall too slowly to vanish
    kAnyPlan,     // the first feasible plan was to do
    kGaveUp,      // there was no plan by the time allowed for one
    kOutOfRounds,
    kCutShort,  // by the deadline or an interrupt
  };
  struct Pace {
    int most_rounds;
    int patience;         // rounds in a row without a gain
    double least_gain;    // relative to the cost of power
    double least_relief;  // relative to the penalties
    Accuracy accuracy;
    double least_stir;  // the relative change in its costs at which a user searches its sets again
    bool takes_any_plan = false;
    double give_up_s = kInfinity;  // it is checked between rounds
  };

  // The first feasible plan moves the deadline to `deadline_with_plan_s`.
  void prepare(const Context& context, BeamSolver& solver, const Hints& hints, double deadline_with_plan_s);
  // Gives the users in `order` a link each, the earlier first, keeps what else of the schedule fits, and forgets the
  // best so far. Returns the users that are left out.
  std::vector<int> begin(const std::vector<int>& order);
  Stop descend(const Pace& pace);
  // Prices mislead where one link changes a satellite's load or a user's interference by much. This tries moves from
  // the best schedule exactly, and goes on from each that gains.
  void try_moves(const Pace& pace, int most_trials);
  // Goes on from these links and prices, and not from its own.
  void adopt(const Solution& start, const Accuracy& accuracy);
  // Finds the beams on the present links, with no auction.
  void try_present_links(const Accuracy& accuracy);
  // Takes the prices back to those of an empty sky.
  void forget_prices();
  // Goes back to the best so far.
  void resume();
  // What a user's cheapest set costs it at the present prices, or would if it needed this rate.
  double quote(int user, double rate, int member);

  const Schedule& links() const { return links_; }
  const std::vector<double>& stall_prices() const { return auction_.stall_prices; }

  Candidate best;

 private:
  void start_from(const Solution& start);
  void guess_from(const Hints& hints);
  Accuracy roughened(Accuracy accuracy) const;
  void make_offers(int user, double loyalty);
  bool is_stirred(int user, double least_change);
  bool set_tariffs();
  bool assign(double least_stir);
  bool try_schedule(const Accuracy& accuracy);
  void learn(const Candidate& from, bool is_damped);

  Context context_{};
  BeamSolver* solver_ = nullptr;
  Auction auction_;
  Cover cover_;
  Schedule links_;
  Candidate trial_;
  std::vector<double> fees_, gains_;   // per link
  std::vector<double> leaks_, noise_;  // per link and [user][segment], damped over the rounds
  std::vector<double> last_burden_;    // per link: what its cost was in proportion to, when its user last searched
  std::vector<int> wanted_, changes_;  // the latter counts how often each user's set has changed in this descent
  int rounds_ = 0;
  double deadline_with_plan_s_ = kInfinity;
};

}  // namespace leofast::network
