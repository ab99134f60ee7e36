#pragma once

#include "network/problem.hpp"

namespace leofast::network {

// Bipartite matching by augmenting paths. It gives every wanted user one link within the capacities.
class Matching {
 public:
  // Makes `links` fit, keeping as many of them as it can. Users prefer links of high `score`, and those earlier in
  // `order` are never left out for later ones. Returns the users that could not be given a link.
  std::vector<int> fit(const Problem& problem, const std::vector<int>& order, const std::vector<double>& score,
                       Schedule& links);

  // After a failure, these users can reach only the full constraints, whose capacity is too small for them.
  const std::vector<int>& crowded_users() const { return queue_; }
  bool is_full(int constraint) const { return is_seen_[constraint]; }

 private:
  bool has_slack(int link) const { return problem_->fits(link, slack_); }
  void occupy(int link, int change) { problem_->occupy(link, change, slack_); }
  void match(int user, int link);
  bool displace_others(int user);
  bool enter(int constraint, int link);

  const Problem* problem_ = nullptr;
  std::vector<int> match_, displaced_by_;  // per user
  std::vector<int> slack_;
  std::vector<char> is_seen_,
      is_queued_;  // per constraint and per user; a failed search keeps its marks, as it would fail there again
  std::vector<int> queue_, seen_;
};

}  // namespace leofast::network
