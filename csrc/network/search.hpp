#pragma once

#include "network/auction.hpp"
#include "network/beam_solver.hpp"
#include "network/cells.hpp"
#include "network/matching.hpp"

namespace leofast::network {

// What a search may be told beside the frame, in the caller's units and order. Any of these may be null.
struct Hints {
  const double* credits_w;      // per pair: what having the link up is worth later
  const double* rate_prices_w;  // per user, from the last plan; 0 where unknown
  const double* budget_prices;  // per satellite, likewise

  bool has_multipliers() const { return rate_prices_w && stage::warm_start.is_on(); }
};

// Searches for a schedule by alternating between two steps. The auction assigns the links at the multipliers of the
// last beams. The beam solver then finds the best beams on those links, and with them new multipliers. The best result
// so far is the incumbent, `best`.
class Search {
 public:
  // Why the rounds ended.
  enum class Stop {
    kNoProgress,  // the last rounds gained too little
    kFarOff,      // nothing is feasible, and the penalties fall too slowly to vanish
    kAnyPlan,     // the first feasible plan was all that was asked for
    kOutOfRounds,
    kCutShort,  // by the deadline or an interrupt
  };

  void prepare(const Context& context, BeamSolver& solver, const Cells& cells, const Hints& hints);
  void guess_from_crowding(const std::vector<double>& crowded);
  // Gives the users in `order` a link each, the earlier first, keeps what else of the schedule fits, and forgets the
  // best so far. Returns the users that are left out.
  std::vector<int> begin(const std::vector<int>& order);
  // Runs rounds of an auction and a beam solve, until the rule says to stop.
  Stop alternate(const StoppingRule& rule);
  // Runs the local search from the best schedule, until this many trials in a row have gained nothing.
  void search_locally(const StoppingRule& rule, int most_idle_trials);
  // Continues from this solution's links and multipliers instead of its own.
  void adopt(const Solution& start, const Accuracy& accuracy);
  // Finds the beams on the present links, with no auction.
  void try_present_links(const Accuracy& accuracy);
  // Resets the multipliers to those of a frame without interference.
  void forget_multipliers();
  // Goes back to the incumbent's links and multipliers.
  void resume();
  // Forgets the multipliers and the best so far, and perturbs the links' costs. Each number gives its own perturbation.
  void restart(int number);
  // What a user's cheapest link set would cost at the present multipliers, if it needed this rate.
  double estimate_cost(int user, double rate, int member);

  const Schedule& links() const { return links_; }
  const std::vector<double>& capacity_multipliers() const { return auction_.capacity_multipliers; }

  Trial best;

 private:
  void start_from(const Solution& start);
  void price_links();
  void separate();
  void guess_from(const Hints& hints);
  void guess_interference(int user, double factor);
  Accuracy roughened(const StoppingRule& rule) const;
  void value_links(int user, double hysteresis);
  bool update_costs();
  bool assign(const StoppingRule& rule);
  bool try_schedule(const Accuracy& accuracy, const Anchors& anchors = {});
  void learn(const Trial& from, bool is_damped);

  Context context_{};
  BeamSolver* solver_ = nullptr;
  Auction auction_;
  Matching matching_;
  Schedule links_;
  Trial trial_;
  std::vector<double> fees_, gains_;        // per link
  std::vector<double> unit_costs_, noise_;  // per link and [user][segment], damped over the rounds
  std::vector<int> wanted_, changes_;  // The latter counts how often each user's link set has changed in these rounds.
  int rounds_ = 0;
  const Cells* cells_ = nullptr;
  const double* credits_w_ = nullptr;
  Schedule learned_links_;  // The costs and the noise allow for these. It is empty while they allow for none.
};

}  // namespace leofast::network
