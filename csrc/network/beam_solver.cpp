#include "network/beam_solver.hpp"

namespace leofast::network {
namespace {

constexpr int kRenewalsOfAnchors = 3;  // after these the anchors stay, or a binding budget could swap them for ever
// Far from feasible, renewals that change the penalties by less than this share will not get there.
constexpr double kLeastRelief = 0.01;
constexpr int kMostIdleRenewals = 3;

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

bool BeamSolver::solve(const Schedule& links, const Accuracy& accuracy, bool finds_leaks, Solution& solution) {
  solution.cost = kInfinity;
  solution.is_feasible = false;
  balance.set_links(links);
  // Where most pairs could be links, their leaks take longer than the beams, and wait for better prices.
  const bool is_survey_dear = 2 * context_.problem->links.size() > context_.problem->listener.size();
  bool is_settled = false;
  for (int renewal = 0, idle = 0; renewal < accuracy.most_renewals; ++renewal) {
    const bool surveys = finds_leaks && (renewal > 0 || accuracy.most_renewals == 1 || !is_survey_dear);
    const int steps = fleet.renew(balance.prices, {&links, surveys, accuracy.drift});
    if (context_.control->stopped() || (steps == 0 && is_settled)) break;
    if (renewal > 0 && renewal <= kRenewalsOfAnchors) balance.choose_anchors();
    is_settled = balance.settle(accuracy.margin, accuracy.most_sweeps) && balance.are_budgets_settled();
    if (context_.control->stopped()) break;
    const Balance::Totals totals = balance.totals();
    const double change = std::abs(totals.cost + totals.penalty - solution.objective());
    // Of two that differ by rounding, the later has the better prices.
    if (!solution.is_feasible || (totals.is_feasible && totals.cost < solution.cost * (1 + accuracy.margin)))
      record(links, totals, solution);
    if (is_settled && change < accuracy.margin * totals.cost) break;
    if (!solution.is_feasible && change < kLeastRelief * totals.penalty && ++idle == kMostIdleRenewals) break;
  }
  return solution.exists();
}

void BeamSolver::record(const Schedule& links, const Balance::Totals& totals, Solution& solution) const {
  solution.links = links;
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
  solution.penalty = totals.penalty;
  solution.is_feasible = totals.is_feasible;
}

}  // namespace leofast::network
