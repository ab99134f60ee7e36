#pragma once

#include "solver/problem.hpp"

namespace leofast {

// The slack that some links leave in the capacity constraints.
class Slack {
 public:
  Slack() = default;
  explicit Slack(const Problem& problem) : problem_(&problem) {
    std::copy(problem.capacity.begin(), problem.capacity.end(), left_);
  }
  Slack(const Problem& problem, const Schedule& links) : Slack(problem) {
    for (int u = 0; u < problem.users; ++u) problem.for_each_capacity(u, links[u], [&](int k) { --left_[k]; });
  }

  int left(int capacity) const { return left_[capacity]; }
  bool has_link(int satellite) const { return left_[satellite] > 0; }
  // Whether the satellite could set up the user's link, if that needs a handover.
  bool has_handover(int satellite, int user) const {
    return !problem_->counts_as_handover(satellite, user) || left_[problem_->satellites + satellite] > 0;
  }
  bool admits(int satellite, int user) const { return has_link(satellite) && has_handover(satellite, user); }
  bool is_overdrawn() const {
    return std::any_of(left_, left_ + problem_->capacity.size(), [](int left) { return left < 0; });
  }

  void take(int satellite, int user, int count = 1) {
    left_[satellite] -= count;
    if (problem_->counts_as_handover(satellite, user)) left_[problem_->satellites + satellite] -= count;
  }
  void give_back(int satellite, int user) { take(satellite, user, -1); }

 private:
  const Problem* problem_ = nullptr;
  int left_[2 * kMaxSatellites] = {};
};

// Removes from `allowed` the links for which the fixed ones leave no capacity. Returns whether there were any.
inline bool rule_out_what_cannot_fit(const Problem& problem, const Schedule& fixed, Schedule& allowed) {
  const Slack slack(problem, fixed);
  bool any = false;
  for (int u = 0; u < problem.users; ++u) {
    for (int l : allowed[u] - fixed[u]) {
      if (slack.admits(l, u) && problem.may_add_link(u, fixed[u])) continue;
      allowed[u] = allowed[u].without(l);
      any = true;
    }
  }
  return any;
}

}  // namespace leofast
