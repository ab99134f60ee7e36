#pragma once

#include "search/incumbent.hpp"

namespace leofast {

// A depth-first branch and bound for frames of few pairs, where multipliers are a poor guide and trials are very cheap.
// A branch has some links fixed on and some ruled out. Its relaxation turns all other links on for free, which needs
// the least power of any of its schedules. Unlike the proof of a gap, it allocates no memory and reports no bound.
class SmallBranching {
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
