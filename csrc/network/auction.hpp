#pragma once

#include <deque>
#include <optional>
#include <tuple>

#include "network/link_sets.hpp"

namespace leofast::network {

// Assigns the links by an auction with epsilon scaling (Bertsekas 1988).
//
// At fixed multipliers of interference and budgets, each user's cost depends only on its own link set. The users then
// compete only through the capacity constraints, which limit each satellite's links and handovers. A violated
// constraint raises its multiplier until enough users prefer other links. One that has both slack and a positive
// multiplier lowers it until a user comes. Each step concerns one constraint and its users, so the work is linear in
// the size of the network.
class Auction {
 public:
  // The caller sets these before clear().
  std::vector<LinkValue> link_values;  // per link, with only the fee as the fixed cost
  std::vector<RateCost> rate_costs;    // per user

  void prepare(const Context& context);
  // Continues from the present multipliers and from `links`, which give every wanted user a link. A user is content
  // with a set that is within a share epsilon of its best, and epsilon falls from the first value to the last. Returns
  // whether the links fit the capacities.
  bool clear(Schedule& links, double first_epsilon, double last_epsilon);
  // Searches one user's link sets as LinkSetSearch does, with the multipliers of the capacities added to the fees.
  double search_sets(int user, const RateCost& rate_cost, double limit, int member);
  // What a user's present link set costs it, with those multipliers.
  double held_cost(int user) const { return rate_costs[user].cost(held(user, kNoLink)); }
  const std::vector<int>& found(int member) const { return scratch_[member].set_search.found(); }

  std::vector<double> capacity_multipliers;

 private:
  // A user gives up one link, takes one, or does both.
  struct Change {
    int gives = kNoLink, takes = kNoLink;
    double extra_cost = kInfinity;
    bool operator<(const Change& other) const {
      return std::tie(extra_cost, gives, takes) < std::tie(other.extra_cost, other.gives, other.takes);
    }
  };
  using Outsider = std::pair<double, int>;  // an upper limit on the bid for a link that is off, and that link
  struct Scratch {
    LinkSetSearch set_search;
    std::vector<LinkValue> link_values;
  };

  LinkValue with_multipliers(int link) const;
  LinkSet held(int user, int except) const;
  LinkSet without(const LinkSet& all, int link) const;
  Change best_without(int link) const;
  Change best_with(int link) const;
  double epsilon(int user) const;
  Range slots_of(int constraint) const;
  void apply(const Change& change);
  void list_held(int user);
  void improve(int user);
  void choose_best_sets();
  template <class IsDue, class Step>
  bool work_off(const IsDue& is_due, const Step& step);
  void raise_multiplier(int constraint, double haste);
  void list_outsiders();
  void add_outsider(int constraint, double value, int link);
  std::optional<Change> best_outsider(int constraint);
  void lower_multiplier(int constraint, double haste);

  Context context_{};
  Schedule* links_ = nullptr;
  std::vector<std::vector<int>> held_;  // each user's links that are on
  double epsilon_ = 0;
  std::vector<int> slack_, visits_;  // per capacity constraint
  std::vector<char> is_queued_;
  std::vector<double> extra_costs_;  // per link that is off: what it would cost its user to take it
  std::deque<int> queue_;
  std::vector<Change> bids_;
  std::vector<std::vector<Outsider>> outsiders_;  // a heap for each capacity constraint
  std::vector<Scratch> scratch_;                  // per thread
};

}  // namespace leofast::network
