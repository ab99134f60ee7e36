#include "search/descent.hpp"

namespace leofast {
namespace {

constexpr double kEstimateError = 0.01;    // of a user's part of the interference's cost
constexpr double kDoubt = 0.2;             // of the objective
constexpr double kNeighbourMargin = 0.03;  // of a user's cost
constexpr int kPatience = 12;              // trials in a row that fail
constexpr int kTinyFrame = 20;             // links

}  // namespace

void Descent::prepare(const Context& context, Incumbent& incumbent, Market& market) {
  context_ = context;
  incumbent_ = &incumbent;
  market_ = &market;
  moves_.prepare(context);
  at_.reset(*context.problem);
  schedule_.resize(context.problem->users);
}

void Descent::run(bool is_in_doubt) {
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
  incumbent.effort.work += Effort::kMarketWork;

  // The estimates are off by an amount that grows with the part that interference and budgets play.
  double coupling = 0;
  for (int k = 0; k < kSegments * problem.users; ++k) coupling += leader.prices.interference[k] * (leader.noise[k] - 1);
  const double dearness = std::max(1.0, 1.0 * problem.users / kFewUsers);  // of a trial
  const double least_gain = kLeastGain * dearness * dearness * leader.objective;
  const bool is_weak = !is_in_doubt && incumbent.is_weakly_coupled();
  const double neighbour_margin = is_weak ? kNeighbourMargin * leader.objective / problem.users : kInfinity;
  // In a tiny frame trials are so quick that no estimate need be trusted.
  const bool tries_all = problem.users * problem.satellites <= kTinyFrame && !is_weak;
  const double error = is_in_doubt ? kDoubt * leader.objective : kEstimateError * coupling / problem.users;
  const double limit = tries_all ? Market::kUnaffordable / 2 : error - least_gain;

  int patience = tries_all ? Effort::kMostTrials : kPatience;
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
