#include "network/ceilings.hpp"

namespace leofast::network {

void Ceilings::set(const Problem& problem, double dearness) {
  interference.resize(problem.users);
  budget.resize(problem.satellites);
  // Where fees dwarf the budgets, an excess has to cost more than the handover that would avoid it.
  for (int l = 0; l < problem.satellites; ++l)
    budget[l] = std::min(tuning::kBudgetPenaltyShare * dearness * (1 + problem.handover / problem.budget[l]), 1e30);
  for (int u = 0; u < problem.users; ++u) {
    double reach = 0;
    for (int link : problem.links_of(u))
      reach = std::max(reach, problem.links[link].gain / (1 + budget[problem.links[link].satellite] /
                                                                  (tuning::kBudgetPenaltyShare * dearness)));
    interference[u] = dearness * (std::expm1(problem.rate[u] / problem.share[0]) / reach + problem.handover);
  }
}

void Ceilings::raise(double factor) {
  for (auto* weights : {&interference, &budget})
    for (double& weight : *weights) weight *= factor;
}

}  // namespace leofast::network
