#include "network/roster_trials.hpp"

#include <utility>

#include "network/diagnosis.hpp"

namespace leofast::network {

RosterTrials::RosterTrials(const Context& context, const Effort& effort, Problem& problem, BeamSolver& solver,
                           Search& search)
    : context_(context),
      problem_(problem),
      solver_(solver),
      search_(search),
      effort_(effort),
      rates_(problem.rate),
      quotes_(problem.users),
      seated_(problem.users) {
  const double worth = effort_.is_small ? tuning::kWorthInSmallFrame : tuning::kWorth;
  double dearness = tuning::kFirstPenalty;
  for (int u = 0; u < problem.users; ++u) {
    if (fails_alone(problem, u)) rates_[u] = 0;
    for (int link : problem.links_of(u))
      dearness = std::max(dearness, worth * problem.budget[problem.links[link].satellite] / problem.lone_price(u));
  }
  ceilings_.set(problem, std::min(dearness, tuning::kMostAdmissionPenalty));
}

AdmissionEffort RosterTrials::pace(bool was_cut_short) const {
  AdmissionEffort pace;
  // Those who were far from their ceilings with everyone in will fit. If a plain obstacle kept that from being
  // tried, all may; if the deadline did, a few are the quickest way to a plan.
  const std::vector<Balance::User>& users = solver_.balance.users;
  const auto at_ease = std::count_if(users.begin(), users.end(),
                                     [](const auto& user) { return user.strain < tuning::kEasyPenaltyRatio; });
  const int expected = was_cut_short ? problem_.users / tuning::kUsersPerFirstOffered : static_cast<int>(at_ease);
  pace.first_block = std::max(expected, std::min(problem_.users / 8, 16));
  pace.least_block = effort_.is_small ? 1 : 4;
  if (!effort_.is_small) pace.most_idle_blocks = 4;
  pace.drop_share = 0.3;
  pace.most_swaps = effort_.admits_exactly ? 60 : 0;
  pace.patience = 2;
  pace.expects_all_to_fit = expects_a_fit_;
  return pace;
}

// Sets the rates and the ceilings, and gives each user a link. Returns those for whom none is left.
std::vector<int> RosterTrials::seat(const AdmittedSet& roster) {
  const auto standing = [&](int u) { return roster[problem_.user_of[u]]; };
  std::vector<int> order;
  solver_.ceilings = ceilings_;
  for (int u = 0; u < problem_.users; ++u) {
    problem_.rate[u] = standing(u) == AdmissionStatus::kOut ? 0 : rates_[u];
    if (problem_.is_wanted(u)) order.push_back(u);
    if (standing(u) == AdmissionStatus::kSecure) solver_.ceilings.interference[u] *= tuning::kSecureWorth;
  }
  const auto precedence = [&](int u) { return std::tuple(standing(u) != AdmissionStatus::kSecure, quotes_[u], u); };
  std::sort(order.begin(), order.end(), [&](int a, int b) { return precedence(a) < precedence(b); });
  // The prices of a far larger roster would make every link look worth its fee.
  if (2 * size_of(order) < std::exchange(seated_, size_of(order))) search_.forget_prices();
  return search_.begin(order);
}

std::vector<char> RosterTrials::seat_everyone() {
  std::vector<char> is_left_out(problem_.users);
  AdmittedSet roster(problem_.frame.users, AdmissionStatus::kOnTrial);
  for (int u : seat(roster)) {
    is_left_out[u] = true;
    roster[problem_.user_of[u]] = AdmissionStatus::kOut;
  }
  seat(roster);
  return is_left_out;
}

void RosterTrials::mark_troubled(std::vector<char>& is_troubled) const {
  const Candidate& miss = search_.best;
  for (int u = 0; u < problem_.users; ++u)
    is_troubled[u] |= miss.users[u].strain >= tuning::kEasyPenaltyRatio || excess(miss, u) > 0;
}

void RosterTrials::expect(const Solution& start, const std::vector<char>& is_barred) {
  for (int u = 0; u < problem_.users; ++u)
    if (is_barred[u]) rates_[u] = 0;
  search_.adopt(start, tuning::kExpectedFit);
  expects_a_fit_ = true;
}

RosterTrials::Verdict RosterTrials::try_serving(const AdmittedSet& roster, std::vector<double>& shortfall) {
  if (context_.control->should_stop()) return Verdict::kStopped;
  const bool is_far_off = overload_ > tuning::kFarOverload;
  const std::vector<int> left_out = seat(roster);
  overload_ = size_of(left_out);
  for (int u : left_out) shortfall[problem_.user_of[u]] = quotes_[u];
  if (!left_out.empty()) return Verdict::kOverloaded;
  Pace pace = effort_.rounds;
  pace.takes_any_plan = true;
  pace.most_rounds = 1;
  if (!effort_.admits_exactly) pace.accuracy = tuning::kRoughTrial;
  if (is_far_off && !effort_.is_small) pace.accuracy.most_renewals = 1;
  const Candidate& best = search_.best;
  if (std::exchange(expects_a_fit_, false)) search_.try_present_links(tuning::kExpectedFit);
  if (!best.is_feasible) search_.descend(pace);
  if (!best.is_feasible && stage::second_chance.is_on()) search_further(pace);
  if (best.is_feasible) return Verdict::kFits;
  if (context_.control->stopped()) return Verdict::kStopped;
  if (best.exists()) blame(best, shortfall);
  if (!effort_.is_small) overload_ = std::max(overload_, 1.0);  // unknown would mean a share of everyone
  return Verdict::kOverloaded;
}

// Goes on with a trial that nearly fits.
void RosterTrials::search_further(Pace pace) {
  const Candidate& best = search_.best;
  if (!effort_.is_small) {
    // In a large frame the cost of the rest says nothing about a crowded place, so the miss is measured in users.
    for (double before = kInfinity; best.exists() && !best.is_feasible &&
                                    best.penalty < tuning::kMostPenaltyLeft * before &&
                                    excess_users(best) < tuning::kNearMissUsers;) {
      before = best.penalty;
      search_.descend(pace);
    }
  } else if (best.penalty < tuning::kHopelessPenalty * best.cost || effort_.admits_exactly) {
    pace.most_rounds = tuning::kSecondChanceRounds;
    search_.descend(pace);
    if (!best.is_far_off()) search_.try_moves(pace, effort_.local_trials / 8);
  }
}

// The share of a user that is too much: by how far it falls short, or a budget that it draws on is exceeded.
double RosterTrials::excess(const Solution& miss, int user) const {
  double share = 1 - Balance::eased(miss.users[user].strain);
  for (int link : problem_.links_of(user)) {
    const int l = problem_.links[link].satellite;
    if (miss.links[link]) share = std::max(share, 1 - problem_.budget[l] / miss.loads[l]);
  }
  return share;
}

double RosterTrials::excess_users(const Solution& miss) const {
  double sum = 0;
  for (int u = 0; u < problem_.users; ++u) sum += excess(miss, u);
  return sum;
}

// Each user that is in excess is in the way by what it costs.
void RosterTrials::blame(const Solution& miss, std::vector<double>& shortfall) {
  for (int u = 0; u < problem_.users; ++u)
    if (excess(miss, u) > 0) shortfall[problem_.user_of[u]] = miss.users[u].rate_price * rates_[u];
  overload_ = tuning::kDropShare * excess_users(miss);
}

void RosterTrials::estimate_costs(std::vector<double>& prices) {
  context_.share_out(problem_.users, kSearchesPerRun, [&](int u, int member) {
    quotes_[u] = rates_[u] > 0 ? std::max(search_.quote(u, rates_[u], member), 1e-300) : kInfinity;
    if (std::isnan(quotes_[u])) quotes_[u] = kInfinity;
  });
  std::fill(prices.begin(), prices.end(), kInfinity);
  for (int u = 0; u < problem_.users; ++u) prices[problem_.user_of[u]] = quotes_[u];
}

void RosterTrials::return_to(const AdmittedSet& best) {
  seat(best);
  search_.best = std::move(kept_);
}

}  // namespace leofast::network
