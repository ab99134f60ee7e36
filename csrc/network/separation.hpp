// The choice of links for terminals that point. Such a user hears its own satellite's other beams in full and the other
// satellites' hardly at all, so what a link costs depends on who else takes that satellite.
#pragma once

#include "network/beam_solver.hpp"

namespace leofast::network {

// Makes a solution's unit costs allow for the noise that each user would hear if it turned to another satellite. The
// beams must be those of the solution's links.
void allow_for_turning(const Context& context, const MmseBeams& mmse_beams, Trial& solved);

// Local search for a quadratic assignment. Each user has one link, with a cost of its own. Two links of one satellite
// also have a conflict, which is the further power that the two users would need if they were alone on it.
class Separation {
 public:
  // `beam_costs` and `fees` are per link. They already allow for the links that are on in `known`, which may be empty,
  // so only the conflicts among the other links count.
  Separation(const Context& context, const std::vector<double>& beam_costs, const std::vector<double>& fees,
             const Schedule& known);
  // Improves links that fit the capacities. One user moves at a time, and may make others move.
  // Forced moves gain more, and take longer.
  void improve(Schedule& links, bool forces_moves);

 private:
  bool is_new(int link) const { return known_.empty() || !known_[link]; }
  double conflict(int link, int other) const;
  const std::vector<double>& conflicts_of(int link);
  double cost(int link) const { return beam_costs_[link] + fees_[link] + conflicts_[link]; }
  bool fits(int link) const { return problem_.fits(link, slack_); }
  void occupy(int link, int change) { problem_.occupy(link, change, slack_); }
  void switch_link(int link, int change);
  bool move(int link, int fixed = kNoLink);
  bool force(int link, int next);

  Context context_;
  const Problem& problem_;
  const std::vector<double>&beam_costs_, &fees_;
  const Schedule& known_;
  std::vector<int> slack_;
  std::vector<std::vector<int>> on_;             // per satellite
  std::vector<double> conflicts_;                // per link: the sum over the links that are on
  std::vector<std::vector<double>> with_slots_;  // per link: its conflict with each slot of its satellite
  std::vector<int> link_of_;                     // per user
  std::vector<std::pair<int, int>>
      switches_;  // The links and changes of the last forced move, and what they have cost.
  double change_of_cost_ = 0;
  Schedule* links_ = nullptr;
};

}  // namespace leofast::network
