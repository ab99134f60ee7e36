#pragma once

#include "network/anderson.hpp"
#include "network/mmse_beams.hpp"
#include "network/penalty_weights.hpp"

namespace leofast::network {

// Power control along fixed beam directions, as a fixed-point iteration (Yates 1995) with Anderson acceleration.
//
// Three things are iterated together. In the downlink, each user takes the least power that meets its rate against the
// interference that it hears. In the virtual uplink, which is the transpose, each user's multiplier follows what its
// beams cost. Each budget's multiplier rises while that budget is exceeded.
class PowerControl {
 public:
  struct User {
    double noise[kSegments] = {1, 1};  // the noise plus the interference that the user expects
    double rate_multiplier = 0;        // per nat
    double penalty_ratio = 0;          // Its multiplier over its penalty weight. Above 1, the user falls short.
  };
  struct Totals {
    double cost = kInfinity;  // of the power
    double penalty = 0;       // for shortfalls and excesses, at the penalty weights
    double lagrangian = 0;    // It counts the excesses at the multipliers, and so estimates the optimum from below.
    bool is_feasible = false;
    bool is_near_miss = false;  // The budgets are exceeded, but by so little that the margin may be the cause.
  };

  // Past its penalty weight, a user's multiplier and its power grow only as a logarithm. Returns the factor by which
  // they are scaled down.
  static double softened(double penalty_ratio) {
    return penalty_ratio > 1 ? (1 + std::log(penalty_ratio)) / penalty_ratio : 1;
  }

  void prepare(const Context& context, const MmseBeams& mmse_beams, const PenaltyWeights& penalty_weights);
  // Lists the links that are on, and predicts their users' multipliers from the last unit costs.
  void set_links(const Schedule& links, const Anchors& anchors, double proximal_weight);
  // Lists the links that are on, and leaves the multipliers of their users as they are. Some of the present beams may
  // be off.
  void list_links(const Schedule& links);
  // Gives each user its given anchor, or else the one that suits the present directions. Returns whether any has
  // changed.
  bool choose_anchors(const Anchors& given);
  Anchors anchors() const;
  // Iterates until the interference at every user is within a relative `margin` of what the user expects. The powers
  // allow for that much more interference, and for that much smaller budgets. The beam directions must match the links.
  // Returns whether it converged.
  bool converge(double margin, int most_sweeps);
  Totals totals() const;
  // Whether a user has its rate at the present powers, whatever becomes of the others.
  bool is_satisfied(int user) const;

  const std::vector<double>& amplitudes() const { return amplitude_; }  // per link: the gain at its own user
  // Whether the budgets' multipliers have almost stopped moving, so that the proximal term hides no excess.
  bool have_budgets_converged() const;

  Multipliers multipliers;
  std::vector<User> users;

 private:
  struct Stream {
    int anchor[kSegments] = {-1, -1};
    double own_noise[kSegments] = {0, 0};  // scatter and phase errors of its own beams
    double next_multiplier[2] = {0, 0}, next_noise[kSegments] = {1, 1};
  };
  // Along fixed directions a budget's multiplier often cannot change the load at all, although new directions would. A
  // proximal term stands in for that effect, by holding the multiplier near its value at the start.
  struct Satellite {
    double load = 0, next_level = 0, mismatch = 0;  // A level is log(1 + multiplier).
    double centre = 0, last_step = 0, excess = 0;
  };

  // The members of one cell, with an entry for each member, link and segment, in that order.
  struct Turns {
    int members = 0, links = 0;
    std::vector<double> mean, scatter;           // What a unit amplitude gives in amplitude and in noise.
    std::vector<double> signal, worth;           // [member][segment]; the latter is the fall in load per unit of power
    std::vector<double> efficiency;              // per member
    std::vector<double> cost, amplitude, steps;  // per link
    double sensitivity = 0;                      // the fall in load per unit of the logarithm of all powers
  };

  Range on(int user) const { return {first_on_[user], first_on_[user + 1]}; }
  double heard_mean(int link, int segment) const;
  double full_unit_cost(int link) const;
  void prefer_kept_anchors(const int* batch, int count);
  bool sweep();
  void advance();
  void update_unit_costs(int satellite, int member);
  Hermitian2x2 gain_per_cost_of(const int* batch, int count);
  void split_signals(const int* batch, int count, double margin);
  void split_all_signals(double margin);
  // In power_control_cells.cpp:
  void load_turns(Range cell, Turns& turns);
  void fill_frame(Range cell, double margin, Turns& turns) const;
  void split_over_links(Range cell, double margin, Turns& turns) const;
  void share_beams(Range cell, double margin, Turns& turns);
  void update_signal_multipliers(bool only_unknown);

  void transmit(int satellite, int member, double* heard);
  void receive(int user);
  double mismatch(int user) const;
  void adapt_proximal_weight();

  Context context_{};
  const MmseBeams* mmse_beams_ = nullptr;
  const PenaltyWeights* penalty_weights_ = nullptr;
  std::vector<int> first_on_, on_;
  std::vector<Stream> streams_;
  std::vector<Satellite> satellites_;
  std::vector<double> unit_cost_, amplitude_, portion_;  // per link; the last is the link's share of its user's cost
  // The interference at the users, [block of satellites][user][segment]. The blocks do not depend on the threads.
  std::vector<double> heard_;
  int blocks_ = 1;
  std::vector<Strip<double>> scratch_;  // per thread
  std::vector<int> served_;             // the users that have a link
  std::vector<int> lone_, sharing_;     // those of them that have beams of their own, and the rest
  std::vector<Range> cells_;            // positions in `sharing_`
  std::vector<Turns> turns_;            // per thread
  std::vector<double> next_signal_;     // per link
  Anderson anderson_;
  std::vector<double> point_, image_;
  double proximal_weight_ = 0;
  double margin_ = 0, tolerance_ = 0;
};

}  // namespace leofast::network
