#pragma once

#include "network/beam_solver.hpp"
#include "network/cells.hpp"

namespace leofast::network {

// Solves a schedule of cells for their members, and reports the result as one for the cells' centres. So the search can
// judge schedules by their true cost, although it sees only the centres.
class MemberSolver {
 public:
  void prepare(const Context& context, const Cells& cells);
  // As BeamSolver::solve. It starts from the multipliers of `centres`, and leaves there the sums of the members'.
  bool solve(BeamSolver& centres, const Schedule& links, const Anchors& anchors, Accuracy accuracy,
             bool finds_unit_costs, Solution& solution, double cutoff);

  BeamSolver solver;

 private:
  void start_from(const BeamSolver& centres);
  void sum_up(const Solution& members, Solution& solution) const;

  const Cells* cells_ = nullptr;
};

}  // namespace leofast::network
