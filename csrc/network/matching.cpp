#include "network/matching.hpp"

namespace leofast::network {

std::vector<int> Matching::fit(const Problem& problem, const std::vector<int>& order, const std::vector<double>& score,
                               Schedule& links) {
  problem_ = &problem;
  match_.assign(problem.users, kNoLink);
  displaced_by_.resize(problem.users);
  slack_ = problem.capacity;
  is_seen_.assign(problem.capacity_constraints(), false);
  is_queued_.assign(problem.users, false);
  queue_.clear();
  std::vector<int> left_out;
  for (int u : order) {
    int best = kNoLink;
    for (int link : problem.links_of(u))
      if (has_slack(link) &&
          (best == kNoLink || std::pair(links[link], score[link]) > std::pair(links[best], score[best])))
        best = link;
    if (best != kNoLink)
      match(u, best);
    else if (!displace_others(u))
      left_out.push_back(u);
  }
  for (int u = 0; u < problem.users; ++u) {
    int count = 1;
    for (int link : problem.links_of(u)) {
      const bool stays =
          links[link] && link != match_[u] && match_[u] != kNoLink && count < problem.most_links[u] && has_slack(link);
      if (stays) occupy(link, 1);
      count += stays;
      links[link] = stays || link == match_[u];
    }
  }
  return left_out;
}

void Matching::match(int user, int link) {
  if (match_[user] != kNoLink) occupy(match_[user], -1);
  occupy(match_[user] = link, 1);
}

// Searches breadth first for an augmenting path, which is a chain of users each of which takes the place of the next.
bool Matching::displace_others(int user) {
  const Problem& problem = *problem_;
  const int first = size_of(queue_);
  seen_.clear();
  queue_.push_back(user);
  displaced_by_[user] = kNoLink;
  for (int next = first; next < size_of(queue_); ++next) {
    for (int link : problem.links_of(queue_[next])) {
      const Link& own = problem.links[link];
      if (link == match_[own.user] || !own.is_open() ||
          (!own.kept && !enter(problem.handover_constraint(own.satellite), link)) || !enter(own.satellite, link))
        continue;
      for (; link != kNoLink; link = displaced_by_[problem.links[link].user]) match(problem.links[link].user, link);
      for (int constraint : seen_) is_seen_[constraint] = false;
      for (; size_of(queue_) > first; queue_.pop_back()) is_queued_[queue_.back()] = false;
      return true;
    }
  }
  return false;
}

// Returns whether the constraint has slack for the link. If not, its users are queued, as one of them may move away.
bool Matching::enter(int constraint, int link) {
  if (slack_[constraint] > 0) return true;
  if (is_seen_[constraint]) return false;
  is_seen_[constraint] = true;
  seen_.push_back(constraint);
  const Problem& problem = *problem_;
  const int satellite = problem.links[link].satellite;
  for (int slot : constraint == satellite ? problem.slots(satellite) : problem.slots(satellite, false)) {
    const int other = problem.link_at(satellite, slot), user = problem.links[other].user;
    if (match_[user] != other || is_queued_[user]) continue;
    is_queued_[user] = true;
    displaced_by_[user] = link;
    queue_.push_back(user);
  }
  return false;
}

}  // namespace leofast::network
