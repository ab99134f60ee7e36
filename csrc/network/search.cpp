#include "network/search.hpp"

#include <random>

#include "network/local_search.hpp"

namespace leofast::network {

void Search::prepare(const Context& context, BeamSolver& solver, const Hints& hints, double deadline_with_plan_s) {
  context_ = context;
  deadline_with_plan_s_ = deadline_with_plan_s;
  solver_ = &solver;
  const Problem& problem = *context.problem;
  auction_.prepare(context);
  for (const Link& link : problem.links) {
    links_.push_back(link.kept);
    fees_.push_back(problem.fee(link) -
                    (hints.credits_w ? hints.credits_w[problem.callers_pair(link)] / problem.unit_w : 0));
    gains_.push_back(link.gain);
  }
  forget_prices();
  if (hints.rate_prices_w && stage::warm_start.is_on()) guess_from(hints);
}

void Search::forget_prices() {
  const Problem& problem = *context_.problem;
  leaks_.clear();
  for (const Link& link : problem.links) leaks_.push_back(problem.power_cost(link.kept));
  noise_.assign(kSegments * problem.users, 1);
  std::fill(auction_.stall_prices.begin(), auction_.stall_prices.end(), 0);
  solver_->fleet.guess_leaks(leaks_);
  solver_->balance.prices.reset(problem);
  solver_->balance.users.assign(problem.users, {});
}

// A user's last price, over what it would be in an empty sky, is the product of the interference that it hears and of
// the leaks of its beams. By the duality of the two, they are about equal.
void Search::guess_from(const Hints& hints) {
  const Problem& problem = *context_.problem;
  Balance& balance = solver_->balance;
  for (int l = 0; l < problem.satellites; ++l)
    if (const double price = hints.budget_prices[problem.satellite_of[l]]; price > 0)
      balance.prices.budget[l] = std::min(price, tuning::kMostGuess);
  for (int u = 0; u < problem.users; ++u) {
    double reach = 0;
    for (int link : problem.links_of(u)) {
      leaks_[link] += balance.prices.budget[problem.links[link].satellite];
      reach += links_[link] * gains_[link] / leaks_[link];
    }
    const double price = hints.rate_prices_w[problem.user_of[u]] / (std::log(2.0) * problem.unit_w);
    const double ratio = price * reach * std::exp(-problem.rate[u]),
                 factor = ratio > 1 ? std::min(std::sqrt(ratio), tuning::kMostGuess) : 1;
    for (int link : problem.links_of(u)) leaks_[link] *= factor;
    for (int s = 0; s <= problem.two_segments; ++s) balance.users[u].noise[s] = noise_[kSegments * u + s] = factor;
  }
  solver_->fleet.guess_leaks(leaks_);
}

std::vector<int> Search::begin(const std::vector<int>& order) {
  best.cost = kInfinity;
  best.is_feasible = false;
  wanted_ = order;
  return cover_.fit(*context_.problem, order, gains_, links_);
}

Search::Stop Search::descend(const Pace& pace) {
  changes_.assign(context_.problem->users, 0);
  Control& control = *context_.control;
  double least_merit = kInfinity, least_penalty = kInfinity;
  for (int round = 0, idle = 0, stuck = 0; round < pace.most_rounds; ++round) {
    context_.progress->share = 1 - std::pow(0.7, rounds_);
    // A first round that takes this long leaves no time for the second, which most plans need.
    const double deadline_s = control.deadline_s();
    if (rounds_ == 0) control.set_deadline(std::min(deadline_s, tuning::kMostFirstRound * pace.give_up_s));
    const bool has_changed = assign(), is_solved = try_schedule(roughened(pace.accuracy));
    control.set_deadline(best.is_feasible ? deadline_with_plan_s_ : deadline_s);
    if (!is_solved) return control.stopped() ? Stop::kCutShort : Stop::kFarOff;
    if (pace.takes_any_plan && best.is_feasible) return Stop::kAnyPlan;
    learn(trial_, rounds_++ > 0 && stage::damping.is_on());
    idle = trial_.merit() < least_merit - pace.least_gain * trial_.cost ? 0 : idle + 1 + !has_changed;
    stuck = best.is_feasible || trial_.penalty < (1 - pace.least_relief) * least_penalty ? 0 : stuck + 1;
    // A first schedule is blind to interference, so the second has a fair chance unless the first is far off.
    const double give_up_s = trial_.is_far_off() ? pace.give_up_s / 3 : round > 0 ? pace.give_up_s : kInfinity;
    if (!best.is_feasible && control.elapsed_s() > give_up_s) return Stop::kGaveUp;
    if (stuck >= std::max(pace.patience, trial_.is_far_off() ? 0 : tuning::kPatienceNearPlan)) return Stop::kFarOff;
    if (idle >= pace.patience && best.is_feasible) return Stop::kNoProgress;
    least_merit = std::min(least_merit, trial_.merit());
    least_penalty = std::min(least_penalty, trial_.penalty);
  }
  return Stop::kOutOfRounds;
}

// The first schedules, and those far from feasible, are soon replaced, so their beams may be rough.
Accuracy Search::roughened(Accuracy accuracy) const {
  if (!stage::rough_start.is_on()) return accuracy;
  const double drift = tuning::kFirstDrift * std::pow(tuning::kDriftShrink, rounds_);
  accuracy.drift = std::max(accuracy.drift, drift);
  accuracy.margin = std::max(accuracy.margin, tuning::kMarginPerDrift * drift);
  if (rounds_ == 0) accuracy.most_sweeps = tuning::kFirstSweeps;
  if (rounds_ == 0 || trial_.is_far_off())
    accuracy.most_renewals = std::min(accuracy.most_renewals, tuning::kRoughRenewals);
  return accuracy;
}

void Search::make_offers(int user, double loyalty) {
  const Problem& problem = *context_.problem;
  for (int link : problem.links_of(user)) {
    auction_.offers[link] =
        Offer::of(problem, problem.links[link], leaks_[link] * (links_[link] ? 1 : loyalty), solver_->balance.prices);
    auction_.offers[link].price = fees_[link];
  }
}

// Returns false if it was stopped.
bool Search::set_tariffs() {
  const Problem& problem = *context_.problem;
  return context_.share_out(size_of(wanted_), kUsersPerRun, [&](int k, int) {
    const int u = wanted_[k];
    auction_.tariffs[u] = Tariff(problem, u, problem.rate[u], &noise_[kSegments * u]);
    // Neighbours that answer each other's moves would swap for ever, so each change makes a user more loyal.
    make_offers(u, 1 + stage::hysteresis.is_on() * tuning::kHysteresis * std::max(changes_[u] - 1, 0));
  });
}

// Returns whether the schedule has changed.
bool Search::assign() {
  const Problem& problem = *context_.problem;
  if (!set_tariffs()) return false;
  const Schedule before = links_;
  if (!auction_.clear(links_, rounds_ == 0 ? tuning::kColdEpsilon : tuning::kWarmEpsilon,
                      rounds_ == 0 ? tuning::kWarmEpsilon / 2 : tuning::kLastEpsilon))
    cover_.fit(problem, wanted_, gains_, links_);
  for (int u : wanted_) {
    const Range own = problem.links_of(u);
    changes_[u] += !std::equal(&links_[own.first], links_.data() + own.last, &before[own.first]);
  }
  return links_ != before;
}

// Returns false if it was stopped, or the solver broke down.
bool Search::try_schedule(const Accuracy& accuracy, const Anchors& anchors) {
  trial_.fees = 0;
  for (int link = 0; link < size_of(links_); ++link) trial_.fees += links_[link] * fees_[link];
  const double cutoff =
      std::max(best.merit() - trial_.fees, best.is_feasible ? 0 : tuning::kCutoffWithoutPlan * best.cost);
  if (context_.control->stopped() || !solver_->solve(links_, anchors, accuracy, true, trial_, cutoff)) return false;
  trial_.leaks = solver_->fleet.leaks();
  if (trial_.beats(best)) best = trial_;
  return !context_.control->stopped();
}

// A user that falls short bids as it would at its ceiling.
void Search::learn(const Candidate& from, bool is_damped) {
  const auto blend = [&](double& own, double latest) {
    if (latest < kInfinity) own = is_damped ? std::sqrt(own * latest) : latest;
  };
  for (int link = 0; link < size_of(leaks_); ++link) blend(leaks_[link], from.leaks[link]);
  for (int u = 0; u < size_of(from.users); ++u)
    for (int s = 0; s < kSegments; ++s)
      blend(noise_[kSegments * u + s], from.users[u].noise[s] / std::max(from.users[u].strain, 1.0));
}

void Search::start_from(const Solution& start) {
  links_ = start.links;
  solver_->start_from(start);
}

void Search::resume() {
  start_from(best);
  learn(best, false);
  changes_.assign(context_.problem->users, 0);
}

void Search::restart(int number) {
  const Problem& problem = *context_.problem;
  solver_->ceilings.set(problem, tuning::kFirstPenalty);
  forget_prices();
  std::minstd_rand random(7919 * (number + 1) + 1);
  for (int link = 0; link < size_of(links_); ++link) {
    links_[link] = problem.links[link].kept;
    leaks_[link] *= std::exp(tuning::kRestartPerturbation * random() / std::minstd_rand::max());
  }
  rounds_ = 0;
  begin(std::vector(wanted_));
}

void Search::adopt(const Solution& start, const Accuracy& accuracy) {
  start_from(start);
  solver_->fleet.renew(start.prices, {&links_, true, accuracy.drift});
}

void Search::try_present_links(const Accuracy& accuracy) {
  if (try_schedule(accuracy)) learn(trial_, false);
}

void Search::try_moves(const Pace& pace, int most_idle_trials) {
  if (most_idle_trials == 0 || !best.exists() || !stage::local_search.is_on()) return;
  // A schedule must be below the goal to be worth trying, and below the milestone to count as a gain.
  const auto goal = [&] { return best.is_feasible ? best.merit() - pace.least_gain * best.cost : kInfinity; };
  const auto milestone = [&] {
    return std::pair(!best.is_feasible, best.is_feasible ? goal() : best.merit() - tuning::kLocalRelief * best.penalty);
  };
  LocalSearch neighbours(*context_.problem, solver_->ceilings, fees_);
  neighbours.expand(best, goal());
  auto to_beat = milestone();
  Anchors anchors;
  int growths_left = stage::penalty_growth.is_on() * tuning::kMostLocalPenaltyGrowths;
  for (int trials = 0, idle = 0; idle < most_idle_trials && trials < tuning::kMostExtension * most_idle_trials;
       ++trials, ++idle) {
    if ((pace.takes_any_plan && best.is_feasible) || context_.control->stopped()) break;
    const Solution* origin = neighbours.next(goal(), links_, anchors);
    if (!origin) break;
    solver_->start_from(*origin);
    bool is_solved = try_schedule(pace.accuracy, anchors);
    // If an infeasible schedule beats the plan, the penalty weights are too light to tell whether it has beams.
    for (; is_solved && best.is_feasible && trial_.merit() < goal() && growths_left > 0; --growths_left) {
      solver_->ceilings.raise(tuning::kLocalPenaltyGrowth);
      is_solved = try_schedule(pace.accuracy, anchors);
    }
    if (is_solved) neighbours.expand(trial_, goal());
    if (std::pair(!best.is_feasible, best.merit()) >= to_beat) continue;
    to_beat = milestone();
    idle = -1;
  }
  resume();
}

double Search::quote(int user, double rate, int member) {
  make_offers(user, 1);
  return auction_.search_sets(user, Tariff(*context_.problem, user, rate, solver_->balance.users[user].noise),
                              kInfinity, member);
}

}  // namespace leofast::network
