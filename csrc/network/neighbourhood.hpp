#pragma once

#include "network/beam_solver.hpp"

namespace leofast::network {

// The users in trouble, and those on any satellite that could serve them. Admission takes dozens of trials, and on this
// frame alone they take no time of the rest.
class Neighbourhood {
 public:
  Neighbourhood(const Problem& whole, const Schedule& links, const std::vector<char>& is_troubled);

  bool is_local() const { return 2 * size_ <= whole_.users; }
  // The caller's frame, in which the others ask for nothing, and keep the places and the power that `miss` gives them.
  // It points into this object.
  FrameView frame(const Solution& miss);
  // Writes a plan of that frame over the links and the prices of its users and satellites.
  void lay_over(const Problem& part, const Solution& plan, Solution& miss) const;

 private:
  const Problem& whole_;
  std::vector<char> is_inside_;  // per user
  int size_ = 0;
  std::vector<double> min_rate_, max_users_, max_handovers_, budget_w_;  // in the caller's order
};

}  // namespace leofast::network
