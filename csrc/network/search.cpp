// Throughout the solver, "noise" means noise plus interference, and `problem.links` lists every link that could be on.
// A link's unit cost is what its MMSE beam costs, in power and in interference to others, for a beam gain of 1 at its
// user. The gain per cost of docs/real-links.md is then about the squared mean of the channel divided by the unit cost.
#include "network/search.hpp"

#include <random>

#include "network/local_search.hpp"
#include "network/separation.hpp"

namespace leofast::network {

void Search::prepare(const Context& context, BeamSolver& solver, const Cells& cells, const Hints& hints) {
  context_ = context;
  solver_ = &solver;
  cells_ = &cells;
  credits_w_ = hints.credits_w;
  auction_.prepare(context);
  for (const Link& link : context.problem->links) links_.push_back(link.kept);
  price_links();
  forget_multipliers();
  if (hints.has_multipliers()) guess_from(hints);
}

// A cell's gains, fees and credits depend on which of its members are served.
void Search::price_links() {
  const Problem &problem = *context_.problem, &members = cells_->members();
  fees_.resize(links_.size());
  gains_.resize(links_.size());
  for (int link = 0; link < size_of(links_); ++link) {
    gains_[link] = problem.links[link].gain;
    fees_[link] = problem.fee(problem.links[link]);
    if (!credits_w_) continue;
    cells_->for_each_share(link, [&](int share) {
      const Link& own = members.links[share];
      if (members.is_wanted(own.user) || !members.is_shared[own.user])
        fees_[link] -= credits_w_[members.callers_pair(own)] / problem.unit_w;
    });
  }
}

void Search::forget_multipliers() {
  const Problem& problem = *context_.problem;
  unit_costs_.clear();
  learned_links_.clear();
  for (const Link& link : problem.links) unit_costs_.push_back(problem.power_cost(link.kept));
  noise_.assign(kSegments * problem.users, 1);
  std::fill(auction_.capacity_multipliers.begin(), auction_.capacity_multipliers.end(), 0);
  solver_->mmse_beams.guess_unit_costs(unit_costs_);
  solver_->power_control.multipliers.reset(problem);
  solver_->power_control.users.assign(problem.users, {});
}

// Guesses the interference from the last plan. A user's multiplier, over what it would be without interference, is the
// product of two factors: the noise that it hears, and the unit cost of its beams. As a heuristic, each is taken as the
// square root, since interference between neighbours is roughly mutual.
void Search::guess_from(const Hints& hints) {
  const Problem& problem = *context_.problem;
  PowerControl& power_control = solver_->power_control;
  for (int l = 0; l < problem.satellites; ++l)
    if (const double multiplier = hints.budget_prices[problem.satellite_of[l]]; multiplier > 0)
      power_control.multipliers.budget[l] = std::min(multiplier, tuning::kMostGuess);
  const std::vector<double> rate_prices_w = cells_->means(hints.rate_prices_w);
  for (int u = 0; u < problem.users; ++u) {
    double gain_per_cost = 0;
    for (int link : problem.links_of(u)) {
      unit_costs_[link] += power_control.multipliers.budget[problem.links[link].satellite];
      gain_per_cost += links_[link] * gains_[link] / unit_costs_[link];
    }
    const double multiplier = rate_prices_w[problem.user_of[u]] / (std::log(2.0) * problem.unit_w);
    const double ratio = multiplier * gain_per_cost * std::exp(-problem.rate[u]),
                 factor = ratio > 1 ? std::min(std::sqrt(ratio), tuning::kMostGuess) : 1;
    guess_interference(u, factor);
  }
  solver_->mmse_beams.guess_unit_costs(unit_costs_);
}

void Search::guess_from_crowding(const std::vector<double>& crowded) {
  for (int u = 0; u < size_of(crowded); ++u)
    guess_interference(u, std::fmin(1 + tuning::kNoisePerCrowding * crowded[u], tuning::kMostGuess));
  solver_->mmse_beams.guess_unit_costs(unit_costs_);
}

void Search::guess_interference(int user, double factor) {
  for (int link : context_.problem->links_of(user)) unit_costs_[link] *= factor;
  for (int s = 0; s <= context_.problem->two_segments; ++s)
    solver_->power_control.users[user].noise[s] = noise_[kSegments * user + s] = factor;
}

std::vector<int> Search::begin(const std::vector<int>& order) {
  best.cost = kInfinity;
  best.is_feasible = false;
  wanted_ = order;
  if (cells_->are_shared()) price_links();
  return matching_.fit(*context_.problem, order, gains_, links_);
}

Search::Stop Search::alternate(const StoppingRule& rule) {
  changes_.assign(context_.problem->users, 0);
  double least_merit = kInfinity, least_penalty = kInfinity;
  for (int round = 0, idle = 0, stuck = 0; round < rule.most_rounds; ++round) {
    context_.progress->share = 1 - std::pow(0.7, rounds_);
    const bool has_changed = assign(rule);
    if (!try_schedule(roughened(rule))) return context_.control->stopped() ? Stop::kCutShort : Stop::kFarOff;
    if (rule.takes_any_plan && best.is_feasible) return Stop::kAnyPlan;
    learn(trial_, rounds_++ > rule.has_one_rough_round && stage::damping.is_on());
    idle = trial_.merit() < least_merit - rule.least_gain * trial_.cost ? 0 : idle + 1 + !has_changed;
    stuck = best.is_feasible || trial_.penalty < (1 - rule.least_relief) * least_penalty ? 0 : stuck + 1;
    if (stuck >= std::max(rule.patience, trial_.is_far_off() ? 0 : tuning::kPatienceNearPlan)) return Stop::kFarOff;
    if (idle >= rule.patience && best.is_feasible) return Stop::kNoProgress;
    least_merit = std::min(least_merit, trial_.merit());
    least_penalty = std::min(least_penalty, trial_.penalty);
  }
  return Stop::kOutOfRounds;
}

// The first schedules, and those far from feasible, are soon replaced, so their beams may be rough.
Accuracy Search::roughened(const StoppingRule& rule) const {
  Accuracy accuracy = rule.accuracy;
  if (!stage::rough_start.is_on()) return accuracy;
  const double drift = tuning::kFirstDrift * std::pow(rule.has_one_rough_round ? 0 : tuning::kDriftShrink, rounds_);
  accuracy.drift = std::max(accuracy.drift, drift);
  accuracy.margin = std::max(accuracy.margin, tuning::kMarginPerDrift * drift);
  if (rounds_ == 0) accuracy.most_sweeps = tuning::kFirstSweeps;
  if (rounds_ == 0 && accuracy.takes_first_plan) accuracy.most_updates = 1;
  if (rounds_ == 0 || trial_.is_far_off())
    accuracy.most_updates = std::min(accuracy.most_updates, tuning::kRoughUpdates);
  return accuracy;
}

void Search::value_links(int user, double hysteresis) {
  const Problem& problem = *context_.problem;
  for (int link : problem.links_of(user)) {
    auction_.link_values[link] =
        LinkValue::of(problem, problem.links[link], unit_costs_[link] * (links_[link] ? 1 : hysteresis),
                      solver_->power_control.multipliers);
    auction_.link_values[link].fixed_cost = fees_[link];
  }
}

// Returns false if it was stopped.
bool Search::update_costs() {
  const Problem& problem = *context_.problem;
  return context_.share_out(size_of(wanted_), kUsersPerRun, [&](int k, int) {
    const int u = wanted_[k];
    auction_.rate_costs[u] = RateCost(problem, u, problem.rate[u], &noise_[kSegments * u]);
    // Neighbours that respond to each other's changes could swap for ever, so each change makes a user slower to change
    // again.
    value_links(u, 1 + stage::hysteresis.is_on() * tuning::kHysteresis * std::max(changes_[u] - 1, 0));
  });
}

// Returns whether the schedule has changed.
bool Search::assign(const StoppingRule& rule) {
  const Problem& problem = *context_.problem;
  if (!update_costs()) return false;
  const Schedule before = links_;
  const double after_cold = rule.has_one_rough_round ? tuning::kColdEpsilon : tuning::kWarmEpsilon / 2;
  if (!auction_.clear(links_, rounds_ == 0 ? tuning::kColdEpsilon : tuning::kWarmEpsilon,
                      rounds_ == 0 ? after_cold : tuning::kLastEpsilon))
    matching_.fit(problem, wanted_, gains_, links_);
  if (problem.frame.directions && stage::separation.is_on() && !context_.control->stopped()) separate();
  for (int u : wanted_) {
    const Range own = problem.links_of(u);
    changes_[u] += !std::equal(&links_[own.first], links_.data() + own.last, &before[own.first]);
  }
  return links_ != before;
}

void Search::separate() {
  std::vector<double> beam_costs(links_.size());
  for (int u : wanted_)
    for (int link : context_.problem->links_of(u))
      beam_costs[link] = auction_.rate_costs[u].beam_cost(LinkSet{}.with(auction_.link_values[link]));
  Separation(context_, beam_costs, fees_, learned_links_).improve(links_, stage::forced_moves.is_on());
}

// Returns false if it was stopped, or the solver broke down.
bool Search::try_schedule(const Accuracy& accuracy, const Anchors& anchors) {
  trial_.fees = 0;
  for (int link = 0; link < size_of(links_); ++link) trial_.fees += links_[link] ? fees_[link] : 0;
  const double cutoff =
      std::max(best.merit() - trial_.fees, best.is_feasible ? 0 : tuning::kCutoffWithoutPlan * best.cost);
  if (context_.control->stopped() || !solver_->solve(links_, anchors, accuracy, true, trial_, cutoff)) return false;
  trial_.unit_costs = solver_->mmse_beams.unit_costs();
  if (context_.problem->frame.directions && !context_.control->stopped())
    allow_for_turning(context_, solver_->mmse_beams, trial_);
  if (trial_.beats(best)) best = trial_;
  return !context_.control->stopped();
}

// Takes over the unit costs and the noise of a solution, for the next auction. The noise of a user that falls short is
// scaled down, which caps its bids at its penalty weight.
void Search::learn(const Trial& from, bool is_damped) {
  const auto blend = [&](double& own, double latest) {
    if (latest < kInfinity) own = is_damped ? std::sqrt(own * latest) : latest;
  };
  learned_links_ = from.links;
  for (int link = 0; link < size_of(unit_costs_); ++link) blend(unit_costs_[link], from.unit_costs[link]);
  for (int u = 0; u < size_of(from.users); ++u)
    for (int s = 0; s < kSegments; ++s)
      blend(noise_[kSegments * u + s], from.users[u].noise[s] / std::max(from.users[u].penalty_ratio, 1.0));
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
  forget_multipliers();
  std::minstd_rand random(7919 * (number + 1) + 1);
  for (int link = 0; link < size_of(links_); ++link) {
    links_[link] = problem.links[link].kept;
    unit_costs_[link] *= std::exp(tuning::kRestartPerturbation * random() / std::minstd_rand::max());
  }
  rounds_ = 0;
  begin(std::vector(wanted_));
}

void Search::adopt(const Solution& start, const Accuracy& accuracy) {
  start_from(start);
  solver_->mmse_beams.update(start.multipliers, {&links_, true, accuracy.drift});
}

void Search::try_present_links(const Accuracy& accuracy) {
  if (try_schedule(accuracy)) learn(trial_, false);
}

void Search::search_locally(const StoppingRule& rule, int most_idle_trials) {
  if (most_idle_trials == 0 || !best.exists() || !stage::local_search.is_on()) return;
  // A schedule must be below the goal to be worth trying, and below the milestone to count as a gain.
  const auto goal = [&] { return best.is_feasible ? best.merit() - tuning::kLeastLocalGain * best.cost : kInfinity; };
  const auto milestone = [&] {
    return std::pair(!best.is_feasible, best.is_feasible ? goal() : best.merit() - tuning::kLocalRelief * best.penalty);
  };
  LocalSearch neighbours(*context_.problem, solver_->penalty_weights, fees_);
  neighbours.expand(best, goal());
  auto to_beat = milestone();
  Anchors anchors;
  int growths_left = stage::penalty_growth.is_on() * tuning::kMostLocalPenaltyGrowths;
  for (int trials = 0, idle = 0; idle < most_idle_trials && trials < tuning::kMostExtension * most_idle_trials;
       ++trials, ++idle) {
    if ((rule.takes_any_plan && best.is_feasible) || context_.control->stopped()) break;
    const Solution* origin = neighbours.next(goal(), links_, anchors);
    if (!origin) break;
    solver_->start_from(*origin);
    bool is_solved = try_schedule(rule.accuracy, anchors);
    // If an infeasible schedule beats the plan, the penalty weights are too light to tell whether it has beams.
    for (; is_solved && best.is_feasible && trial_.merit() < goal() && growths_left > 0; --growths_left) {
      solver_->penalty_weights.raise(tuning::kLocalPenaltyGrowth);
      is_solved = try_schedule(rule.accuracy, anchors);
    }
    const double error = std::abs(trial_.lagrangian + trial_.fees - neighbours.predicted_merit());
    if (best.is_feasible && error < tuning::kGoodPrediction * best.cost) idle += tuning::kWeightOfPredictedTrial - 1;
    if (is_solved) neighbours.expand(trial_, goal());
    if (std::pair(!best.is_feasible, best.merit()) >= to_beat) continue;
    to_beat = milestone();
    idle = -1;
  }
  resume();
}

double Search::estimate_cost(int user, double rate, int member) {
  value_links(user, 1);
  return auction_.search_sets(user, RateCost(*context_.problem, user, rate, solver_->power_control.users[user].noise),
                              kInfinity, member);
}

}  // namespace leofast::network
