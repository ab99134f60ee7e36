// Best-first local search over schedules.
//
// The auction trusts the Lagrange multipliers, which mislead where one link changes a satellite's load or a user's
// interference by much. Here the multipliers only rank the moves, and the beam solver judges each one. Every schedule
// that has been solved adds its own neighbours to one queue, so the search can pass through a worse or an infeasible
// schedule on its way to a better one.
#pragma once

#include <deque>
#include <queue>
#include <set>

#include "network/beam_solver.hpp"
#include "network/link_sets.hpp"

namespace leofast::network {

class LocalSearch {
 public:
  LocalSearch(const Problem& problem, const PenaltyWeights& penalty_weights, const std::vector<double>& fees)
      : problem_(problem), penalty_weights_(penalty_weights), fees_(fees) {}

  // Queues those neighbours of a solved schedule that may have a merit below `goal`.
  void expand(const Trial& solved, double goal);
  // Writes the most promising schedule that has not been tried, and returns the solution that it is a neighbour of.
  // Returns null if none is left that may have a merit below `goal`.
  const Solution* next(double goal, Schedule& links, Anchors& anchors);
  // The merit that the multipliers predict for that schedule. Ask before the next expand().
  double predicted_merit() const { return queue_.top().merit(0); }

 private:
  // One user drops a link, adds one, does both, or only takes another of its links as the anchor.
  struct Change {
    int user = -1, drops = kNoLink, adds = kNoLink, anchor = kNoLink;
    double extra_cost = 0, uncertainty = 0;  // An estimate, and by how much it may be too high.
    bool is_slight = true;                   // It shifts too little of the user's signal to matter by itself.
  };
  // A second user changes too if the two swap satellites, or if the first needs its place on a full satellite.
  struct Move {
    double origin_merit;
    Change changes[2];
    int origin = 0;
    double priority = 0;

    // The estimated merit after the move, less this share of its uncertainty.
    double merit(double optimism) const {
      double sum = origin_merit;
      for (const Change& change : changes) sum += change.extra_cost - optimism * change.uncertainty;
      return sum;
    }
    bool operator<(const Move& other) const { return priority > other.priority; }
  };

  std::vector<double> interference_costs(const Trial& solved) const;
  double overload_cost(const Trial& solved, int link) const;
  void list_changes(const Trial& solved, int user, double uncertainty);
  std::vector<Move> list_moves(const Trial& solved, double goal) const;

  const Problem& problem_;
  const PenaltyWeights& penalty_weights_;
  const std::vector<double>& fees_;
  std::vector<Change> changes_;
  std::deque<Solution> origins_;
  std::priority_queue<Move> queue_;
  std::set<std::pair<Schedule, Anchors>> tried_;
};

}  // namespace leofast::network
