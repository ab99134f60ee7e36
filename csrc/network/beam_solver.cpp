#include "network/beam_solver.hpp"

#include <utility>

namespace leofast::network {
namespace {

// Shrinks the margin, and with it the drift. Returns false if the accuracy is not to be refined, or cannot be.
bool refine(Accuracy& accuracy) {
  if (!stage::margin_refinement.is_on() || accuracy.most_tight_renewals == 0) return false;
  if (accuracy.margin <= tuning::kBestBeams.margin) return false;
  accuracy.margin *= tuning::kMarginShrink;
  accuracy.drift *= 2 * tuning::kMarginShrink;
  return true;
}

}  // namespace

void BeamSolver::prepare(const Context& context) {
  context_ = context;
  fleet.prepare(context);
  balance.prepare(context, fleet, ceilings);
}

void BeamSolver::start_from(const Solution& solution) {
  balance.prices = solution.prices;
  balance.users = solution.users;
}

bool BeamSolver::solve(const Schedule& links, const Anchors& anchors, Accuracy accuracy, bool finds_leaks,
                       Solution& solution, double cutoff) {
  solution.cost = kInfinity;
  solution.is_feasible = false;
  balance.set_links(links, anchors);
  // Where most pairs could be links, their unit costs take longer than the beams, and wait for better multipliers.
  const bool is_survey_dear = 2 * context_.problem->links.size() > context_.problem->listener.size();
  bool is_settled = false, is_tight = false;  // The latter says that the budgets' multipliers still move.
  double last_lagrangian = kInfinity;
  int anchor_changes = 0;
  for (int renewal = 0, idle = 0; renewal < std::max(accuracy.most_renewals, is_tight * accuracy.most_tight_renewals);
       ++renewal) {
    const bool surveys = finds_leaks && (renewal > 0 || accuracy.most_renewals == 1 || !is_survey_dear);
    // A binding budget feels a change of direction in the first order, and must be met within the margin.
    const double tight_change = is_tight ? std::min(accuracy.drift, accuracy.margin) : accuracy.drift;
    const int steps = fleet.renew(balance.prices, {&links, surveys, accuracy.drift, tight_change * tight_change});
    if (context_.control->stopped() || (steps == 0 && is_settled)) break;
    is_settled = balance.settle(accuracy.margin, accuracy.most_sweeps);
    if (context_.control->stopped()) break;
    is_tight = !balance.are_budgets_settled();

    const Balance::Totals totals = balance.totals();
    const double change = std::abs(totals.lagrangian - std::exchange(last_lagrangian, totals.lagrangian));
    // Of two iterates that differ by rounding, the later has the better multipliers.
    if (!solution.is_feasible || (totals.is_feasible && totals.cost < solution.cost * (1 + accuracy.margin)))
      record(links, totals, solution);
    const bool is_refined = !solution.is_feasible && totals.is_near_miss && refine(accuracy);
    is_tight |= is_refined;
    is_settled &= !is_tight;
    if (is_refined) continue;
    // In a search the anchors wait for the budgets' multipliers, or the two would chase each other. On given links
    // nothing else would correct a poor first choice.
    const bool may_change_anchors = !is_tight || (!finds_leaks && renewal < tuning::kEarlyRenewals);
    if (may_change_anchors && anchor_changes < tuning::kMostAnchorChanges && balance.choose_anchors(anchors)) {
      ++anchor_changes;
      is_settled = false;
      continue;
    }
    if ((is_settled && change < accuracy.margin * totals.cost) || totals.lagrangian - change > cutoff) break;
    const bool is_idle = !solution.is_feasible && change < tuning::kLeastRelief * (totals.lagrangian - totals.cost);
    if (is_idle && ++idle == tuning::kMostIdleRenewals) break;
  }
  return solution.exists();
}

void BeamSolver::record(const Schedule& links, const Balance::Totals& totals, Solution& solution) const {
  solution.links = links;
  solution.anchors = balance.anchors();
  solution.aims = fleet.aims();
  solution.amplitudes = balance.amplitudes();
  const Problem& problem = *context_.problem;
  solution.powers.assign(problem.links.size(), 0);
  solution.loads.assign(problem.satellites, 0);
  for (int k = 0; k < size_of(solution.aims); ++k) {
    const Aim& aim = *solution.aims[k];
    for (int beam = 0; beam < size_of(aim.slots); ++beam) {
      const int link = problem.link_at(k / 2, aim.slots[beam]);
      solution.loads[k / 2] += solution.powers[link] =
          solution.amplitudes[link] * solution.amplitudes[link] * aim.power[beam];
    }
  }
  solution.prices = balance.prices;
  solution.users = balance.users;
  solution.cost = totals.cost;
  solution.lagrangian = totals.lagrangian;
  solution.penalty = totals.penalty;
  solution.is_feasible = totals.is_feasible;
}

}  // namespace leofast::network
