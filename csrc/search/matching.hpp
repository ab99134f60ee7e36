#pragma once

#include "search/slack.hpp"

namespace leofast {

// Bipartite matching by augmenting paths. It gives every user one satellite that reaches it, within the capacities.
class Matching {
 public:
  void prepare(const Problem& problem);
  // Users prefer satellites of high `score` (per pair). Returns false if no matching exists.
  bool find(const std::vector<double>& score, Schedule& links);
  // After a failure, these users reach only these satellites, which have too few links or handovers for them.
  bool is_crowded(int user) const;
  SatelliteSet full_satellites() const { return seen_new_; }
  bool lacks_handovers() const { return seen_new_ != seen_all_; }

  // These build the same matching one user at a time.
  void clear(const std::vector<double>& score);
  bool add(int user);
  bool could_add(int user);

 private:
  bool augment(int user, bool is_for_real);
  int best_satellite(int user, SatelliteSet among) const;
  void move(int user, int satellite);

  const Problem* problem_ = nullptr;
  const std::vector<double>* score_ = nullptr;
  std::vector<int> match_;
  Slack slack_;
  // The satellites from which the search has tried to move the users on new links, and all users.
  SatelliteSet seen_new_, seen_all_;
  int unmatched_ = -1;
};

}  // namespace leofast
