#pragma once

#include "network/problem.hpp"

namespace leofast::network {

// Gives every wanted user one link within the stalls' places: a maximum flow, by augmenting paths.
class Cover {
 public:
  // Makes `links` fit, keeping as many of them as it can. Users prefer links of high `score`, and those earlier in
  // `order` are never left out for later ones. Returns the users that could not be given a link.
  std::vector<int> fit(const Problem& problem, const std::vector<int>& order, const std::vector<double>& score,
                       Schedule& links);

  // After a failure: these users reach only these stalls, which have too few places for them.
  const std::vector<int>& crowded_users() const { return queue_; }
  bool is_full(int stall) const { return is_seen_[stall]; }

 private:
  bool has_room(int link) const;
  void occupy(int link, int change);
  void match(int user, int link);
  bool displace_others(int user);
  bool enter(int stall, int link);

  const Problem* problem_ = nullptr;
  std::vector<int> match_, displaced_by_;  // per user
  std::vector<int> room_;
  std::vector<char> is_seen_,
      is_queued_;  // per stall and per user; a failed search leaves its marks, as it would fail again
  std::vector<int> queue_, seen_;
};

}  // namespace leofast::network
