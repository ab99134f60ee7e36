#include "network/auction.hpp"

#include <utility>

namespace leofast::network {

void Auction::prepare(const Context& context) {
  context_ = context;
  const Problem& problem = *context.problem;
  link_values.resize(problem.links.size());
  rate_costs.resize(problem.users);
  held_.resize(problem.users);
  outsiders_.resize(problem.capacity_constraints());
  capacity_multipliers.assign(problem.capacity_constraints(), 0);
  scratch_.resize(context.workers->size());
}

LinkValue Auction::with_multipliers(int link) const {
  LinkValue link_value = link_values[link];
  context_.problem->for_each_capacity(context_.problem->links[link], [&](int constraint) {
    link_value.fixed_cost += capacity_multipliers[constraint];
  });
  return link_value;
}

LinkSet Auction::held(int user, int except) const {
  LinkSet link_set;
  for (int link : held_[user])
    if (link != except) link_set = link_set.with(with_multipliers(link));
  return link_set;
}

// Removes a link from a set. A weak link can simply be subtracted. A strong one may be the anchor, or hide the others
// in rounding, so the set is summed again.
LinkSet Auction::without(const LinkSet& all, int link) const {
  const LinkValue link_value = with_multipliers(link);
  const int last = link_value.is_always_on;
  if (2 * link_value.gain_per_cost > all.gain_per_cost[last] ||
      (link_value.anchor_bonus > 0 && link_value.anchor_bonus >= all.anchor_bonus[last]))
    return held(context_.problem->links[link].user, link);
  LinkSet rest = all;
  for (int s = 0; s <= last; ++s) rest.gain_per_cost[s] -= link_value.gain_per_cost;
  rest.fixed_cost -= link_value.fixed_cost;
  --rest.size;
  return rest;
}

void Auction::list_held(int user) {
  held_[user].clear();
  for (int link : context_.problem->links_of(user))
    if ((*links_)[link]) held_[user].push_back(link);
}

double Auction::epsilon(int user) const {
  LinkSet link_set;
  for (int link : held_[user]) link_set = link_set.with(link_values[link]);
  return epsilon_ * (rate_costs[user].beam_cost(link_set) + std::abs(link_set.fixed_cost));
}

Range Auction::slots_of(int constraint) const {
  const Problem& problem = *context_.problem;
  return constraint < problem.satellites ? problem.slots(constraint)
                                         : problem.slots(constraint - problem.satellites, false);
}

Auction::Change Auction::best_without(int link) const {
  const int user = context_.problem->links[link].user;
  const RateCost& rate_cost = rate_costs[user];
  const LinkSet rest = held(user, link);
  Change best = {link, kNoLink, rate_cost.cost(rest)};
  for (int other : context_.problem->links_of(user)) {
    if ((*links_)[other]) continue;
    if (const double cost = rate_cost.cost(rest.with(with_multipliers(other))); cost < best.extra_cost)
      best = {link, other, cost};
  }
  best.extra_cost -= rate_cost.cost(rest.with(with_multipliers(link)));
  return best;
}

Auction::Change Auction::best_with(int link) const {
  const int user = context_.problem->links[link].user;
  const RateCost& rate_cost = rate_costs[user];
  const LinkSet all = held(user, kNoLink);
  const LinkValue link_value = with_multipliers(link);
  Change best = {kNoLink, link,
                 all.size < context_.problem->most_links[user] ? rate_cost.cost(all.with(link_value)) : kInfinity};
  for (int other : held_[user]) {
    if (const double cost = rate_cost.cost(without(all, other).with(link_value)); cost < best.extra_cost)
      best = {other, link, cost};
  }
  best.extra_cost -= rate_cost.cost(all);
  return best;
}

void Auction::apply(const Change& change) {
  for (const int link : {change.gives, change.takes}) {
    if (link == kNoLink) continue;
    (*links_)[link] = link == change.takes;
    list_held(context_.problem->links[link].user);
    context_.problem->for_each_capacity(context_.problem->links[link], [&](int constraint) {
      slack_[constraint] += link == change.takes ? -1 : 1;
      if (!std::exchange(is_queued_[constraint], true)) queue_.push_back(constraint);
    });
  }
}

// A user that has lost a link may find another one worth adding.
void Auction::improve(int user) {
  const LinkSet all = held(user, kNoLink);
  if (all.size == context_.problem->most_links[user]) return;
  Change best = {kNoLink, kNoLink, rate_costs[user].cost(all) - epsilon(user)};
  for (int link : context_.problem->links_of(user)) {
    if ((*links_)[link]) continue;
    if (const double cost = rate_costs[user].cost(all.with(with_multipliers(link))); cost < best.extra_cost)
      best = {kNoLink, link, cost};
  }
  apply(best);
}

double Auction::search_sets(int user, const RateCost& rate_cost, double limit, int member) {
  const Range own = context_.problem->links_of(user);
  Scratch& scratch = scratch_[member];
  scratch.link_values.clear();
  for (int link : own) scratch.link_values.push_back(with_multipliers(link));
  return scratch.set_search.search(rate_cost, scratch.link_values.data(), own.size(),
                                   context_.problem->most_links[user], limit);
}

// Gives every user its cheapest link set at the present multipliers, whatever the capacities.
void Auction::choose_best_sets() {
  const Problem& problem = *context_.problem;
  Schedule& links = *links_;
  context_.share_out(problem.users, kSearchesPerRun, [&](int u, int member) {
    list_held(u);
    if (!problem.is_wanted(u)) return;
    search_sets(u, rate_costs[u], held_cost(u) - epsilon(u), member);
    if (found(member).empty()) return;
    for (int link : problem.links_of(u)) links[link] = false;
    for (int k : found(member)) links[problem.links_of(u).first + k] = true;
    list_held(u);
  });
  slack_ = problem.slack_left_by(links);
}

// Takes a step on every constraint that is due, until none is. Returns false if some are still due.
template <class IsDue, class Step>
bool Auction::work_off(const IsDue& is_due, const Step& step) {
  const int capacity_constraints = context_.problem->capacity_constraints();
  visits_.assign(capacity_constraints, 0);
  is_queued_.assign(capacity_constraints, true);
  queue_.clear();
  for (int constraint = 0; constraint < capacity_constraints; ++constraint) queue_.push_back(constraint);
  for (int steps = 0; !queue_.empty(); queue_.pop_front()) {
    const int constraint = queue_.front();
    is_queued_[constraint] = false;
    if (!is_due(constraint) || ++visits_[constraint] > tuning::kMostVisits) continue;
    if (++steps % 4 == 0 && context_.control->should_stop()) return false;
    step(constraint, visits_[constraint] > tuning::kCalmVisits
                         ? std::pow(tuning::kHasteGrowth, visits_[constraint] - tuning::kCalmVisits)
                         : 1);
  }
  for (int constraint = 0; constraint < capacity_constraints; ++constraint)
    if (is_due(constraint)) return false;
  return true;
}

// Raises the multiplier of a violated constraint until the users with the best alternatives take them.
void Auction::raise_multiplier(int constraint, double haste) {
  const Problem& problem = *context_.problem;
  const int satellite = constraint % problem.satellites;
  bids_.clear();
  for (int slot : slots_of(constraint)) {
    const int link = problem.link_at(satellite, slot);
    if (!(*links_)[link]) continue;
    if (const Change bid = best_without(link); bid.extra_cost < kInfinity) bids_.push_back(bid);
  }
  const int leaving = std::min(-slack_[constraint], size_of(bids_));
  if (leaving == 0) return;
  std::partial_sort(bids_.begin(), bids_.begin() + std::min(leaving + 1, size_of(bids_)), bids_.end());
  const Change& last = bids_[leaving - 1];
  const double next = bids_[std::min(leaving, size_of(bids_) - 1)].extra_cost;
  const double rise =
      std::min(0.5 * (last.extra_cost + next),
               last.extra_cost + tuning::kWidestStep * epsilon(problem.links[last.gives].user) / epsilon_);
  capacity_multipliers[constraint] += std::max(rise, 0.0) + haste * epsilon(problem.links[last.gives].user);
  for (int k = 0; k < leaving; ++k) {
    apply(bids_[k]);
    improve(problem.links[bids_[k].gives].user);
  }
}

// Lists the bidders for each constraint that has a multiplier. The bids are found user by user, as the links are
// stored.
void Auction::list_outsiders() {
  const Problem& problem = *context_.problem;
  extra_costs_.assign(problem.links.size(), kInfinity);
  context_.share_out(problem.users, kUsersPerRun, [&](int u, int) {
    for (int link : problem.links_of(u)) {
      bool is_priced = false;
      problem.for_each_capacity(problem.links[link],
                                [&](int constraint) { is_priced |= capacity_multipliers[constraint] > 0; });
      if (is_priced && !(*links_)[link] && problem.is_wanted(u)) extra_costs_[link] = best_with(link).extra_cost;
    }
  });
  for (int constraint = 0; constraint < problem.capacity_constraints(); ++constraint) {
    outsiders_[constraint].clear();
    if (capacity_multipliers[constraint] == 0) continue;
    for (int slot : slots_of(constraint)) {
      const int link = problem.link_at(constraint % problem.satellites, slot);
      if (const double value = capacity_multipliers[constraint] - extra_costs_[link]; value > 0)
        add_outsider(constraint, value, link);
    }
  }
}

void Auction::add_outsider(int constraint, double value, int link) {
  outsiders_[constraint].emplace_back(value, link);
  std::push_heap(outsiders_[constraint].begin(), outsiders_[constraint].end());
}

// Finds the best bidder for a free link. While multipliers only fall, a bid seldom rises. So the bids that were first
// listed serve as upper limits, and only those at the top of the heap are computed again.
std::optional<Auction::Change> Auction::best_outsider(int constraint) {
  std::vector<Outsider>& heap = outsiders_[constraint];
  while (!heap.empty()) {
    std::pop_heap(heap.begin(), heap.end());
    const int link = heap.back().second;
    heap.pop_back();
    bool is_blocked = (*links_)[link];
    context_.problem->for_each_capacity(context_.problem->links[link],
                                        [&](int other) { is_blocked |= other != constraint && slack_[other] <= 0; });
    if (is_blocked) continue;
    const Change bid = best_with(link);
    const double value = capacity_multipliers[constraint] - bid.extra_cost;
    if (!(value > 0)) continue;
    const bool is_best = heap.empty() || value >= heap.front().first;
    add_outsider(constraint, value, link);
    if (is_best) return bid;
  }
  return {};
}

// Lowers the multiplier of a constraint with slack until users fill it, or until it reaches zero.
void Auction::lower_multiplier(int constraint, double haste) {
  const Problem& problem = *context_.problem;
  double& multiplier = capacity_multipliers[constraint];
  double fall = multiplier;
  while (const std::optional<Change> bid = best_outsider(constraint)) {
    if (slack_[constraint] == 0) {
      multiplier -= std::min(
          multiplier, std::max(0.5 * (fall + bid->extra_cost), 0.0) + haste * epsilon(problem.links[bid->takes].user));
      return;
    }
    apply(*bid);
    if (bid->gives != kNoLink)
      problem.for_each_capacity(problem.links[bid->gives], [&](int left) {
        if (capacity_multipliers[left] > 0) add_outsider(left, kInfinity, bid->gives);
      });
    fall = bid->extra_cost;
  }
  multiplier = slack_[constraint] > 0 ? 0 : 0.5 * std::min(multiplier, multiplier - fall);
}

bool Auction::clear(Schedule& links, double first_epsilon, double last_epsilon) {
  links_ = &links;
  for (epsilon_ = first_epsilon;; epsilon_ = std::max(tuning::kEpsilonShrink * epsilon_, last_epsilon)) {
    choose_best_sets();
    context_.progress->work += kWorkOfSetSearch * context_.problem->users;
    if (context_.control->stopped()) return false;
    if (!work_off([&](int constraint) { return slack_[constraint] < 0; },
                  [&](int constraint, double haste) { raise_multiplier(constraint, haste); }))
      return false;
    list_outsiders();
    work_off([&](int constraint) { return slack_[constraint] > 0 && capacity_multipliers[constraint] > 0; },
             [&](int constraint, double haste) { lower_multiplier(constraint, haste); });
    if (epsilon_ <= last_epsilon || context_.control->stopped()) return true;
  }
}

}  // namespace leofast::network
