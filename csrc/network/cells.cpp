#include "network/cells.hpp"

#include "network/principal_beam.hpp"

namespace leofast::network {

bool Cells::load(const FrameView& frame, Control& control) {
  frame_has_cells_ = frame.cells;
  if (!members().load(frame, control)) return false;
  if (!are_shared()) return true;
  std::vector<Range> by_number(frame.users, Range{0, 0});
  for (int u = 0; u < members_.users; ++u) {
    Range& own = by_number[frame.cells[members_.user_of[u]]];
    own = {own.size() > 0 ? own.first : u, u + 1};
  }
  members_of_ = by_number;
  std::vector<int> leads;
  if (!find_principal_beams(control) || !centres.load(view_of_centres(leads), control)) return false;
  members_of_.resize(centres.users);
  for (int c = 0; c < centres.users; ++c) {
    members_of_[c] = by_number[centres.user_of[c]];
    centres.is_shared[c] = members_of_[c].size() > 1;
    for (int u : members_of_[c]) members_.is_shared[u] = centres.is_shared[c];
  }
  for (const Link& link : centres.links) lead_.push_back(leads[centres.callers_pair(link)]);
  for (int c = 0; c < centres.users; ++c) update_cell(c);
  return true;
}

bool Cells::find_principal_beams(Control& control) {
  members_.shared_beams.resize(members_.links.size());
  PrincipalBeam beam;
  std::vector<double> weights;
  for (int l = 0; l < members_.satellites && !control.should_stop(); ++l) {
    beam.load(members_, l);
    weights.resize(members_.slots(l).size());
    const auto link = [&](int slot) -> const Link& { return members_.links[members_.link_at(l, slot)]; };
    for (Range slots = {0, 0}; (slots.first = slots.last) < members_.slots(l).last;) {
      for (; slots.last < members_.slots(l).last && link(slots.last).kept == link(slots.first).kept &&
             members_.are_cellmates(link(slots.first).user, link(slots.last).user);
           ++slots.last)
        weights[slots.last] = members_.rate[link(slots.last).user];
      const float focus = static_cast<float>(beam.cover(slots, weights.data()));
      float compactness = focus;
      for (int slot : slots) compactness = std::min(compactness, static_cast<float>(2 * std::norm(beam.gain(slot))));
      for (int slot : slots) {
        const std::complex<float> gain(beam.gain(slot));
        members_.shared_beams[members_.link_at(l, slot)] = {slots, focus, {gain.real(), gain.imag()}, compactness};
      }
    }
  }
  return !control.stopped();
}

// A link's gain is the harmonic mean of its members', which is exact at a low SINR, times the focus of its beam. A cell
// that is dropped whole keeps its links as they were, for an estimate of what serving it would cost.
void Cells::update_cell(int cell) {
  double rate = 0;
  int terminals = 0, most_links = centres.links_of(cell).size();
  for (int u : members_of(cell)) {
    if (!members_.is_wanted(u)) continue;
    rate += members_.rate[u];
    ++terminals;
    most_links = std::min(most_links, members_.most_links[u]);
  }
  centres.terminals[cell] = std::max(terminals, 1);
  if ((centres.rate[cell] = rate) == 0) return;
  centres.most_links[cell] = most_links;
  for (int link : centres.links_of(cell)) {
    double per_gain = 0, scatter = 0;
    int able = 0;
    for_each_share(link, [&](int share) {
      const Link& own = members_.links[share];
      able += members_.is_wanted(own.user);
      per_gain += members_.rate[own.user] / rate / own.gain;
      scatter += members_.rate[own.user] / rate * own.variance / own.gain;
    });
    centres.links[link].gain = able == terminals ? members_.shared_beams[lead_[link]].focus / per_gain : 0;
    centres.links[link].variance = scatter * centres.links[link].gain;
  }
}

void Cells::set_rates(const std::vector<double>& rates) {
  members().rate = rates;
  for (int c = 0; c < centres.users && are_shared(); ++c) update_cell(c);
}

Schedule Cells::members_links(const Schedule& links) const {
  Schedule shares(members().links.size());
  for (int link = 0; link < size_of(links); ++link)
    if (links[link])
      for_each_share(link, [&](int share) { shares[share] = members().is_wanted(members().links[share].user); });
  return shares;
}

void Cells::name_members(std::vector<int>& cells) const {
  if (!are_shared()) return;
  const std::vector<int> position = inverse_of(centres.user_of, members_.frame.users);
  std::vector<int> users;
  for (int cell : cells)
    for (int u : members_of(position[cell]))
      if (members_.is_wanted(u)) users.push_back(members_.user_of[u]);
  cells.swap(users);
}

std::vector<double> Cells::means(const double* values) const {
  std::vector<double> means(members().frame.users);
  for (int c = 0; c < centres.users; ++c)
    for (int u : members_of(c))
      means[centres.user_of[c]] += members().rate[u] / centres.rate[c] * values[members().user_of[u]];
  return means;
}

void Cells::drop_misfits(const std::int32_t* ranks, std::vector<double>& rates) const {
  std::vector<std::pair<std::int32_t, int>> able, best;  // ranks and members, with a last rank that loses to any other
  const auto outranks = [](const auto& one, const auto& other) { return one.first < other.first; };
  constexpr std::pair kEnd(std::numeric_limits<std::int32_t>::max(), 0);
  for (int c = 0; c < centres.users; ++c) {
    if (!centres.is_shared[c]) continue;
    best = {kEnd};
    for (int link : centres.links_of(c)) {
      able = {kEnd};
      for_each_share(link, [&](int share) {
        if (const int u = members_.links[share].user; rates[u] > 0) able.emplace_back(ranks[members_.user_of[u]], u);
      });
      std::sort(able.begin(), able.end());
      if (std::lexicographical_compare(able.begin(), able.end(), best.begin(), best.end(), outranks)) best.swap(able);
    }
    best.pop_back();
    std::vector<char> stays(members_of(c).size());
    for (const auto& [rank, u] : best) stays[u - members_of(c).first] = true;
    for (int u : members_of(c)) rates[u] *= stays[u - members_of(c).first];
  }
}

std::vector<Cells::Claim> Cells::claims(const std::int32_t* ranks, const std::vector<double>& rates) const {
  std::vector<Claim> claims(centres.users, {std::numeric_limits<std::int32_t>::max(), 0, 0});
  for (int c = 0; c < centres.users; ++c) {
    auto& [highest, of_highest, of_all] = claims[c];
    for (int u : members_of(c)) {
      if (rates[u] == 0) continue;
      const std::int32_t rank = ranks[members().user_of[u]];
      if (rank < highest) highest = rank, of_highest = 0;
      of_highest -= rank == highest;
      --of_all;
    }
  }
  return claims;
}

}  // namespace leofast::network
