#pragma once

#include "network/anderson.hpp"
#include "network/ceilings.hpp"
#include "network/fleet.hpp"

namespace leofast::network {

// With the beams' directions fixed, finds the powers and the prices that fit each other: power control, its transpose,
// and the budgets' multipliers, all in one accelerated iteration of sparse products.
class Balance {
 public:
  struct User {
    double noise[kSegments] = {1, 1};  // plus interference
    double rate_price = 0;             // per nat
    double strain = 0;                 // its price over its ceiling; above 1 it falls short
  };
  struct Totals {
    double cost = 0;        // of the power
    double penalty = 0;     // for shortfalls and excesses, at the penalty weights
    double lagrangian = 0;  // It counts the excesses at the multipliers, and so estimates the optimum from below.
    bool is_feasible = false;
    bool is_near_miss = false;  // The budgets are exceeded, but by so little that the margin may be the cause.
  };

  // Past its ceiling a user's price grows only as a logarithm. This is the share of it that is left.
  static double eased(double strain) { return strain > 1 ? (1 + std::log(strain)) / strain : 1; }

  void prepare(const Context& context, const Fleet& fleet, const Ceilings& ceilings);
  // Lists the links that are on, and predicts their users' prices from the fleet's leaks.
  void set_links(const Schedule& links, const Anchors& anchors);
  // Gives each user its given anchor, or else the one that suits the present directions. Returns whether any has
  // changed.
  bool choose_anchors(const Anchors& given);
  Anchors anchors() const;
  // Iterates until every user hears within a relative `margin` of what it expects, and aims that far on the safe side.
  // The fleet's aims must match the links. Returns whether it got there.
  bool settle(double margin, int most_sweeps);
  Totals totals() const;

  const std::vector<double>& amplitudes() const { return amplitude_; }  // per link: the gain at its own user
  // Whether every budget's price has all but stopped moving, so that the last settle() met the budget itself.
  bool are_budgets_settled() const;

  Prices prices;
  std::vector<User> users;

 private:
  struct Stream {
    int anchor[kSegments] = {-1, -1};
    double own_noise[kSegments] = {0, 0};  // scatter and phase errors of its own beams
    double next_price[2] = {0, 0}, next_noise[kSegments] = {1, 1};
  };
  // A budget's price is held near where the directions were chosen by a proximal term, which stands for the power
  // that new directions would save. Its stiffness adapts, satellite by satellite.
  struct Satellite {
    double load = 0, next_level = 0, mismatch = 0;  // a level is log(1 + price)
    double centre = 0, last_step = 0, excess = 0;
  };

  Range on(int user) const { return {first_on_[user], first_on_[user + 1]}; }
  double heard_mean(int link, int segment) const;
  double priced_leak(int link) const;
  void prefer_kept_anchors(const int* batch, int count);
  bool sweep();
  void advance();
  void price_leaks(int satellite, int member);
  Hermitian2x2 reach_of(const int* batch, int count);
  void serve(const int* batch, int count, double margin);
  void spread(int satellite, int member);
  void listen(int user);
  double mismatch(int user) const;
  void adapt_stiffness();

  Context context_{};
  const Fleet* fleet_ = nullptr;
  const Ceilings* ceilings_ = nullptr;
  std::vector<int> first_on_, on_;
  std::vector<Stream> streams_;
  std::vector<Satellite> satellites_;
  std::vector<double> leak_, amplitude_, portion_;  // per link; the last is of its user's cost
  std::vector<double> heard_;                       // [pair][segment]
  std::vector<Strip> scratch_;                      // per thread
  std::vector<int> served_;                         // the users that have a link
  Anderson anderson_;
  std::vector<double> point_, image_;
  double stiffness_ = 0;
  double margin_ = 0, tolerance_ = 0;
};

}  // namespace leofast::network
