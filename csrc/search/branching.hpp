#pragma once

#include "search/incumbent.hpp"

namespace leofast {

// The last stage of the search, in frames of few links, where prices are a poor guide and trials cost next to nothing:
// branch and bound over the links. A branch has some links fixed on and some ruled out. With all the others on, its
// beams need the least power that any of its schedules can, so that power and the fixed links' fees bound it.
class Branching {
 public:
  void prepare(const Context& context, Incumbent& incumbent, BeamSolver& solver);
  // Does nothing in a larger frame, or if the plan is near the bound.
  void run();

 private:
  struct Link {
    int satellite = SatelliteSet::kNone, user = 0;
  };
  struct Branch {
    Schedule fixed;
    Solution relaxed;  // on the links that are not ruled out
  };

  void solve(int depth, const Solution& start);
  void split(int depth);
  Link strongest_open_link(const Branch& branch) const;
  double least_fees(const Schedule& fixed, const Schedule& allowed) const;
  double enough() const;

  Context context_{};
  Incumbent* incumbent_ = nullptr;
  BeamSolver* solver_ = nullptr;
  bool applies_ = false;
  int solves_left_ = 0;
  std::vector<Branch> path_;  // one for each depth
  Schedule allowed_;
};

}  // namespace leofast
