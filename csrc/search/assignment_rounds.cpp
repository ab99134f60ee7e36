#include "search/assignment_rounds.hpp"

#include <utility>

#include "search/slack.hpp"

namespace leofast {

void AssignmentRounds::prepare(const Context& context, Incumbent& incumbent, LinkAssignment& assignment,
                               Matching& matching) {
  context_ = context;
  incumbent_ = &incumbent;
  assignment_ = &assignment;
  matching_ = &matching;
  const Problem& problem = *context.problem;
  at_.reset(problem);
  schedule_.resize(problem.users);
  score_.resize(problem.users * problem.satellites);
}

void AssignmentRounds::begin(const Solution* guess) {
  make_first_schedule(incumbent_->first_links());
  resume();
  if (guess) at_.start_from(*guess);
  is_first_ = true;
  is_at_zero_multipliers_ = !guess;
}

void AssignmentRounds::resume() {
  if (incumbent_->current().has_beams()) at_.start_from(incumbent_->current());
  round_ = idle_ = 0;
  end_ = End::kNotYet;
}

// Builds a greedy schedule. Each user gets one link from a matching. Further links are added, kept ones first, for as
// long as they fit and save more power than their fees.
void AssignmentRounds::make_first_schedule(Schedule& links) {
  const Problem& problem = *context_.problem;
  for (int u = 0; u < problem.users; ++u)
    for (int l = 0; l < problem.satellites; ++l)
      score_[problem.pair(l, u)] = problem.gain(l, u) * (problem.kept[u].has(l) ? tuning::kKeptLinkPreference : 1);
  matching_->find(score_, links);
  Slack slack(problem, links);
  for (bool added = true; added;) {
    added = false;
    for (int u = 0; u < problem.users; ++u) {
      if (!problem.may_add_link(u, links[u])) continue;
      double gain = 0;
      for (int l : links[u]) gain += problem.gain(l, u);
      int best = SatelliteSet::kNone;
      for (int l : problem.usable[u] - links[u]) {
        const double saving = std::expm1(problem.rate[u]) * (1 / gain - 1 / (gain + problem.gain(l, u)));
        if (slack.admits(l, u) && saving > incumbent_->fees()[u * problem.satellites + l] &&
            (best < 0 || score_[problem.pair(l, u)] > score_[problem.pair(best, u)]))
          best = l;
      }
      if (best < 0) continue;
      links[u] = links[u].with(best);
      slack.take(best, u);
      added = true;
    }
  }
}

AssignmentRounds::End AssignmentRounds::step() {
  Incumbent& incumbent = *incumbent_;
  const Solution& current = incumbent.current();
  if (end_ != End::kNotYet) return end_;
  if (idle_ == tuning::kMostIdleRounds) return end_ = End::kIdle;
  const int most_rounds = stage::reassignment.is_on() ? tuning::kMostRounds : 1;
  if (round_ == most_rounds || !incumbent.may_try()) return end_ = End::kSpent;
  if (round_++ > 0 && incumbent.is_weakly_coupled() && context_.problem->users <= tuning::kFewUsers)
    return end_ = End::kLeftToMoves;

  // Assigns the links: column generation solves the linear relaxation, and diving rounds it.
  if (!assignment_->start_at(at_.multipliers, at_.noise, incumbent.fees(), current.links)) return end_ = End::kSpent;
  const double relaxed = assignment_->generate_columns();
  // At zero multipliers and without interference, the assignment is a relaxation of the frame, and so bounds its cost.
  if (std::exchange(is_at_zero_multipliers_, false))
    incumbent.bound = std::max(incumbent.bound, relaxed - 1e-9 * std::abs(relaxed));
  if (!assignment_->round(schedule_)) schedule_ = current.links;
  if (!incumbent.is_new(schedule_) && current.has_beams()) return end_ = End::kRepeated;

  // Solves the beams on that schedule, and moves the multipliers towards theirs.
  const bool has_improved = incumbent.try_schedule(schedule_, current.has_beams() ? current : at_);
  idle_ = has_improved ? 0 : idle_ + current.has_beams();
  const Solution& trial = incumbent.last_trial();
  if (incumbent.last_trial_diverged())
    steer_by_divergence(trial);
  else if (trial.has_beams())
    follow_multipliers(trial, is_first_ ? 1 : tuning::kInterferenceStep);
  is_first_ = false;
  return End::kNotYet;
}

void AssignmentRounds::follow_multipliers(const Solution& trial, double weight) {
  for (int k = 0; k < size_of(at_.noise); ++k) {
    at_.multipliers.interference[k] += weight * (trial.multipliers.interference[k] - at_.multipliers.interference[k]);
    at_.noise[k] += weight * (trial.noise[k] - at_.noise[k]);
  }
  for (int l = 0; l < size_of(at_.multipliers.budget); ++l) {
    double& multiplier = at_.multipliers.budget[l];
    multiplier =
        (1 + multiplier) * std::pow((1 + trial.multipliers.budget[l]) / (1 + multiplier), tuning::kBudgetStep) - 1;
  }
}

// When no power can serve a schedule, its multipliers diverge. Their direction still shows who suffers from
// interference, so those users' multipliers are raised.
void AssignmentRounds::steer_by_divergence(const Solution& trial) {
  const std::vector<double>& theirs = trial.multipliers.interference;
  double most = 0;
  for (double multiplier : theirs) most = std::max(most, multiplier);
  if (!(most > 0 && most < kInfinity) || !stage::interference_steering.is_on()) return;
  for (int k = 0; k < size_of(theirs); ++k)
    at_.multipliers.interference[k] = 2 * at_.multipliers.interference[k] + incumbent_->bound * theirs[k] / most;
}

}  // namespace leofast
