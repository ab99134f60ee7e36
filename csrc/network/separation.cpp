#include "network/separation.hpp"

#include <utility>

namespace leofast::network {

void allow_for_turning(const Context& context, const MmseBeams& mmse_beams, Trial& solved) {
  const Problem& problem = *context.problem;
  std::vector<double> at_peak(problem.receiver.size());  // what each pair's user would hear with its full gain
  context.share_out(problem.satellites, kSatellitesPerRun, [&](int l, int) {
    const Range pairs = problem.pairs_of(l);
    for (const bool kept : {false, true}) {
      const float* gains = mmse_beams.interference_gains(l, kept).data();
      for (int slot : mmse_beams.groups()[2 * l + kept]->slots) {
        const double amplitude = solved.amplitudes[problem.link_at(l, slot)];
        for (int pair : pairs)
          at_peak[pair] += amplitude * amplitude * problem.power_gain[pair] * gains[pair - pairs.first];
        gains += padded<float>(pairs.size());
      }
    }
  });
  context.share_out(problem.users, kSearchesPerRun, [&](int u, int) {
    const double noise_now = solved.users[u].noise[0] / std::max(solved.users[u].penalty_ratio, 1.0);
    for (int link : problem.links_of(u)) {
      if (solved.links[link]) continue;
      const Link& own = problem.links[link];
      // The satellite's other beams would steer away from a newcomer, unless it is too close to their own users.
      const double factor =
          solved.unit_costs[link] / (problem.power_cost(own.kept) + solved.multipliers.budget[own.satellite]);
      const int aimed = problem.pairs_of(own.satellite).first + own.slot;
      double noise = 1 + at_peak[aimed] / (1 + std::expm1(problem.rate[u]) / factor);
      for (int k : problem.heard_by(u))
        if (const int pair = problem.heard_pairs[k]; pair != aimed && at_peak[pair] > tuning::kFaintInterference)
          noise += at_peak[pair] * pattern_gain(problem.frame, problem.pair_of[pair], problem.pair_of[aimed]);
      solved.unit_costs[link] *= noise / noise_now;
    }
  });
}

Separation::Separation(const Context& context, const std::vector<double>& beam_costs, const std::vector<double>& fees,
                       const Schedule& known)
    : context_(context),
      problem_(*context.problem),
      beam_costs_(beam_costs),
      fees_(fees),
      known_(known),
      slack_(problem_.capacity),
      on_(problem_.satellites),
      conflicts_(problem_.links.size()),
      with_slots_(problem_.links.size()),
      link_of_(problem_.users, kNoLink) {}

// In the virtual uplink of two users, 1 + SNR exceeds 1 + SINR by the same factor for both, and that factor solves a
// quadratic equation. A conflict that no power overcomes is softened as a penalty would be.
double Separation::conflict(int link, int other) const {
  const Link &first = problem_.links[link], &second = problem_.links[other];
  if (!problem_.is_wanted(second.user) || !second.is_open()) return 0;
  const double overlap =
      std::min(overlap_of(problem_.frame, problem_.callers_pair(first), problem_.callers_pair(second)), 1 - 1e-9);
  const auto sinr_of = [&](const Link& own) {
    return std::expm1(std::min(problem_.rate[own.user] / problem_.share[0], 100.0));
  };
  const double one = sinr_of(first), two = sinr_of(second);
  const double square = (1 - overlap) * (1 + one) * (1 + two),
               linear = 2 * square - (1 + one) * (1 + two) + overlap * (2 + one + two);
  const double constant = overlap * one * two, root = std::sqrt(linear * linear + 4 * square * constant);
  const double excess = linear > 0 ? 2 * constant / (root + linear) : (root - linear) / (2 * square);
  const double extra = excess * (beam_costs_[link] * (1 + 1 / one) + beam_costs_[other] * (1 + 1 / two));
  const double softened =
      extra * PowerControl::softened(extra / (tuning::kFirstPenalty * (beam_costs_[link] + beam_costs_[other])));
  return softened < kInfinity ? softened : 0;
}

const std::vector<double>& Separation::conflicts_of(int link) {
  const int l = problem_.links[link].satellite;
  std::vector<double>& column = with_slots_[link];
  for (int slot = size_of(column); slot < problem_.slots(l).last; ++slot) {
    const int other = problem_.link_at(l, slot);
    column.push_back(other != link && is_new(link) && is_new(other) ? conflict(link, other) : 0);
  }
  return column;
}

// Turns a link on for a change of 1, and off for -1.
void Separation::switch_link(int link, int change) {
  const int l = problem_.links[link].satellite;
  occupy(link, change);
  switches_.emplace_back(link, change);
  change_of_cost_ += change * cost(link);
  link_of_[problem_.links[link].user] = change > 0 ? link : kNoLink;
  if (((*links_)[link] = change > 0))
    on_[l].push_back(link);
  else
    on_[l].erase(std::find(on_[l].begin(), on_[l].end(), link));
  const std::vector<double>& column = conflicts_of(link);
  for (int slot : problem_.slots(l)) conflicts_[problem_.link_at(l, slot)] += change * column[slot];
}

// Makes the best move of this link's user, which may displace one other user but not that of `fixed`. Returns whether
// there was one that gains.
bool Separation::move(int link, int fixed) {
  switch_link(link, -1);
  double least = cost(link) - tuning::kLeastSeparationGain * (beam_costs_[link] + conflicts_[link]);
  int takes = link, leaves = kNoLink, flees_to = kNoLink;
  for (int next : problem_.links_of(problem_.links[link].user)) {
    const Link& own = problem_.links[next];
    if (next == link || !own.is_open()) continue;
    const bool has_slack = fits(next);
    if (has_slack && cost(next) < least) least = cost(takes = next), leaves = kNoLink;
    for (int other : on_[own.satellite]) {
      const double relief = with_slots_[other][own.slot];
      if (other == fixed || (has_slack && relief < tuning::kLeastSeparationGain * beam_costs_[next])) continue;
      occupy(other, -1);
      const bool makes_way = fits(next);
      occupy(other, 1);
      for (int refuge : problem_.links_of(problem_.links[other].user)) {
        const double total = cost(next) - relief + cost(refuge) - cost(other);
        if (!makes_way || !(total < least) || refuge == other || !fits(refuge)) continue;
        least = total;
        takes = next, leaves = other, flees_to = refuge;
      }
    }
  }
  if (leaves != kNoLink) {
    switch_link(leaves, -1);
    switch_link(flees_to, 1);
  }
  switch_link(takes, 1);
  return takes != link;
}

// Puts a user on the link `next` whatever its conflicts and the capacity there, and lets the neighbours at both ends
// respond. Undoes it all unless the result fits and gains.
bool Separation::force(int link, int next) {
  switches_.clear();
  change_of_cost_ = 0;
  switch_link(link, -1);
  switch_link(next, 1);
  for (const int end : {next, link}) {
    const int l = problem_.links[end].satellite;
    for (int slot : problem_.slots(l)) {
      const int other = problem_.link_at(l, slot), held = link_of_[problem_.links[other].user];
      if (held != kNoLink && (held == other) == (end == next) &&
          with_slots_[end][slot] > tuning::kNeighboursConflict * beam_costs_[other])
        move(held, next);
    }
  }
  bool is_within = true;
  problem_.for_each_capacity(problem_.links[next], [&](int constraint) { is_within &= slack_[constraint] >= 0; });
  if (is_within && change_of_cost_ < -tuning::kLeastSeparationGain * beam_costs_[link]) return true;
  for (int k = size_of(switches_) - 1; k >= 0; --k) switch_link(switches_[k].first, -switches_[k].second);
  return false;
}

void Separation::improve(Schedule& links, bool forces_moves) {
  links_ = &links;
  const auto is_stopped = [&](int item) { return item % 16 == 0 && context_.control->should_stop(); };
  for (int link = 0; link < size_of(links); ++link) {
    if (is_stopped(link)) return;
    if (links[link]) switch_link(link, 1);
  }
  bool is_forcing = false;
  for (int pass = 0; pass < tuning::kMostSeparationPasses; ++pass) {
    int moves = 0;
    for (int u = 0; u < problem_.users; ++u) {
      if (is_stopped(u)) return;
      if (link_of_[u] == kNoLink) continue;
      switches_.clear();
      moves += move(link_of_[u]);
      for (int next : problem_.links_of(u))
        if (is_forcing && next != link_of_[u] && conflicts_[next] > tuning::kNeighboursConflict * beam_costs_[next] &&
            beam_costs_[next] + fees_[next] < cost(link_of_[u]))
          moves += force(link_of_[u], next);
    }
    if (moves == 0 && (std::exchange(is_forcing, true) || !forces_moves)) return;
  }
}

}  // namespace leofast::network
