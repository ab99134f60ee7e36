#include "network/auction.hpp"

#include <utility>

namespace leofast::network {

void Auction::prepare(const Context& context) {
  context_ = context;
  const Problem& problem = *context.problem;
  offers.resize(problem.links.size());
  tariffs.resize(problem.users);
  held_.resize(problem.users);
  outsiders_.resize(problem.stalls());
  stall_prices.assign(problem.stalls(), 0);
  scratch_.resize(context.workers->size());
}

Offer Auction::priced(int link) const {
  Offer offer = offers[link];
  context_.problem->for_each_stall(context_.problem->links[link],
                                   [&](int stall) { offer.price += stall_prices[stall]; });
  return offer;
}

Bundle Auction::held(int user, int except) const {
  Bundle bundle;
  for (int link : held_[user])
    if (link != except) bundle = bundle.with(priced(link));
  return bundle;
}

// A weak link can be subtracted; a strong one may be an anchor, or hide the others in rounding.
Bundle Auction::without(const Bundle& all, int link) const {
  const Offer offer = priced(link);
  const int last = offer.is_early;
  if (2 * offer.reach > all.reach[last] || (offer.bonus > 0 && offer.bonus >= all.bonus[last]))
    return held(context_.problem->links[link].user, link);
  Bundle rest = all;
  for (int s = 0; s <= last; ++s) rest.reach[s] -= offer.reach;
  rest.price -= offer.price;
  --rest.size;
  return rest;
}

void Auction::list_held(int user) {
  held_[user].clear();
  for (int link : context_.problem->links_of(user))
    if ((*links_)[link]) held_[user].push_back(link);
}

double Auction::slack(int user) const {
  Bundle bundle;
  for (int link : held_[user]) bundle = bundle.with(offers[link]);
  return slack_ * (tariffs[user].beam_cost(bundle) + std::abs(bundle.price));
}

Range Auction::slots_of(int stall) const {
  const Problem& problem = *context_.problem;
  return stall < problem.satellites ? problem.slots(stall) : problem.slots(stall - problem.satellites, false);
}

Auction::Change Auction::best_without(int link) const {
  const int user = context_.problem->links[link].user;
  const Tariff& tariff = tariffs[user];
  const Bundle rest = held(user, link);
  Change best = {link, kNoLink, tariff.cost(rest)};
  for (int other : context_.problem->links_of(user)) {
    if ((*links_)[other]) continue;
    if (const double cost = tariff.cost(rest.with(priced(other))); cost < best.extra_cost) best = {link, other, cost};
  }
  best.extra_cost -= tariff.cost(rest.with(priced(link)));
  return best;
}

Auction::Change Auction::best_with(int link) const {
  const int user = context_.problem->links[link].user;
  const Tariff& tariff = tariffs[user];
  const Bundle all = held(user, kNoLink);
  const Offer offer = priced(link);
  Change best = {kNoLink, link,
                 all.size < context_.problem->most_links[user] ? tariff.cost(all.with(offer)) : kInfinity};
  for (int other : held_[user]) {
    if (const double cost = tariff.cost(without(all, other).with(offer)); cost < best.extra_cost)
      best = {other, link, cost};
  }
  best.extra_cost -= tariff.cost(all);
  return best;
}

void Auction::apply(const Change& change) {
  for (const int link : {change.gives, change.takes}) {
    if (link == kNoLink) continue;
    (*links_)[link] = link == change.takes;
    list_held(context_.problem->links[link].user);
    context_.problem->for_each_stall(context_.problem->links[link], [&](int stall) {
      room_[stall] += link == change.takes ? -1 : 1;
      if (!std::exchange(is_queued_[stall], true)) queue_.push_back(stall);
    });
  }
}

// After a loss, another link may be worth its price.
void Auction::improve(int user) {
  const Bundle all = held(user, kNoLink);
  if (all.size == context_.problem->most_links[user]) return;
  Change best = {kNoLink, kNoLink, tariffs[user].cost(all) - slack(user)};
  for (int link : context_.problem->links_of(user)) {
    if ((*links_)[link]) continue;
    if (const double cost = tariffs[user].cost(all.with(priced(link))); cost < best.extra_cost)
      best = {kNoLink, link, cost};
  }
  apply(best);
}

double Auction::search_sets(int user, const Tariff& tariff, double limit, int member) {
  const Range own = context_.problem->links_of(user);
  Scratch& scratch = scratch_[member];
  scratch.offers.clear();
  for (int link : own) scratch.offers.push_back(priced(link));
  return scratch.finder.search(tariff, scratch.offers.data(), own.size(), context_.problem->most_links[user], limit);
}

void Auction::choose_best_sets() {
  const Problem& problem = *context_.problem;
  Schedule& links = *links_;
  context_.share_out(problem.users, kSearchesPerRun, [&](int u, int member) {
    list_held(u);
    if (!problem.is_wanted(u)) return;
    search_sets(u, tariffs[u], held_cost(u) - slack(u), member);
    if (found(member).empty()) return;
    for (int link : problem.links_of(u)) links[link] = false;
    for (int k : found(member)) links[problem.links_of(u).first + k] = true;
    list_held(u);
  });
  room_ = problem.room_left_by(links);
}

// Steps every stall that is due until none is. Returns false if some are left.
template <class IsDue, class Step>
bool Auction::work_off(const IsDue& is_due, const Step& step) {
  const int stalls = context_.problem->stalls();
  visits_.assign(stalls, 0);
  is_queued_.assign(stalls, true);
  queue_.clear();
  for (int stall = 0; stall < stalls; ++stall) queue_.push_back(stall);
  for (int steps = 0; !queue_.empty(); queue_.pop_front()) {
    const int stall = queue_.front();
    is_queued_[stall] = false;
    if (!is_due(stall) || ++visits_[stall] > tuning::kMostVisits) continue;
    if (++steps % 4 == 0 && context_.control->should_stop()) return false;
    step(stall, visits_[stall] > tuning::kCalmVisits
                    ? std::pow(tuning::kHasteGrowth, visits_[stall] - tuning::kCalmVisits)
                    : 1);
  }
  for (int stall = 0; stall < stalls; ++stall)
    if (is_due(stall)) return false;
  return true;
}

void Auction::raise_price(int stall, double haste) {
  const Problem& problem = *context_.problem;
  const int satellite = stall % problem.satellites;
  bids_.clear();
  for (int slot : slots_of(stall)) {
    const int link = problem.link_at(satellite, slot);
    if (!(*links_)[link]) continue;
    if (const Change bid = best_without(link); bid.extra_cost < kInfinity) bids_.push_back(bid);
  }
  const int leaving = std::min(-room_[stall], size_of(bids_));
  if (leaving == 0) return;
  std::partial_sort(bids_.begin(), bids_.begin() + std::min(leaving + 1, size_of(bids_)), bids_.end());
  const Change& last = bids_[leaving - 1];
  const double next = bids_[std::min(leaving, size_of(bids_) - 1)].extra_cost;
  const double rise = std::min(0.5 * (last.extra_cost + next),
                               last.extra_cost + tuning::kWidestStep * slack(problem.links[last.gives].user) / slack_);
  stall_prices[stall] += std::max(rise, 0.0) + haste * slack(problem.links[last.gives].user);
  for (int k = 0; k < leaving; ++k) {
    apply(bids_[k]);
    improve(problem.links[bids_[k].gives].user);
  }
}

void Auction::list_outsiders(int stall) {
  const Problem& problem = *context_.problem;
  outsiders_[stall].clear();
  for (int slot : slots_of(stall)) {
    const int link = problem.link_at(stall % problem.satellites, slot);
    if ((*links_)[link] || !problem.is_wanted(problem.links[link].user)) continue;
    if (const double value = stall_prices[stall] - best_with(link).extra_cost; value > 0)
      add_outsider(stall, value, link);
  }
  has_outsiders_[stall] = true;
}

void Auction::add_outsider(int stall, double value, int link) {
  outsiders_[stall].emplace_back(value, link);
  std::push_heap(outsiders_[stall].begin(), outsiders_[stall].end());
}

// While prices only fall, what a place is worth to an outsider seldom rises. So the values first listed stand as
// limits, and only those at the top of the heap are worked out again.
std::optional<Auction::Change> Auction::best_outsider(int stall) {
  std::vector<Outsider>& heap = outsiders_[stall];
  while (!heap.empty()) {
    std::pop_heap(heap.begin(), heap.end());
    const int link = heap.back().second;
    heap.pop_back();
    bool is_blocked = (*links_)[link];
    context_.problem->for_each_stall(context_.problem->links[link],
                                     [&](int other) { is_blocked |= other != stall && room_[other] <= 0; });
    if (is_blocked) continue;
    const Change bid = best_with(link);
    const double value = stall_prices[stall] - bid.extra_cost;
    if (!(value > 0)) continue;
    const bool is_best = heap.empty() || value >= heap.front().first;
    add_outsider(stall, value, link);
    if (is_best) return bid;
  }
  return {};
}

void Auction::lower_price(int stall, double haste) {
  const Problem& problem = *context_.problem;
  double& price = stall_prices[stall];
  if (!has_outsiders_[stall]) list_outsiders(stall);
  double fall = price;
  while (const std::optional<Change> bid = best_outsider(stall)) {
    if (room_[stall] == 0) {
      price -= std::min(price,
                        std::max(0.5 * (fall + bid->extra_cost), 0.0) + haste * slack(problem.links[bid->takes].user));
      return;
    }
    apply(*bid);
    if (bid->gives != kNoLink)
      problem.for_each_stall(problem.links[bid->gives], [&](int left) {
        if (has_outsiders_[left]) add_outsider(left, kInfinity, bid->gives);
      });
    fall = bid->extra_cost;
  }
  price = room_[stall] > 0 ? 0 : 0.5 * std::min(price, price - fall);
}

bool Auction::clear(Schedule& links, double first_slack, double last_slack) {
  links_ = &links;
  for (slack_ = first_slack;; slack_ = std::max(tuning::kEpsilonShrink * slack_, last_slack)) {
    choose_best_sets();
    context_.progress->work += kWorkOfSetSearch * context_.problem->users;
    if (context_.control->stopped()) return false;
    if (!work_off([&](int stall) { return room_[stall] < 0; },
                  [&](int stall, double haste) { raise_price(stall, haste); }))
      return false;
    has_outsiders_.assign(room_.size(), false);
    context_.share_out(size_of(room_), kSearchesPerRun, [&](int stall, int) {
      if (stall_prices[stall] > 0) list_outsiders(stall);
    });
    work_off([&](int stall) { return room_[stall] > 0 && stall_prices[stall] > 0; },
             [&](int stall, double haste) { lower_price(stall, haste); });
    if (slack_ <= last_slack || context_.control->stopped()) return true;
  }
}

}  // namespace leofast::network
