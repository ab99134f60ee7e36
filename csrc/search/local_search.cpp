#include "search/local_search.hpp"

namespace leofast {

void LocalSearch::prepare(const Context& context, Incumbent& incumbent, LinkAssignment& assignment) {
  context_ = context;
  incumbent_ = &incumbent;
  assignment_ = &assignment;
  moves_.prepare(context);
  at_.reset(*context.problem);
  schedule_.resize(context.problem->users);
}

void LocalSearch::run(bool is_in_doubt) {
  if (!stage::local_search.is_on()) return;
  while (incumbent_->current().has_beams() && step(is_in_doubt) == End::kImproved) {
  }
}

LocalSearch::End LocalSearch::step(bool is_in_doubt) {
  const Problem& problem = *context_.problem;
  Incumbent& incumbent = *incumbent_;
  const Solution& current = incumbent.current();
  at_.start_from(current);
  at_.links = current.links;
  if (!incumbent.may_try() || !assignment_->start_at(at_.multipliers, at_.noise, incumbent.fees(), at_.links))
    return End::kSpent;
  incumbent.effort.work += tuning::kPricingWork;

  // The error of a move's estimate grows with what interference costs the current solution.
  double coupling = 0;
  for (int k = 0; k < kSegments * problem.users; ++k)
    coupling += current.multipliers.interference[k] * (current.noise[k] - 1);
  // Trials cost more in a large frame, so a move must save more there.
  const double trial_cost = std::max(1.0, 1.0 * problem.users / tuning::kFewUsers);
  const double least_gain = tuning::kLeastGain * trial_cost * trial_cost * current.objective;
  const bool is_weak = !is_in_doubt && incumbent.is_weakly_coupled();
  const double neighbour_margin = is_weak ? tuning::kNeighbourMargin * current.objective / problem.users : kInfinity;
  const double error =
      is_in_doubt ? tuning::kDoubtfulError * current.objective : tuning::kEstimateError * coupling / problem.users;
  const double limit = error - least_gain;

  int patience = tuning::kMovePatience;
  for (const Moves::Move& move :
       moves_.find(*assignment_, current, incumbent.weights().penalty_weight, limit, neighbour_margin)) {
    schedule_ = at_.links;
    for (int k = 0; k < move.length; ++k) schedule_[move.changes[k]->user] = move.changes[k]->column->links;
    if (!incumbent.is_new(schedule_)) continue;
    if (incumbent.try_schedule(schedule_, current, incumbent.current_merit() - least_gain)) return End::kImproved;
    if (--patience == 0) return End::kOutOfPatience;
    if (!incumbent.may_try()) return End::kSpent;
  }
  return End::kNoMoveLeft;
}

}  // namespace leofast
