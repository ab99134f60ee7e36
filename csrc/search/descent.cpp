#include "search/descent.hpp"

namespace leofast {

void Descent::prepare(const Context& context, Incumbent& incumbent, Market& market) {
  context_ = context;
  incumbent_ = &incumbent;
  market_ = &market;
  moves_.prepare(context);
  at_.reset(*context.problem);
  schedule_.resize(context.problem->users);
}

void Descent::run(bool is_in_doubt) {
  if (!stage::local_search.is_on()) return;
  while (incumbent_->leader().has_beams() && step(is_in_doubt) == End::kImproved) {
  }
}

Descent::End Descent::step(bool is_in_doubt) {
  const Problem& problem = *context_.problem;
  Incumbent& incumbent = *incumbent_;
  const Solution& leader = incumbent.leader();
  at_.start_from(leader);
  at_.links = leader.links;
  if (!incumbent.may_try() || !market_->open(at_.prices, at_.noise, incumbent.fees(), at_.links)) return End::kSpent;
  incumbent.effort.work += tuning::kPricingWork;

  // The estimates are off by an amount that grows with the part that interference and budgets play.
  double coupling = 0;
  for (int k = 0; k < kSegments * problem.users; ++k) coupling += leader.prices.interference[k] * (leader.noise[k] - 1);
  const double dearness = std::max(1.0, 1.0 * problem.users / tuning::kFewUsers);  // of a trial
  const double least_gain = tuning::kLeastGain * dearness * dearness * leader.objective;
  const bool is_weak = !is_in_doubt && incumbent.is_weakly_coupled();
  const double neighbour_margin = is_weak ? tuning::kNeighbourMargin * leader.objective / problem.users : kInfinity;
  const double error =
      is_in_doubt ? tuning::kDoubtfulError * leader.objective : tuning::kEstimateError * coupling / problem.users;
  const double limit = error - least_gain;

  int patience = tuning::kMovePatience;
  for (const Moves::Move& move : moves_.find(*market_, leader, incumbent.terms().ceiling, limit, neighbour_margin)) {
    schedule_ = at_.links;
    for (int k = 0; k < move.length; ++k) schedule_[move.changes[k]->user] = move.changes[k]->offer->links;
    if (!incumbent.is_new(schedule_)) continue;
    if (incumbent.try_schedule(schedule_, leader, incumbent.leader_merit() - least_gain)) return End::kImproved;
    if (--patience == 0) return End::kOutOfPatience;
    if (!incumbent.may_try()) return End::kSpent;
  }
  return End::kNoMoveLeft;
}

}  // namespace leofast
