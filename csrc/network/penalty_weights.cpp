#include "network/penalty_weights.hpp"

namespace leofast::network {

void PenaltyWeights::set(const Problem& problem, double penalty_scale) {
  interference.resize(problem.users);
  budget.resize(problem.satellites);
  // Where fees dwarf the budgets, an excess has to cost more than the handover that would avoid it.
  for (int l = 0; l < problem.satellites; ++l) {
    double fee = 0;
    for (int slot : problem.slots(l))
      fee = std::max(fee, problem.handover_of(problem.links[problem.link_at(l, slot)].user));
    budget[l] = std::min(tuning::kBudgetPenaltyShare * penalty_scale * (1 + fee / problem.budget[l]), 1e30);
  }
  for (int u = 0; u < problem.users; ++u) {
    double gain_per_cost = 0;
    for (int link : problem.links_of(u))
      gain_per_cost =
          std::max(gain_per_cost, problem.links[link].gain / (1 + budget[problem.links[link].satellite] /
                                                                      (tuning::kBudgetPenaltyShare * penalty_scale)));
    interference[u] =
        penalty_scale * (std::expm1(problem.rate[u] / problem.share[0]) / gain_per_cost + problem.handover_of(u));
  }
}

void PenaltyWeights::raise(double factor) {
  for (auto* weights : {&interference, &budget})
    for (double& weight : *weights) weight *= factor;
}

}  // namespace leofast::network
