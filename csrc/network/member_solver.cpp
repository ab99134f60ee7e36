#include "network/member_solver.hpp"

namespace leofast::network {

void MemberSolver::prepare(const Context& context, const Cells& cells) {
  cells_ = &cells;
  Context own = context;
  own.problem = &cells.members();
  solver.prepare(own);
}

// Each member keeps its own noise, relative to its cell's.
void MemberSolver::start_from(const BeamSolver& centres) {
  const Problem &members = cells_->members(), &problem = cells_->centres;
  const PowerControl& from = centres.power_control;
  PowerControl& to = solver.power_control;
  solver.penalty_weights.budget.resize(members.satellites);
  solver.penalty_weights.interference.resize(members.users);
  std::vector<double> unit_costs(members.links.size(), 1);
  for (int link = 0; link < size_of(problem.links); ++link) {
    const int l = problem.links[link].satellite, own = members.links[cells_->lead(link)].satellite;
    to.multipliers.budget[own] = from.multipliers.budget[l];
    solver.penalty_weights.budget[own] = centres.penalty_weights.budget[l];
    cells_->for_each_share(link, [&](int share) { unit_costs[share] = centres.mmse_beams.unit_costs()[link]; });
  }
  solver.mmse_beams.guess_unit_costs(unit_costs);
  for (int c = 0; c < problem.users; ++c) {
    if (!problem.is_wanted(c)) continue;
    double noise[kSegments] = {0, 0};
    for (int u : cells_->members_of(c))
      for (int s = 0; s < kSegments; ++s) noise[s] += members.rate[u] / problem.rate[c] * to.users[u].noise[s];
    for (int u : cells_->members_of(c)) {
      const double share = members.rate[u] / problem.rate[c];
      solver.penalty_weights.interference[u] = share * centres.penalty_weights.interference[c];
      for (int s = 0; s < kSegments; ++s) {
        to.users[u].noise[s] = std::fmax(to.users[u].noise[s] * from.users[c].noise[s] / noise[s], 1);
        to.multipliers.of(u, s) = share * from.multipliers.of(c, s);
      }
    }
  }
}

void MemberSolver::sum_up(const Solution& solved, Solution& solution) const {
  const Problem &members = cells_->members(), &problem = cells_->centres;
  static_cast<PowerControl::Totals&>(solution) = solved;
  solution.multipliers.reset(problem);
  solution.anchors.assign(problem.users, kNoLink);
  for (auto* values : {&solution.amplitudes, &solution.powers}) values->resize(problem.links.size());
  solution.loads.resize(problem.satellites);
  for (int link = 0; link < size_of(problem.links); ++link) {
    const int lead = cells_->lead(link), l = problem.links[link].satellite;
    solution.amplitudes[link] = solved.amplitudes[lead];
    solution.powers[link] = solved.powers[lead];
    solution.loads[l] = solved.loads[members.links[lead].satellite];
    solution.multipliers.budget[l] = solved.multipliers.budget[members.links[lead].satellite];
    if (solved.anchors[members.links[lead].user] == lead) solution.anchors[problem.links[link].user] = link;
  }
  solution.users.assign(problem.users, {{0, 0}, 0, 0});
  for (int c = 0; c < problem.users; ++c) {
    PowerControl::User& cell = solution.users[c];
    for (int u : cells_->members_of(c)) {
      const double share =
          problem.is_wanted(c) ? members.rate[u] / problem.rate[c] : 1.0 / cells_->members_of(c).size();
      for (int s = 0; s < kSegments; ++s) {
        cell.noise[s] += share * solved.users[u].noise[s];
        solution.multipliers.of(c, s) += solved.multipliers.of(u, s);
      }
      cell.rate_multiplier += share * solved.users[u].rate_multiplier;
      cell.penalty_ratio = std::max(cell.penalty_ratio, solved.users[u].penalty_ratio);
    }
  }
}

bool MemberSolver::solve(BeamSolver& centres, const Schedule& links, const Anchors& anchors, Accuracy accuracy,
                         bool finds_unit_costs, Solution& solution, double cutoff) {
  start_from(centres);
  Anchors own_anchors(anchors.empty() ? 0 : cells_->members().users, kNoLink);
  for (int c = 0; c < size_of(anchors); ++c)
    if (anchors[c] != kNoLink && !cells_->centres.is_shared[c])
      own_anchors[cells_->members_of(c).first] = cells_->lead(anchors[c]);
  const auto solved = std::make_shared<Solution>();
  solution.cost = kInfinity;
  solution.is_feasible = false;
  if (!solver.solve(cells_->members_links(links), own_anchors, accuracy, false, *solved, cutoff)) return false;
  solution.links = links;
  solution.of_members = solved;
  sum_up(*solved, solution);
  centres.start_from(solution);
  if (finds_unit_costs) centres.mmse_beams.update(solution.multipliers, {&links, true, accuracy.drift});
  return true;
}

}  // namespace leofast::network
