#include "network/first_links.hpp"

#include "network/matching.hpp"
#include "network/separation.hpp"

namespace leofast::network {
namespace {

// A user's open link of the largest gain among those that pass the test, or kNoLink.
template <class Test>
int strongest_link(const Problem& problem, int user, const Test& test) {
  int best = kNoLink;
  for (int link : problem.links_of(user))
    if (problem.links[link].gain > (best == kNoLink ? 0 : problem.links[best].gain) && test(link)) best = link;
  return best;
}

// Close neighbours jam each other on single links at any power. The signals of several links add in amplitude while
// their interference adds in power, so each further link raises the SINR that they can reach.
void reinforce_crowded(const Problem& problem, const std::vector<int>& order, const std::vector<double>& crowded,
                       Schedule& links) {
  std::vector<int> slack = problem.slack_left_by(links);
  const auto fits = [&](int link) { return !links[link] && problem.fits(link, slack); };
  for (int u : order) {
    const Range own = problem.links_of(u);
    const double wanted = std::min<double>(crowded[u] * tuning::kLinksPerCrowding, problem.most_links[u]);
    for (auto count = std::count(&links[own.first], links.data() + own.last, true); count > 0 && count < wanted;
         ++count) {
      const int link = strongest_link(problem, u, fits);
      if (link == kNoLink) break;
      links[link] = true;
      problem.occupy(link, 1, slack);
    }
  }
}

}  // namespace

std::vector<double> crowding(const Problem& problem) {
  if (problem.frame.directions) return {};
  std::vector<std::vector<int>> by_satellite(problem.satellites);
  std::vector<int> strongest(problem.users);
  for (int u = 0; u < problem.users; ++u) {
    strongest[u] = problem.is_wanted(u) ? strongest_link(problem, u, [](int) { return true; }) : kNoLink;
    if (strongest[u] == kNoLink) continue;
    for (int link : problem.links_of(u)) {
      // A satellite cannot serve many more users than it has beams, and the work grows with their square.
      const int l = problem.links[link].satellite;
      if (problem.links[link].gain >= tuning::kNearlyStrongest * problem.links[strongest[u]].gain &&
          size_of(by_satellite[l]) < std::min(2 * problem.capacity[l], tuning::kAlwaysHeeded))
        by_satellite[l].push_back(link);
    }
  }
  std::vector<double> crowded(problem.users);
  for (const std::vector<int>& links : by_satellite) {
    for (int k = 0; k < size_of(links); ++k) {
      for (int other = 0; other < k; ++other) {
        const Link &first = problem.links[links[k]], &second = problem.links[links[other]];
        const bool hurts_first = strongest[first.user] == links[k],
                   hurts_second = strongest[second.user] == links[other];
        if (!hurts_first && !hurts_second) continue;
        const double overlap = overlap_of(problem.frame, problem.callers_pair(first), problem.callers_pair(second));
        if (hurts_first) crowded[first.user] += overlap * std::expm1(problem.rate[second.user]);
        if (hurts_second) crowded[second.user] += overlap * std::expm1(problem.rate[first.user]);
      }
    }
  }
  return crowded;
}

Schedule first_links(const Context& context, Cells& cells, const std::vector<double>& crowded,
                     const Candidates* candidates) {
  const Problem &problem = cells.centres, &members = cells.members();
  std::vector<double> rates = members.rate, gains, beam_costs, fees;
  std::vector<int> order;
  for (int c = 0; c < problem.users; ++c)
    if (problem.is_wanted(c)) order.push_back(c);
  if (candidates) {
    const std::vector<Cells::Claim> claims = cells.claims(candidates->ranks, rates);
    const auto key = [&](int c) {
      return std::tuple(claims[c], !candidates->served_before[members.user_of[cells.members_of(c).first]], c);
    };
    std::sort(order.begin(), order.end(), [&](int a, int b) { return key(a) < key(b); });
  }
  Schedule links;
  for (const Link& link : problem.links) {
    links.push_back(link.kept);
    gains.push_back(link.gain);
  }
  for (int c : Matching().fit(problem, order, gains, links))
    for (int u : cells.members_of(c)) rates[u] = 0;
  cells.set_rates(rates);
  if (!problem.frame.directions) {
    reinforce_crowded(problem, order, crowded, links);
    return links;
  }
  for (const Link& link : problem.links) {
    beam_costs.push_back(std::expm1(problem.rate[link.user]) / link.gain);
    fees.push_back(problem.fee(link));
  }
  Separation(context, beam_costs, fees, {}).improve(links, false);
  return links;
}

}  // namespace leofast::network
