#pragma once

#include "network/beam_solver.hpp"

namespace leofast::network {

// Drops users from an iterate that is not feasible, with no search and no new beams. It is far quicker than admission
// control, and serves fewer.
class Shedding {
 public:
  Shedding(const Problem& problem, const std::int32_t* ranks, const Solution& iterate)
      : problem_(problem), ranks_(ranks), iterate_(iterate) {}

  // A feasible plan at the same powers. Dropping a user only lowers the others' interference, so those who have their
  // rates keep them.
  Solution those_that_fit(const PowerControl& powers) const;
  // The links that are left once some users have made way for the rest, on which power control may try again.
  Schedule without_obstacles(const MmseBeams& mmse_beams) const;

 private:
  int rank(int user) const { return ranks_[problem_.user_of[user]]; }
  std::vector<int> users_of(int beam, const Schedule& links) const;
  void drop(int user, Schedule& links) const;
  void thin_out(int beam, double power_left, Schedule& links) const;
  void meet_budgets(bool may_thin_out, Schedule& links) const;
  int loudest_beam(int user, const MmseBeams& mmse_beams, const std::vector<int>& satellite_at) const;

  const Problem& problem_;
  const std::int32_t* ranks_;
  const Solution& iterate_;
};

}  // namespace leofast::network
