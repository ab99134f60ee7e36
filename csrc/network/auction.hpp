#pragma once

#include <deque>
#include <optional>
#include <tuple>

#include "network/set_cost.hpp"

namespace leofast::network {

// With interference and budgets priced, users compete only for the places in the satellites' stalls. An overfull stall
// raises its price until enough users leave, and one with a price and a free place lowers it until somebody comes.
// Each step concerns one stall and its users, so the work is linear in the network and stays where the changes are.
class Auction {
 public:
  // The caller sets these before clear().
  std::vector<Offer> offers;    // per link; an offer's price is its fee alone
  std::vector<Tariff> tariffs;  // per user

  void prepare(const Context& context);
  // Goes on from `links`, which give every wanted user a link, and from the present prices. A user is content within
  // a share of its cost that falls from `first_slack` to `last_slack`. Returns whether the links fit the stalls.
  bool clear(Schedule& links, double first_slack, double last_slack);
  // Searches one user's sets at the stalls' prices, as SetFinder::search does.
  double search_sets(int user, const Tariff& tariff, double limit, int member);
  // What its set in the last schedule costs a user, at those prices.
  double held_cost(int user) const { return tariffs[user].cost(held(user, kNoLink)); }
  const std::vector<int>& found(int member) const { return scratch_[member].finder.found(); }

  std::vector<double> stall_prices;

 private:
  // One link given up, or taken, or both.
  struct Change {
    int gives = kNoLink, takes = kNoLink;
    double extra_cost = kInfinity;
    bool operator<(const Change& other) const {
      return std::tie(extra_cost, gives, takes) < std::tie(other.extra_cost, other.gives, other.takes);
    }
  };
  using Outsider = std::pair<double, int>;  // the most that a place is worth to a link that is off, and the link
  struct Scratch {
    SetFinder finder;
    std::vector<Offer> offers;
  };

  Offer priced(int link) const;
  Bundle held(int user, int except) const;
  Bundle without(const Bundle& all, int link) const;
  Change best_without(int link) const;
  Change best_with(int link) const;
  double slack(int user) const;
  Range slots_of(int stall) const;
  void apply(const Change& change);
  void list_held(int user);
  void improve(int user);
  void choose_best_sets();
  template <class IsDue, class Step>
  bool work_off(const IsDue& is_due, const Step& step);
  void raise_price(int stall, double haste);
  void list_outsiders(int stall);
  void add_outsider(int stall, double value, int link);
  std::optional<Change> best_outsider(int stall);
  void lower_price(int stall, double haste);

  Context context_{};
  Schedule* links_ = nullptr;
  std::vector<std::vector<int>> held_;  // the same, as each user's list
  double slack_ = 0;
  std::vector<int> room_, visits_;  // per stall
  std::vector<char> is_queued_, has_outsiders_;
  std::deque<int> queue_;
  std::vector<Change> bids_;
  std::vector<std::vector<Outsider>> outsiders_;  // per stall, a heap
  std::vector<Scratch> scratch_;                  // per thread
};

}  // namespace leofast::network
