#include "network/admission_trials.hpp"

#include <utility>

#include "network/diagnosis.hpp"

namespace leofast::network {

AdmissionTrials::AdmissionTrials(const Context& context, const Effort& effort, Problem& problem, BeamSolver& solver,
                                 Search& search)
    : context_(context),
      problem_(problem),
      solver_(solver),
      search_(search),
      effort_(effort),
      rates_(problem.rate),
      costs_(problem.users),
      last_size_(problem.users) {
  const double worth = effort_.is_small ? tuning::kWorthInSmallFrame : tuning::kWorth;
  double penalty_scale = tuning::kFirstPenalty;
  for (int u = 0; u < problem.users; ++u) {
    if (fails_alone(problem, u)) rates_[u] = 0;
    for (int link : problem.links_of(u))
      penalty_scale =
          std::max(penalty_scale, worth * problem.budget[problem.links[link].satellite] / problem.lone_multiplier(u));
  }
  penalty_weights_.set(problem, std::min(penalty_scale, tuning::kMostAdmissionPenalty));
}

AdmissionEffort AdmissionTrials::admission_effort(bool was_cut_short) const {
  AdmissionEffort effort;
  // Users whose multipliers were far below their penalty weights, with everyone admitted, are likely to fit. If that
  // was never tried because a proof ruled it out, all are offered. If the deadline prevented it, a small block is the
  // quickest way to a plan.
  const std::vector<PowerControl::User>& users = solver_.power_control.users;
  const auto likely_to_fit = std::count_if(
      users.begin(), users.end(), [](const auto& user) { return user.penalty_ratio < tuning::kEasyPenaltyRatio; });
  const int expected = was_cut_short ? problem_.users / tuning::kUsersPerFirstOffered : static_cast<int>(likely_to_fit);
  effort.first_block = std::max(expected, std::min(problem_.users / 8, 16));
  effort.least_block = effort_.is_small ? 1 : 4;
  if (!effort_.is_small) effort.most_idle_blocks = 4;
  effort.drop_share = 0.3;
  effort.most_swaps = effort_.admits_exactly ? 60 : 0;
  effort.patience = 2;
  effort.expects_all_to_fit = expects_a_fit_;
  return effort;
}

// Sets the rates and the penalty weights for an admitted set, and gives each user a link. Returns the users for whom no
// link is left.
std::vector<int> AdmissionTrials::load_set(const AdmittedSet& admitted) {
  const auto status = [&](int u) { return admitted[problem_.user_of[u]]; };
  std::vector<int> order;
  solver_.penalty_weights = penalty_weights_;
  for (int u = 0; u < problem_.users; ++u) {
    problem_.rate[u] = status(u) == AdmissionStatus::kOut ? 0 : rates_[u];
    if (problem_.is_wanted(u)) order.push_back(u);
    if (status(u) == AdmissionStatus::kSecure) solver_.penalty_weights.interference[u] *= tuning::kSecureWorth;
  }
  const auto precedence = [&](int u) { return std::tuple(status(u) != AdmissionStatus::kSecure, costs_[u], u); };
  std::sort(order.begin(), order.end(), [&](int a, int b) { return precedence(a) < precedence(b); });
  // The multipliers of a far larger set would make every link look worth its fee.
  if (2 * size_of(order) < std::exchange(last_size_, size_of(order))) search_.forget_multipliers();
  return search_.begin(order);
}

std::vector<char> AdmissionTrials::match_everyone() {
  std::vector<char> is_left_out(problem_.users);
  AdmittedSet admitted(problem_.frame.users, AdmissionStatus::kOnTrial);
  for (int u : load_set(admitted)) {
    is_left_out[u] = true;
    admitted[problem_.user_of[u]] = AdmissionStatus::kOut;
  }
  load_set(admitted);
  return is_left_out;
}

void AdmissionTrials::mark_overloaded(std::vector<char>& is_overloaded) const {
  const Trial& miss = search_.best;
  for (int u = 0; u < problem_.users; ++u)
    is_overloaded[u] |= miss.users[u].penalty_ratio >= tuning::kEasyPenaltyRatio || excess(miss, u) > 0;
}

void AdmissionTrials::expect(const Solution& start, const std::vector<char>& is_barred) {
  for (int u = 0; u < problem_.users; ++u)
    if (is_barred[u]) rates_[u] = 0;
  search_.adopt(start, tuning::kExpectedFit);
  expects_a_fit_ = true;
}

AdmissionTrials::Verdict AdmissionTrials::try_serving(const AdmittedSet& admitted, std::vector<double>& shortfall) {
  if (context_.control->should_stop()) return Verdict::kStopped;
  const bool is_far_off = overload_ > tuning::kFarOverload;
  const std::vector<int> left_out = load_set(admitted);
  overload_ = size_of(left_out);
  for (int u : left_out) shortfall[problem_.user_of[u]] = costs_[u];
  if (!left_out.empty()) return Verdict::kOverloaded;
  StoppingRule rule = effort_.rounds;
  rule.takes_any_plan = true;
  rule.most_rounds = 1;
  if (!effort_.admits_exactly) rule.accuracy = tuning::kRoughTrial;
  if (is_far_off && !effort_.is_small) rule.accuracy.most_updates = 1;
  const Trial& best = search_.best;
  if (std::exchange(expects_a_fit_, false)) search_.try_present_links(tuning::kExpectedFit);
  if (!best.is_feasible) search_.alternate(rule);
  if (!best.is_feasible && stage::second_chance.is_on()) search_further(rule);
  if (best.is_feasible) return Verdict::kFits;
  if (context_.control->stopped()) return Verdict::kStopped;
  if (best.exists()) blame(best, shortfall);
  if (!effort_.is_small) overload_ = std::max(overload_, 1.0);  // Zero would mean no estimate, and drop too many.
  return Verdict::kOverloaded;
}

// Goes on with a trial that nearly fits.
void AdmissionTrials::search_further(StoppingRule rule) {
  const Trial& best = search_.best;
  if (!effort_.is_small) {
    // In a large frame the cost of the rest says nothing about a crowded place, so the miss is measured in users.
    for (double before = kInfinity; best.exists() && !best.is_feasible &&
                                    best.penalty < tuning::kMostPenaltyLeft * before &&
                                    excess_users(best) < tuning::kNearMissUsers;) {
      before = best.penalty;
      search_.alternate(rule);
    }
  } else if (best.penalty < tuning::kHopelessPenalty * best.cost || effort_.admits_exactly) {
    rule.most_rounds = tuning::kSecondChanceRounds;
    search_.alternate(rule);
    if (!best.is_far_off()) search_.search_locally(rule, effort_.local_trials / 8);
  }
}

// Estimates what share of a user's demand is too much, from its shortfall or from the excess of a budget that it draws
// on.
double AdmissionTrials::excess(const Solution& miss, int user) const {
  double share = 1 - PowerControl::softened(miss.users[user].penalty_ratio);
  for (int link : problem_.links_of(user)) {
    const int l = problem_.links[link].satellite;
    if (miss.links[link]) share = std::max(share, 1 - problem_.budget[l] / miss.loads[l]);
  }
  return share;
}

double AdmissionTrials::excess_users(const Solution& miss) const {
  double sum = 0;
  for (int u = 0; u < problem_.users; ++u) sum += excess(miss, u);
  return sum;
}

// Blames each user that is in excess, in proportion to what it costs.
void AdmissionTrials::blame(const Solution& miss, std::vector<double>& shortfall) {
  for (int u = 0; u < problem_.users; ++u)
    if (excess(miss, u) > 0) shortfall[problem_.user_of[u]] = miss.users[u].rate_multiplier * rates_[u];
  overload_ = tuning::kDropShare * excess_users(miss);
}

void AdmissionTrials::estimate_costs(std::vector<double>& costs) {
  context_.share_out(problem_.users, kSearchesPerRun, [&](int u, int member) {
    costs_[u] = rates_[u] > 0 ? std::max(search_.estimate_cost(u, rates_[u], member), 1e-300) : kInfinity;
    if (std::isnan(costs_[u])) costs_[u] = kInfinity;
  });
  std::fill(costs.begin(), costs.end(), kInfinity);
  for (int u = 0; u < problem_.users; ++u) costs[problem_.user_of[u]] = costs_[u];
}

void AdmissionTrials::return_to(const AdmittedSet& best) {
  load_set(best);
  search_.best = std::move(kept_);
}

}  // namespace leofast::network
