#pragma once

#include "solver/problem.hpp"

namespace leofast {

// Gives every user one satellite that reaches it, within the capacities: a bipartite matching.
class Cover {
 public:
  void prepare(const Problem& problem);
  // Users prefer satellites of high `score` (per pair). Returns false if no matching exists.
  bool find(const std::vector<double>& score, Schedule& links);
  // After a failure: these users reach only these satellites, which have too few links for them.
  bool is_crowded(int user) const { return user == unmatched_ || (match_[user] >= 0 && visited_.has(match_[user])); }
  SatelliteSet full_satellites() const { return visited_; }

 private:
  bool place(int user, const std::vector<double>& score);
  int favourite(int user, SatelliteSet among, const std::vector<double>& score) const;

  const Problem* problem_ = nullptr;
  std::vector<int> match_, room_;
  SatelliteSet visited_, with_room_;
  int unmatched_ = -1;
};

}  // namespace leofast
