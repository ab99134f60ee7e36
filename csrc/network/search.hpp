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

  // The first feasible plan moves the deadline to `deadline_with_plan_s`.
  void prepare(const Context& context, BeamSolver& solver, const Hints& hints, double deadline_with_plan_s);
  // Gives the users in `order` a link each, the earlier first, keeps what else of the schedule fits, and forgets the
  // best so far. Returns the users that are left out.
  std::vector<int> begin(const std::vector<int>& order);
  Stop descend(const Pace& pace);
  // Runs the local search from the best schedule, until this many trials in a row have gained nothing.
  void try_moves(const Pace& pace, int most_idle_trials);
  // Goes on from these links and prices, and not from its own.
  void adopt(const Solution& start, const Accuracy& accuracy);
  // Finds the beams on the present links, with no auction.
  void try_present_links(const Accuracy& accuracy);
  // Takes the prices back to those of an empty sky.
  void forget_prices();
  // Goes back to the best so far.
  void resume();
  // Forgets the multipliers and the best so far, and perturbs the links' costs. Each number gives its own perturbation.
  void restart(int number);
  // What a user's cheapest set costs it at the present prices, or would if it needed this rate.
  double quote(int user, double rate, int member);

  int rounds() const { return rounds_; }
  const Schedule& links() const { return links_; }
  const std::vector<double>& stall_prices() const { return auction_.stall_prices; }

  Candidate best;

 private:
  void start_from(const Solution& start);
  void guess_from(const Hints& hints);
  Accuracy roughened(Accuracy accuracy) const;
  void make_offers(int user, double loyalty);
  bool set_tariffs();
  bool assign();
  bool try_schedule(const Accuracy& accuracy, const Anchors& anchors = {});
  void learn(const Candidate& from, bool is_damped);

  Context context_{};
  BeamSolver* solver_ = nullptr;
  Auction auction_;
  Cover cover_;
  Schedule links_;
  Candidate trial_;
  std::vector<double> fees_, gains_;   // per link
  std::vector<double> leaks_, noise_;  // per link and [user][segment], damped over the rounds
  std::vector<int> wanted_, changes_;  // the latter counts how often each user's set has changed in this descent
  int rounds_ = 0;
  double deadline_with_plan_s_ = kInfinity;
};

}  // namespace leofast::network
