#include "network/local_search.hpp"

#include <numeric>

namespace leofast::network {
namespace {

// The share of a user's signal that arrives on other links, or with another anchor, in one set than in the other.
double share_moved(const LinkSet& before, const LinkSet& after, const LinkSet& common) {
  double moved = 0;
  for (int s = 0; s < kSegments; ++s) {
    const double stays =
        common.gain_per_cost[s] + (before.anchor_bonus[s] == after.anchor_bonus[s] ? before.anchor_bonus[s] : 0);
    const double signal =
        std::max(before.gain_per_cost[s] + before.anchor_bonus[s], after.gain_per_cost[s] + after.anchor_bonus[s]);
    if (signal > 0) moved = std::max(moved, 1 - stays / signal);
  }
  return moved;
}

// Shortens a list of links, which starts with kNoLink, to its strongest and its weakest few.
template <class IsStronger>
void keep_extremes(std::vector<int>& links, int strongest, int weakest, const IsStronger& is_stronger) {
  if (size_of(links) <= 1 + strongest + weakest) return;
  std::stable_sort(links.begin() + 1, links.end(), is_stronger);
  links.erase(links.begin() + 1 + strongest, links.end() - weakest);
}

}  // namespace

// What each user pays for the interference that it hears and that it causes. A move changes these costs in ways that
// the multipliers do not foresee, so they measure how far its estimate may be off.
std::vector<double> LocalSearch::interference_costs(const Trial& solved) const {
  std::vector<double> costs(problem_.users);
  for (int u = 0; u < problem_.users; ++u) {
    costs[u] = solved.multipliers.of(u, true) * (solved.users[u].noise[0] - 1);
    for (int link : problem_.links_of(u)) {
      const Link& own = problem_.links[link];
      const double per_watt = problem_.power_cost(own.kept) + solved.multipliers.budget[own.satellite];
      const double amplitude = solved.amplitudes[link];
      costs[u] += std::max(amplitude * amplitude * solved.unit_costs[link] - per_watt * solved.powers[link], 0.0);
    }
  }
  return costs;
}

// An idle link may need more than its satellite's whole budget to serve its user, although that budget has no
// multiplier yet. Returns the penalty that would then fall on each unit of the link's power.
double LocalSearch::overload_cost(const Trial& solved, int link) const {
  const Link& own = problem_.links[link];
  const double needed = std::expm1(problem_.rate[own.user]) * solved.users[own.user].noise[0] / own.gain;
  if (solved.powers[link] > tuning::kSlightShift * needed) return 0;
  const double excess_share = std::max(1 - problem_.budget[own.satellite] / needed, 0.0);
  return excess_share *
         std::max(penalty_weights_.budget[own.satellite] - solved.multipliers.budget[own.satellite], 0.0);
}

void LocalSearch::list_changes(const Trial& solved, int user, double uncertainty) {
  const Range own = problem_.links_of(user);
  std::vector<LinkValue> link_values;
  std::vector<int> held = {kNoLink}, others = {kNoLink};
  for (int link : own) {
    const double unit_cost = solved.unit_costs[link] + overload_cost(solved, link);
    link_values.push_back(LinkValue::of(problem_, problem_.links[link], unit_cost, solved.multipliers));
    link_values.back().fixed_cost = fees_[link];
    (solved.links[link] ? held : others).push_back(link);
  }
  const auto is_stronger = [&](int a, int b) {
    const LinkValue &first = link_values[a - own.first], &second = link_values[b - own.first];
    return first.gain_per_cost + first.anchor_bonus > second.gain_per_cost + second.anchor_bonus;
  };
  keep_extremes(held, tuning::kMostLinksToChange / 2, tuning::kMostLinksToChange / 2, is_stronger);
  keep_extremes(others, tuning::kMostLinksToChange, 0, is_stronger);
  const auto set_after = [&](int drops, int adds, int anchor) {
    LinkSet set;
    for (int link : own)
      if (solved.links[link] ? link != drops : link == adds) set = set.with(link_values[link - own.first]);
    return anchor == kNoLink ? set : set.anchored_on(link_values[anchor - own.first]);
  };
  const RateCost rate_cost(problem_, user, problem_.rate[user], solved.users[user].noise);
  const double most_cost = solved.users[user].noise[0] * penalty_weights_.interference[user];
  const auto cost_of = [&](const LinkSet& set) {
    const double cost = rate_cost.beam_cost(set);
    return cost * PowerControl::softened(cost / most_cost) + set.fixed_cost;
  };
  const int anchor = solved.anchors[user];
  const LinkSet before = set_after(kNoLink, kNoLink, anchor);
  const double cost_before = cost_of(before);
  const auto list = [&](int drops, int adds, int next_anchor) {
    const LinkSet after = set_after(drops, adds, next_anchor);
    if (after.size == 0 || after.size > problem_.most_links[user]) return;
    const double moved = share_moved(before, after, set_after(drops, kNoLink, kNoLink));
    changes_.push_back({user, drops, adds, next_anchor, cost_of(after) - cost_before, moved * uncertainty,
                        moved < tuning::kSlightShift});
  };
  // With phase errors, an added link is tried both as the anchor and beside it.
  const bool has_anchor = anchor != kNoLink;
  for (int drops : held) {
    for (int adds : others) {
      if (drops == adds) continue;
      list(drops, adds, drops != anchor ? anchor : has_anchor ? adds : kNoLink);
      if (has_anchor && drops != anchor && adds != kNoLink) list(drops, adds, adds);
    }
  }
  for (int link : held)
    if (has_anchor && link != kNoLink && link != anchor) list(kNoLink, kNoLink, link);
}

std::vector<LocalSearch::Move> LocalSearch::list_moves(const Trial& solved, double goal) const {
  std::vector<int> slack = problem_.slack_left_by(solved.links);
  const auto occupy = [&](const Change& change, int sign) {
    if (change.drops != kNoLink)
      problem_.for_each_capacity(problem_.links[change.drops], [&](int k) { slack[k] += sign; });
    if (change.adds != kNoLink)
      problem_.for_each_capacity(problem_.links[change.adds], [&](int k) { slack[k] -= sign; });
  };
  const auto fits = [&](const Move& move) {
    for (const Change& change : move.changes) occupy(change, 1);
    const bool is_within = *std::min_element(slack.begin(), slack.end()) >= 0;
    for (const Change& change : move.changes) occupy(change, -1);
    return is_within;
  };
  const auto satellite = [&](int link) { return link == kNoLink ? -1 : problem_.links[link].satellite; };
  std::vector<std::vector<Change>> leaving(problem_.satellites);
  for (const Change& change : changes_)
    if (change.drops != kNoLink) leaving[satellite(change.drops)].push_back(change);

  const double merit = solved.lagrangian + solved.fees,
               clear_gain = merit - tuning::kClearGain * std::abs(solved.lagrangian);
  std::vector<Move> moves;
  const auto is_promising = [&](const Move& move) {
    const bool is_slight = move.changes[0].is_slight && move.changes[1].is_slight;
    return move.merit(1) < (is_slight ? std::min(goal, clear_gain) : goal);
  };
  for (const Change& first : changes_) {
    const Move alone = {merit, {first, {}}};
    const bool has_slack = fits(alone);
    if (has_slack && is_promising(alone)) moves.push_back(alone);
    if (first.adds == kNoLink) continue;
    for (const Change& second : leaving[satellite(first.adds)]) {
      const bool is_swap = second.adds != kNoLink && satellite(second.adds) == satellite(first.drops);
      const bool is_needed = is_swap ? first.user < second.user : !has_slack && first.user != second.user;
      const Move both = {merit, {first, second}};
      if (is_needed && is_promising(both) && fits(both)) moves.push_back(both);
    }
  }
  return moves;
}

void LocalSearch::expand(const Trial& solved, double goal) {
  tried_.emplace(solved.links, solved.anchors);
  const std::vector<double> costs = interference_costs(solved);
  const double mean_cost = std::accumulate(costs.begin(), costs.end(), 0.0) / problem_.users;
  changes_.clear();
  for (int u = 0; u < problem_.users; ++u)
    if (problem_.is_wanted(u)) list_changes(solved, u, (costs[u] + mean_cost) / 2);
  std::vector<Move> moves = list_moves(solved, goal);
  for (Move& move : moves) move.priority = move.merit(tuning::kOptimismInRanking);
  const int count = std::min(size_of(moves), tuning::kMostNeighbours);
  std::partial_sort(moves.begin(), moves.begin() + count, moves.end(),
                    [](const Move& a, const Move& b) { return b < a; });
  // Estimates at different multipliers cannot be compared, so a move waits by its origin's merit and its rank there.
  const double scale = std::abs(solved.lagrangian) + std::abs(solved.fees);
  if (!std::isfinite(scale)) return;
  for (int rank = 0; rank < count; ++rank) {
    moves[rank].origin = static_cast<int>(origins_.size());
    moves[rank].priority = moves[rank].origin_merit + tuning::kRankHandicap * std::log1p(rank) * scale;
    queue_.push(moves[rank]);
  }
  origins_.push_back(solved);
}

const Solution* LocalSearch::next(double goal, Schedule& links, Anchors& anchors) {
  for (; !queue_.empty(); queue_.pop()) {
    const Move& move = queue_.top();
    if (!(move.merit(1) < goal)) continue;
    const Solution& origin = origins_[move.origin];
    links = origin.links;
    anchors = origin.anchors;
    for (const Change& change : move.changes) {
      if (change.drops != kNoLink) links[change.drops] = false;
      if (change.adds != kNoLink) links[change.adds] = true;
      if (change.user >= 0) anchors[change.user] = change.anchor;
    }
    if (tried_.emplace(links, anchors).second) return &origin;
  }
  return nullptr;
}

}  // namespace leofast::network
