#include "network/admission_trials.hpp"

#include <utility>

#include "network/diagnosis.hpp"

namespace leofast::network {

AdmissionTrials::AdmissionTrials(const Context& context, const Effort& effort, Cells& cells, BeamSolver& solver,
                                 Search& search, const Candidates& candidates)
    : context_(context),
      cells_(cells),
      problem_(cells.centres),
      members_(cells.members()),
      candidates_(candidates),
      solver_(solver),
      search_(search),
      effort_(effort),
      rates_(eligible_rates(cells, candidates.ranks)),
      member_costs_(members_.users),
      costs_(problem_.users),
      claims_(problem_.users),
      last_size_(problem_.users) {
  const double worth = effort_.is_small ? tuning::kWorthInSmallFrame : tuning::kWorth;
  for (const Link& link : problem_.links)
    penalty_scale_ =
        std::max(penalty_scale_, worth * problem_.budget[link.satellite] / problem_.lone_multiplier(link.user));
  penalty_scale_ = std::min(penalty_scale_, tuning::kMostAdmissionPenalty);
  if (!cells.are_shared()) return;
  bar_outnumbered_cells();
  groups_.assign(members_.frame.users, -1);
  for (int u = 0; u < members_.users; ++u)
    if (const int user = members_.user_of[u]; members_.is_shared[u]) groups_[user] = members_.frame.cells[user];
}

// Where beams are too few, they should go to the largest cells. Admission control adds single members, and would fill
// the beams with the cheapest instead. Matching the cells in the order of their claims serves the most members.
void AdmissionTrials::bar_outnumbered_cells() {
  claims_ = cells_.claims(candidates_.ranks, rates_);
  const std::vector<double> asked = members_.rate;
  cells_.set_rates(rates_);
  std::vector<int> order;
  for (int c = 0; c < problem_.users; ++c)
    if (problem_.is_wanted(c)) order.push_back(c);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return claims_[a] < claims_[b]; });
  Schedule links(problem_.links.size());
  for (int c : Matching().fit(problem_, order, std::vector<double>(links.size()), links))
    for (int u : cells_.members_of(c)) rates_[u] *= !problem_.is_shared[c];
  cells_.set_rates(asked);
}

AdmissionEffort AdmissionTrials::admission_effort() const {
  AdmissionEffort effort;
  // Users whose multipliers were far below their penalty weights, with everyone admitted, are likely to fit. If that
  // was never tried because a proof ruled it out, all are offered.
  int expected = 0;
  for (int c = 0; c < problem_.users; ++c)
    if (solver_.power_control.users[c].penalty_ratio < tuning::kEasyPenaltyRatio)
      expected += cells_.members_of(c).size();
  effort.first_block = std::max(expected, std::min(members_.users / 8, 16));
  effort.least_block = effort_.is_small ? 1 : 4;
  if (!effort_.is_small) effort.most_idle_blocks = 4;
  effort.offers_again = cells_.are_shared();
  effort.drop_share = 0.3;
  effort.most_swaps = effort_.admits_exactly ? 60 : 0;
  effort.patience = 2;
  effort.expects_all_to_fit = expects_a_fit_;
  return effort;
}

// Sets the rates and the penalty weights for an admitted set, and gives each user a link. Returns the users for whom no
// link is left.
std::vector<int> AdmissionTrials::load_set(const AdmittedSet& admitted) {
  const auto status = [&](int u) { return admitted[members_.user_of[u]]; };
  std::vector<double> rates = rates_;
  std::vector<char> is_secure(problem_.users);
  for (int c = 0; c < problem_.users; ++c) {
    for (int u : cells_.members_of(c)) {
      if (status(u) == AdmissionStatus::kOut) rates[u] = 0;
      is_secure[c] |= status(u) == AdmissionStatus::kSecure;
    }
  }
  cells_.set_rates(rates);
  solver_.penalty_weights.set(problem_, penalty_scale_);
  std::vector<int> order;
  for (int c = 0; c < problem_.users; ++c) {
    if (problem_.is_wanted(c)) order.push_back(c);
    if (is_secure[c]) solver_.penalty_weights.interference[c] *= tuning::kSecureWorth;
  }
  const auto precedence = [&](int c) { return std::tuple(!is_secure[c], claims_[c], costs_[c], c); };
  std::sort(order.begin(), order.end(), [&](int a, int b) { return precedence(a) < precedence(b); });
  // The multipliers of a far larger set would make every link look worth its fee.
  if (2 * size_of(order) < std::exchange(last_size_, size_of(order))) search_.forget_multipliers();
  return search_.begin(order);
}

std::vector<char> AdmissionTrials::match_everyone() {
  std::vector<char> is_left_out(problem_.users);
  AdmittedSet admitted(problem_.frame.users, AdmissionStatus::kOnTrial);
  for (int c : load_set(admitted)) {
    is_left_out[c] = true;
    for (int u : cells_.members_of(c)) admitted[members_.user_of[u]] = AdmissionStatus::kOut;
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
  for (int u = 0; u < members_.users; ++u)
    if (is_barred[u]) rates_[u] = 0;
  search_.adopt(start, tuning::kExpectedFit);
  expects_a_fit_ = true;
}

AdmissionTrials::Verdict AdmissionTrials::try_serving(const AdmittedSet& admitted, std::vector<double>& shortfall) {
  if (context_.control->should_stop()) return Verdict::kStopped;
  const bool is_far_off = overload_ > tuning::kFarOverload;
  const std::vector<int> left_out = load_set(admitted);
  overload_ = 0;
  for (int c : left_out) {
    overload_ += problem_.terminals[c];
    for (int u : cells_.members_of(c)) shortfall[members_.user_of[u]] = members_.is_wanted(u) ? member_costs_[u] : 0;
  }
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

double AdmissionTrials::members_in_excess(const Solution& miss, int cell) const {
  const double share = excess(miss, cell);
  if (problem_.terminals[cell] == 1 || share == 0) return share;
  return problem_.terminals[cell] * share_of_rate_lost(problem_.rate[cell], 1 - share);
}

double AdmissionTrials::excess_users(const Solution& miss) const {
  double sum = 0;
  for (int c = 0; c < problem_.users; ++c) sum += members_in_excess(miss, c);
  return sum;
}

// Blames each user that is in excess, in proportion to what it costs. In a cell those are its costliest members, and
// the rest follow only after all others.
void AdmissionTrials::blame(const Solution& miss, std::vector<double>& shortfall) {
  const Solution& of_members = miss.of_members ? *miss.of_members : miss;
  std::vector<std::pair<double, int>> costs;
  for (int c = 0; c < problem_.users; ++c) {
    const double in_excess = members_in_excess(miss, c);
    if (!(in_excess > 0)) continue;
    costs.clear();
    for (int u : cells_.members_of(c))
      if (const double cost = of_members.users[u].rate_multiplier * members_.rate[u]; cost > 0)
        costs.emplace_back(cost, u);
    std::sort(costs.rbegin(), costs.rend());
    for (int k = 0; k < size_of(costs); ++k)
      shortfall[members_.user_of[costs[k].second]] = costs[k].first * (k < in_excess ? 1 : 1e-30);
  }
  overload_ = tuning::kDropShare * excess_users(miss);
}

// A cell's power grows with the exponential of its rate, so each waiting member costs more than the one before it. Once
// the members would not fit in the cell's time even at their best, the others are not offered.
void AdmissionTrials::estimate_members_costs(int cell, int member) {
  std::vector<std::tuple<bool, int, bool, double, int>> queue;
  double least_rate = kInfinity, rates = 0, demands = 0;
  for (int u : cells_.members_of(cell)) {
    if (rates_[u] == 0) continue;
    double gain = 0;
    for (int link : members_.links_of(u)) gain = std::max(gain, members_.links[link].gain);
    const int user = members_.user_of[u];
    queue.emplace_back(!members_.is_wanted(u), candidates_.ranks[user], !candidates_.served_before[user],
                       rates_[u] / gain, u);
    least_rate = std::min(least_rate, rates_[u]);
    rates += rates_[u];
    demands += rates_[u] / gain;
  }
  if (queue.empty()) return;
  std::sort(queue.begin(), queue.end());
  double rate = problem_.rate[cell], load = 0;
  const double known_rate = std::clamp(rate, std::min(least_rate, 1.0), std::max(least_rate, 10.0));
  const double per_demand = search_.estimate_cost(cell, known_rate, member) / std::expm1(known_rate) * rates / demands;
  for (const auto& [is_waiting, rank, is_newcomer, demand, u] : queue) {
    const double share = rates_[u] / most_rate(members_, u);
    if (load + share > 1) continue;
    load += share;
    rate += is_waiting * rates_[u];
    // A cell whose links were closed by members that are now out has no estimate, and its members come last.
    member_costs_[u] = std::fmin(per_demand * demand * std::exp(rate), 1e100 * demand);
  }
}

void AdmissionTrials::estimate_costs(std::vector<double>& costs) {
  std::fill(member_costs_.begin(), member_costs_.end(), kInfinity);
  context_.share_out(problem_.users, kSearchesPerRun, [&](int c, int member) {
    const int first = cells_.members_of(c).first;
    if (problem_.is_shared[c])
      estimate_members_costs(c, member);
    else if (rates_[first] > 0)
      member_costs_[first] = search_.estimate_cost(c, rates_[first], member);
    costs_[c] = kInfinity;
    for (int u : cells_.members_of(c)) {
      member_costs_[u] = std::isnan(member_costs_[u]) ? kInfinity : std::max(member_costs_[u], 1e-300);
      costs_[c] = std::min(costs_[c], member_costs_[u]);
    }
  });
  std::fill(costs.begin(), costs.end(), kInfinity);
  for (int u = 0; u < members_.users; ++u) costs[members_.user_of[u]] = member_costs_[u];
}

void AdmissionTrials::take_up(const Schedule& members_links) {
  AdmittedSet admitted(problem_.frame.users, AdmissionStatus::kOut);
  Solution start;
  start.links.resize(problem_.links.size());
  for (int link = 0; link < size_of(start.links); ++link)
    cells_.for_each_share(link, [&](int share) {
      if (!members_links[share]) return;
      start.links[link] = true;
      admitted[members_.user_of[members_.links[share].user]] = AdmissionStatus::kSecure;
    });
  start.multipliers = solver_.power_control.multipliers;
  start.users = solver_.power_control.users;
  StoppingRule rule = effort_.rounds;
  rule.accuracy.most_tight_updates = tuning::kTightUpdates;
  load_set(admitted);
  search_.adopt(start, rule.accuracy);
  search_.try_present_links(rule.accuracy);
  if (!search_.best.is_feasible) search_.alternate(rule);
}

void AdmissionTrials::return_to(const AdmittedSet& best) {
  load_set(best);
  search_.best = std::move(kept_);
}

}  // namespace leofast::network
