// An update computes new MMSE directions, and is followed by sweeps of power control along them. The margin is how far
// power control aims on the safe side of each rate and budget. The drift is how far a satellite's multipliers may move
// before its directions are computed again. Accuracy, in tuning.hpp, holds the limits on all four.
#include "network/beam_solver.hpp"

#include <utility>

#include "network/member_solver.hpp"
#include "network/plan_in_hand.hpp"

namespace leofast::network {
namespace {

// Shrinks the margin, and with it the drift. Returns false if the accuracy is not to be refined, or cannot be.
bool refine(Accuracy& accuracy) {
  if (!stage::margin_refinement.is_on() || accuracy.most_tight_updates == 0) return false;
  if (accuracy.margin <= tuning::kBestBeams.margin) return false;
  accuracy.margin *= tuning::kMarginShrink;
  accuracy.drift *= 2 * tuning::kMarginShrink;
  return true;
}

}  // namespace

void BeamSolver::prepare(const Context& context) {
  context_ = context;
  mmse_beams.prepare(context);
  power_control.prepare(context, mmse_beams, penalty_weights);
}

void BeamSolver::start_from(const Solution& solution) {
  power_control.multipliers = solution.multipliers;
  power_control.users = solution.users;
}

bool BeamSolver::solve(const Schedule& links, const Anchors& anchors, Accuracy accuracy, bool finds_unit_costs,
                       Solution& solution, double cutoff) {
  if (members) return members->solve(*this, links, anchors, accuracy, finds_unit_costs, solution, cutoff);
  solution.cost = kInfinity;
  solution.is_feasible = false;
  power_control.set_links(links, anchors,
                          accuracy.most_tight_updates > 0 ? tuning::kSafeProximalWeight : tuning::kQuickProximalWeight);
  // Where most pairs could be links, their unit costs take longer than the beams, and wait for better multipliers.
  const bool are_unit_costs_slow = 2 * context_.problem->links.size() > context_.problem->receiver.size();
  bool has_converged = false, is_tight = false;  // The latter says that the budgets' multipliers still move.
  double last_lagrangian = kInfinity;
  int anchor_changes = 0;
  for (int update = 0, idle = 0; update < std::max(accuracy.most_updates, is_tight * accuracy.most_tight_updates);
       ++update) {
    const bool finds_costs = finds_unit_costs && (update > 0 || accuracy.most_updates == 1 || !are_unit_costs_slow);
    // Stale directions raise the total cost only by the square of their error, but change a single satellite's load in
    // proportion to it. So a satellite whose budget binds is allowed far less drift.
    const double tight_change = is_tight ? std::min(accuracy.drift, accuracy.margin) : accuracy.drift;
    const int steps =
        mmse_beams.update(power_control.multipliers, {&links, finds_costs, accuracy.drift, tight_change * tight_change,
                                                      tuning::kRoundingPerMargin * accuracy.margin});
    if (context_.control->stopped() || (steps == 0 && has_converged)) break;
    has_converged = power_control.converge(accuracy.margin, accuracy.most_sweeps);
    if (context_.control->stopped()) break;
    is_tight = !power_control.have_budgets_converged();

    const PowerControl::Totals totals = power_control.totals();
    const double change = std::abs(totals.lagrangian - std::exchange(last_lagrangian, totals.lagrangian));
    // Of two iterates that differ by rounding, the later has the better multipliers.
    if (!solution.is_feasible || (totals.is_feasible && totals.cost < solution.cost * (1 + accuracy.margin)))
      record(links, power_control, totals, solution);
    if (plan_in_hand)
      totals.is_feasible ? plan_in_hand->offer(solution)
                         : plan_in_hand->salvage(*this, links, accuracy.margin, has_converged);
    const bool is_refined = !solution.is_feasible && totals.is_near_miss && refine(accuracy);
    is_tight |= is_refined;
    has_converged &= !is_tight;
    if (is_refined) continue;
    // In a search the anchors wait for the budgets' multipliers, or the two would chase each other. On given links
    // nothing else would correct a poor first choice.
    const bool may_change_anchors = !is_tight || (!finds_unit_costs && update < tuning::kEarlyUpdates);
    if (may_change_anchors && anchor_changes < tuning::kMostAnchorChanges && power_control.choose_anchors(anchors)) {
      ++anchor_changes;
      has_converged = false;
      continue;
    }
    if (accuracy.takes_first_plan && totals.is_feasible && !is_tight && finds_costs == finds_unit_costs) break;
    if ((has_converged && change < accuracy.margin * totals.cost) || totals.lagrangian - change > cutoff) break;
    const bool is_idle = !solution.is_feasible && change < tuning::kLeastRelief * (totals.lagrangian - totals.cost);
    if (is_idle && ++idle == tuning::kMostIdleUpdates) break;
  }
  return solution.exists();
}

void BeamSolver::record(const Schedule& links, const PowerControl& powers, const PowerControl::Totals& totals,
                        Solution& solution) const {
  solution.links = links;
  solution.anchors = powers.anchors();
  solution.groups = mmse_beams.groups();
  solution.amplitudes = powers.amplitudes();
  const Problem& problem = *context_.problem;
  solution.powers.assign(problem.links.size(), 0);
  solution.loads.assign(problem.satellites, 0);
  for (int k = 0; k < size_of(solution.groups); ++k) {
    const BeamGroup& group = *solution.groups[k];
    for (int beam = 0; beam < size_of(group.slots); ++beam) {
      const int link = problem.link_at(k / 2, group.slots[beam]);
      solution.loads[k / 2] += solution.powers[link] =
          solution.amplitudes[link] * solution.amplitudes[link] * group.power[beam];
    }
  }
  solution.multipliers = powers.multipliers;
  solution.users = powers.users;
  static_cast<PowerControl::Totals&>(solution) = totals;
}

}  // namespace leofast::network
