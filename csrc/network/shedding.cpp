// A beam is named by its lead link.
#include "network/shedding.hpp"

#include "network/cells.hpp"

namespace leofast::network {

// In the order in which they should be dropped: the lowest rank first, and then the costliest.
std::vector<int> Shedding::users_of(int beam, const Schedule& links) const {
  const Link& lead = problem_.links[beam];
  std::vector<int> users;
  for (int slot : problem_.shares_beams() ? problem_.shared_beams[beam].slots : Range{lead.slot, lead.slot + 1})
    if (const int link = problem_.link_at(lead.satellite, slot); links[link])
      users.push_back(problem_.links[link].user);
  const auto key = [&](int u) {
    return std::tuple(rank(u), std::fmax(iterate_.users[u].rate_multiplier * problem_.rate[u], 0), u);
  };
  std::sort(users.begin(), users.end(), [&](int a, int b) { return key(a) > key(b); });
  return users;
}

void Shedding::drop(int user, Schedule& links) const {
  for (int link : problem_.links_of(user)) links[link] = false;
}

// Drops enough of a beam's users, and at least one, for it to do with this share of its power.
void Shedding::thin_out(int beam, double power_left, Schedule& links) const {
  const std::vector<int> users = users_of(beam, links);
  double rate = 0;
  for (int u : users) rate += problem_.rate[u];
  double too_much = power_left > 0 ? rate * share_of_rate_lost(rate, power_left) : kInfinity;
  for (int u : users) {
    drop(u, links);
    if ((too_much -= problem_.rate[u]) <= 0) return;
  }
}

void Shedding::meet_budgets(bool may_thin_out, Schedule& links) const {
  std::vector<std::tuple<int, double, int>> beams;
  for (int l = 0; l < problem_.satellites; ++l) {
    if (iterate_.loads[l] <= problem_.budget[l]) continue;
    beams.clear();
    for (const bool kept : {false, true})
      for (int slot : iterate_.groups[2 * l + kept]->slots) {
        const int beam = problem_.link_at(l, slot);
        if (const std::vector<int> users = users_of(beam, links); !users.empty())
          beams.emplace_back(rank(users[0]), std::fmin(iterate_.powers[beam], kInfinity), beam);
      }
    std::sort(beams.begin(), beams.end());
    double left = problem_.budget[l];
    int waiting = size_of(beams);
    for (const auto& [lowest_rank, power, beam] : beams) {
      // A cell's first members take far less power than its last, so the cells share what is left equally.
      const bool is_divisible = may_thin_out && problem_.is_shared[problem_.links[beam].user];
      const double allowed = is_divisible ? left / waiting : left;
      if (power > allowed) thin_out(beam, is_divisible ? allowed / power : 0, links);
      left -= power <= allowed ? power : is_divisible * allowed;
      --waiting;
    }
  }
}

Solution Shedding::those_that_fit(const PowerControl& powers) const {
  Solution plan = iterate_;
  for (int u = 0; u < problem_.users; ++u)
    if (!powers.is_satisfied(u)) drop(u, plan.links);
  meet_budgets(false, plan.links);
  std::vector<char> sends(plan.links.size());
  for (int link = 0; link < size_of(sends); ++link) sends[problem_.lead(link)] |= plan.links[link];
  for (int link = 0; link < size_of(sends); ++link)
    if (!sends[link]) plan.amplitudes[link] = plan.powers[link] = 0;
  plan.is_feasible = true;
  return plan;
}

// The beam that a user hears most of, unless none makes up much of its noise.
int Shedding::loudest_beam(int user, const MmseBeams& mmse_beams, const std::vector<int>& satellite_at) const {
  int loudest = kNoLink;
  double most = tuning::kLoudShare * iterate_.users[user].noise[0];
  for (int k : problem_.heard_by(user)) {
    const int pair = problem_.heard_pairs[k], l = satellite_at[problem_.frame.ends[2 * problem_.pair_of[pair]]];
    const Range pairs = problem_.pairs_of(l);
    for (const bool kept : {false, true}) {
      std::size_t at = pair - pairs.first;
      for (int slot : iterate_.groups[2 * l + kept]->slots) {
        const int beam = problem_.link_at(l, slot);
        const double heard = iterate_.amplitudes[beam] * iterate_.amplitudes[beam] * mmse_beams.power_gains()[pair] *
                             mmse_beams.interference_gains(l, kept)[at];
        if (heard > most) most = heard, loudest = beam;
        at += padded<float>(pairs.size());
      }
    }
  }
  return loudest;
}

// Of a user that falls short and the one whose beam it hears most, the one of lower rank makes way.
Schedule Shedding::without_obstacles(const MmseBeams& mmse_beams) const {
  Schedule links = iterate_.links;
  const std::vector<int> satellite_at = inverse_of(problem_.satellite_of, problem_.frame.satellites);
  std::vector<std::pair<double, int>> short_of_rate;
  for (int u = 0, last = -1; u < problem_.users; ++u) {
    const bool is_listed = last >= 0 && problem_.shares_beams() && problem_.are_cellmates(u, last);
    if (iterate_.users[u].penalty_ratio > 1 && !is_listed)
      short_of_rate.emplace_back(-iterate_.users[u].penalty_ratio, last = u);
  }
  std::sort(short_of_rate.begin(), short_of_rate.end());
  const auto has_made_way = [&](int beam) {
    return users_of(beam, links).size() < users_of(beam, iterate_.links).size();
  };
  for (const auto& [key, u] : short_of_rate) {
    int own = problem_.links_of(u).first;
    while (!iterate_.links[own]) ++own;
    own = problem_.lead(own);
    const int other = loudest_beam(u, mmse_beams, satellite_at);
    if (has_made_way(own) || (other != kNoLink && has_made_way(other))) continue;
    const std::vector<int> others = other == kNoLink ? std::vector<int>() : users_of(other, links);
    const bool outranks = !others.empty() && rank(users_of(own, links)[0]) < rank(others[0]);
    thin_out(outranks ? other : own, std::min(PowerControl::softened(-key), 1 - tuning::kLoudShare), links);
  }
  meet_budgets(true, links);
  return links;
}

}  // namespace leofast::network
