#pragma once

#include "search/room.hpp"

namespace leofast {

// Gives every user one satellite that reaches it, within the quotas: a maximum flow, by augmenting paths.
class Cover {
 public:
  void prepare(const Problem& problem);
  // Users prefer satellites of high `score` (per pair). Returns false if no matching exists.
  bool find(const std::vector<double>& score, Schedule& links);
  // After a failure: these users reach only these satellites, which have too few links or handovers for them.
  bool is_crowded(int user) const;
  SatelliteSet full_satellites() const { return seen_new_; }
  bool lacks_handovers() const { return seen_new_ != seen_all_; }

  // The same, user by user.
  void clear(const std::vector<double>& score);
  bool add(int user);
  bool has_room_for(int user);

 private:
  bool place(int user, bool is_for_real);
  int favourite(int user, SatelliteSet among) const;
  void move(int user, int satellite);

  const Problem* problem_ = nullptr;
  const std::vector<double>* score_ = nullptr;
  std::vector<int> match_;
  Room room_;
  SatelliteSet seen_new_, seen_all_;  // the search has tried to move their users on new links, and all their users
  int unmatched_ = -1;
};

}  // namespace leofast
