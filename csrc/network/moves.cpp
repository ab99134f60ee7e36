#include "network/moves.hpp"

namespace leofast::network {
namespace {

// Calls visit(gives, takes, extra cost) for each change of one link in a user's set.
template <class Visit>
void for_each_change(const Problem& problem, const Auction& auction, const Schedule& links, int user,
                     const Visit& visit) {
  const Range own = problem.links_of(user);
  const auto bundle = [&](int gives, int takes) {
    Bundle sum;
    for (int link : own)
      if (links[link] ? link != gives : link == takes) sum = sum.with(auction.offers[link]);
    return sum;
  };
  std::vector<int> held = {kNoLink}, others = {kNoLink};
  for (int link : own) (links[link] ? held : others).push_back(link);
  const double cost = auction.tariffs[user].cost(bundle(kNoLink, kNoLink));
  for (int gives : held) {
    for (int takes : others) {
      const Bundle changed = bundle(gives, takes);
      if (gives != takes && changed.size > 0 && changed.size <= problem.most_links[user])
        visit(gives, takes, auction.tariffs[user].cost(changed) - cost);
    }
  }
}

}  // namespace

std::vector<Move> list_moves(const Problem& problem, const Auction& auction, const Schedule& links, double limit) {
  struct Change {
    int user, gives, takes;
    double extra_cost;
  };
  std::vector<Change> changes;
  for (int u = 0; u < problem.users; ++u)
    if (problem.is_wanted(u))
      for_each_change(problem, auction, links, u,
                      [&](int gives, int takes, double extra) { changes.push_back({u, gives, takes, extra}); });
  std::vector<int> room = problem.room_left_by(links);
  const auto fits = [&](const Move& move) {
    bool is_within = true;
    for (const int sign : {1, -1}) {
      for (int link : move.flips)
        if (link != kNoLink)
          problem.for_each_stall(problem.links[link], [&](int stall) { room[stall] += links[link] ? sign : -sign; });
      for (int link : move.flips)
        if (link != kNoLink)
          problem.for_each_stall(problem.links[link], [&](int stall) { is_within &= room[stall] >= 0; });
    }
    return is_within;
  };
  std::vector<Move> moves;
  for (const Change& first : changes) {
    if (const Move alone = {first.extra_cost, {first.gives, first.takes, kNoLink, kNoLink}}; fits(alone)) {
      if (alone.estimate < limit) moves.push_back(alone);
      continue;
    }
    for (const Change& second : changes) {
      const Move both = {first.extra_cost + second.extra_cost, {first.gives, first.takes, second.gives, second.takes}};
      if (both.estimate < limit && second.user != first.user && second.gives != kNoLink &&
          problem.links[second.gives].satellite == problem.links[first.takes].satellite && fits(both))
        moves.push_back(both);
    }
  }
  std::stable_sort(moves.begin(), moves.end(), [](const Move& a, const Move& b) { return a.estimate < b.estimate; });
  return moves;
}

}  // namespace leofast::network
