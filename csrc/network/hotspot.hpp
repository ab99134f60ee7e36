#pragma once

#include "network/beam_solver.hpp"
#include "network/cells.hpp"

namespace leofast::network {

// The overloaded part of a large network: the users that cannot all be served, and the other users of their satellites.
// Admission control takes dozens of trials, which are much quicker on this part than on the whole frame.
class Hotspot {
 public:
  Hotspot(const Cells& cells, const Schedule& links, const std::vector<char>& is_overloaded);

  bool is_local() const { return 2 * size_ <= whole_.users; }
  // Returns the caller's frame, changed so that the users outside ask for no rate but keep the capacity and the power
  // that `miss` gives them. The view points into this object.
  FrameView frame(const Solution& miss);
  // Copies the links and the multipliers of a plan for that frame into a solution for the whole.
  void copy_into(const Problem& part, const Solution& plan, Solution& miss) const;

 private:
  const Cells& cells_;
  const Problem& whole_;
  std::vector<char> is_inside_;  // per user
  int size_ = 0;
  std::vector<double> min_rate_, max_users_, max_handovers_, budget_w_;  // in the caller's order
};

}  // namespace leofast::network
