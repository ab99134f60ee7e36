#include "search/rounds.hpp"

#include <utility>

#include "search/room.hpp"

namespace leofast {

void Rounds::prepare(const Context& context, Incumbent& incumbent, Market& market, Cover& cover) {
  context_ = context;
  incumbent_ = &incumbent;
  market_ = &market;
  cover_ = &cover;
  const Problem& problem = *context.problem;
  at_.reset(problem);
  schedule_.resize(problem.users);
  score_.resize(problem.users * problem.satellites);
}

void Rounds::begin(const Solution* guess) {
  make_first_schedule(incumbent_->first_links());
  resume();
  if (guess) at_.start_from(*guess);
  is_first_ = true;
  is_unpriced_ = !guess;
}

void Rounds::resume() {
  if (incumbent_->leader().has_beams()) at_.start_from(incumbent_->leader());
  round_ = idle_ = 0;
  end_ = End::kNotYet;
}

// One link each, then the links of the previous plan that still fit, then new links while they repay their fees.
void Rounds::make_first_schedule(Schedule& links) {
  const Problem& problem = *context_.problem;
  for (int u = 0; u < problem.users; ++u)
    for (int l = 0; l < problem.satellites; ++l)
      score_[problem.pair(l, u)] = problem.gain(l, u) * (problem.kept[u].has(l) ? tuning::kKeptLinkPreference : 1);
  cover_->find(score_, links);
  Room room(problem, links);
  for (bool added = true; added;) {
    added = false;
    for (int u = 0; u < problem.users; ++u) {
      if (!problem.may_add_link(u, links[u])) continue;
      double gain = 0;
      for (int l : links[u]) gain += problem.gain(l, u);
      int best = SatelliteSet::kNone;
      for (int l : problem.usable[u] - links[u]) {
        const double saving = std::expm1(problem.rate[u]) * (1 / gain - 1 / (gain + problem.gain(l, u)));
        if (room.admits(l, u) && saving > incumbent_->fees()[u * problem.satellites + l] &&
            (best < 0 || score_[problem.pair(l, u)] > score_[problem.pair(best, u)]))
          best = l;
      }
      if (best < 0) continue;
      links[u] = links[u].with(best);
      room.take(best, u);
      added = true;
    }
  }
}

Rounds::End Rounds::step() {
  Incumbent& incumbent = *incumbent_;
  const Solution& leader = incumbent.leader();
  if (end_ != End::kNotYet) return end_;
  if (idle_ == tuning::kMostIdleRounds) return end_ = End::kIdle;
  const int most_rounds = stage::reassignment.is_on() ? tuning::kMostRounds : 1;
  if (round_ == most_rounds || !incumbent.may_try()) return end_ = End::kSpent;
  if (round_++ > 0 && incumbent.is_weakly_coupled() && context_.problem->users <= tuning::kFewUsers)
    return end_ = End::kLeftToMoves;

  if (!market_->open(at_.prices, at_.noise, incumbent.fees(), leader.links)) return end_ = End::kSpent;
  const double relaxed = market_->clear();
  // At no prices and no interference, the assignment is a relaxation of the frame.
  if (std::exchange(is_unpriced_, false))
    incumbent.bound = std::max(incumbent.bound, relaxed - 1e-9 * std::abs(relaxed));
  if (!market_->round(schedule_)) schedule_ = leader.links;
  if (!incumbent.is_new(schedule_) && leader.has_beams()) return end_ = End::kRepeated;

  idle_ = incumbent.try_schedule(schedule_, leader.has_beams() ? leader : at_) ? 0 : idle_ + leader.has_beams();
  const Solution& trial = incumbent.last_trial();
  if (incumbent.last_trial_ran_away())
    follow_runaway(trial);
  else if (trial.has_beams())
    follow_prices(trial, is_first_ ? 1 : tuning::kInterferenceStep);
  is_first_ = false;
  return End::kNotYet;
}

void Rounds::follow_prices(const Solution& trial, double weight) {
  for (int k = 0; k < size_of(at_.noise); ++k) {
    at_.prices.interference[k] += weight * (trial.prices.interference[k] - at_.prices.interference[k]);
    at_.noise[k] += weight * (trial.noise[k] - at_.noise[k]);
  }
  for (int l = 0; l < size_of(at_.prices.budget); ++l) {
    double& price = at_.prices.budget[l];
    price = (1 + price) * std::pow((1 + trial.prices.budget[l]) / (1 + price), tuning::kBudgetStep) - 1;
  }
}

// All that prices say once they have run away is who suffers from interference.
void Rounds::follow_runaway(const Solution& trial) {
  const std::vector<double>& theirs = trial.prices.interference;
  double most = 0;
  for (double price : theirs) most = std::max(most, price);
  if (!(most > 0 && most < kInfinity) || !stage::interference_steering.is_on()) return;
  for (int k = 0; k < size_of(theirs); ++k)
    at_.prices.interference[k] = 2 * at_.prices.interference[k] + incumbent_->bound * theirs[k] / most;
}

}  // namespace leofast
