#include "network/cells.hpp"

#include <numeric>

#include "base/scaling.hpp"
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

// Also lists, for each pair of a satellite and a cell, the first of its members' links.
FrameView Cells::view_of_centres(std::vector<int>& leads) {
  FrameView view = members_.frame;
  min_rate_.assign(view.users, 0);
  max_links_.assign(view.users, kInfinity);
  for (int user : members_.user_of) min_rate_[view.cells[user]] += view.min_rate[user];
  std::vector<int> pairs;
  for (int l = 0; l < members_.satellites; ++l) {
    // A satellite lists its kept links, its new ones and its other pairs in turn, each in the order of the users.
    const Range all = members_.pairs_of(l);
    Range runs[] = {members_.slots(l, true), members_.slots(l, false), {members_.slots(l).last, all.size()}};
    const auto next_user = [&](Range run) {
      return run.size() > 0 ? members_.receiver[all.first + run.first] : members_.users;
    };
    for (int user; (user = std::min({next_user(runs[0]), next_user(runs[1]), next_user(runs[2])})) < members_.users;) {
      const int cell = view.cells[members_.user_of[user]];
      pairs.clear();
      for (Range& run : runs)
        for (; next_user(run) < members_of_[cell].last; ++run.first) pairs.push_back(all.first + run.first);
      const int slot = pairs[0] - all.first;
      leads.push_back(slot < members_.slots(l).last ? members_.link_at(l, slot) : kNoLink);
      ends_.insert(ends_.end(), {members_.satellite_of[l], cell});
      add_centre(pairs, scaled_rate(min_rate_[cell]));
    }
  }
  view.pairs = size_of(leads);
  for (Buffer<bool>* flags : {&usable_, &kept_}) flags->reserve(view.pairs);
  for (int p = 0; p < view.pairs; ++p) {
    usable_[p] = leads[p] != kNoLink;
    kept_[p] = usable_[p] && members_.links[leads[p]].kept;
  }
  variance_.assign(view.pairs, 0);
  if (view.directions) add_directions();
  view.ends = ends_.data();
  if (view.response) view.response = response_.data();
  view.cosines = cosines_.data();
  if (view.directions) view.directions = directions_.data();
  view.mean = mean_.data();
  view.variance = variance_.data();
  view.usable = usable_.at();
  view.kept = kept_.at();
  view.min_rate = min_rate_.data();
  view.max_links = max_links_.data();
  view.cells = nullptr;
  view.unit_w = members_.unit_w;
  view.noise_w = members_.unit_w * (view.response ? 1 : view.antennas);  // This makes the means the scaled amplitudes.
  return view;
}

// Adds the rate-weighted mean of some members' pairs.
void Cells::add_centre(const std::vector<int>& pairs, double cell_rate) {
  const FrameView& frame = members_.frame;
  const std::size_t antennas = frame.response ? frame.antennas : 0;
  response_.resize(response_.size() + antennas);
  Complex* response = response_.data() + response_.size() - antennas;
  double gain = 0, rate = 0, cosines[2] = {0, 0};
  for (int pair : pairs) {
    const std::size_t p = members_.pair_of[pair];
    const double weight = members_.rate[members_.receiver[pair]];
    rate += weight;
    gain += weight * members_.power_gain[pair];
    if (!frame.response) {
      for (const int axis : {0, 1}) cosines[axis] += weight * frame.cosines[2 * p + axis];
      continue;
    }
    const Complex* own = frame.response + p * antennas;
    const Complex in_phase =
        std::polar(weight / length_of(own, frame.antennas), std::arg(inner_product(own, response, frame.antennas)));
    for (std::size_t n = 0; n < antennas; ++n) response[n] += in_phase * own[n];
  }
  const double length = length_of(response, static_cast<int>(antennas));
  for (std::size_t n = 0; n < antennas; ++n) response[n] /= length;
  cosines_.insert(cosines_.end(), {cosines[0] / rate, cosines[1] / rate});
  mean_.push_back(std::sqrt(gain / cell_rate));
}

// Each member has axes of its own, so a cell takes all its directions from the member that sees the most satellites.
// Those that this member does not see are put behind it.
void Cells::add_directions() {
  const FrameView& frame = members_.frame;
  std::vector<int> guide(frame.users, -1);
  for (int u = 0; u < members_.users; ++u) {
    int& best = guide[frame.cells[members_.user_of[u]]];
    if (best < 0 || members_.heard_by(u).size() > members_.heard_by(best).size()) best = u;
  }
  for (std::size_t p = 0; p < mean_.size(); ++p) {
    const Range heard = members_.heard_by(guide[ends_[2 * p + 1]]);
    std::size_t pair = members_.pair_of[members_.heard_pairs[heard.first]];
    double sign = -1;
    for (int k : heard) {
      const std::size_t own = members_.pair_of[members_.heard_pairs[k]];
      if (frame.ends[2 * own] == ends_[2 * p]) pair = own, sign = 1;
    }
    for (int axis = 0; axis < 3; ++axis) directions_.push_back(sign * frame.directions[3 * pair + axis]);
  }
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

// The load is at least its tangent at any efficiencies E, which bounds a weighted mean of the members' efficiencies
// from below. The logarithm is concave, so that bounds a weighted mean of their SINRs. At the optimum E is in inverse
// proportion to the multiplier of the member's rate.
void Cells::relax(const std::vector<double>& multipliers, const Context* context, Problem& relaxed) const {
  relaxed = centres;
  std::vector<double> weights(members_.users);
  for (int c = 0; c < centres.users; ++c) {
    if (!centres.is_shared[c] || !centres.is_wanted(c)) continue;
    const auto multiplier = [&](int u) { return multipliers.empty() ? 1 : multipliers[u]; };
    double load = 0, slopes = 0, sum = 0, mean_efficiency = 0;
    for (int u : members_of(c)) load += members_.rate[u] * multiplier(u);
    const auto efficiency = [&](int u) { return std::clamp(load / multiplier(u), kLeastRate, 200.0); };
    double tangent = -1;
    for (int u : members_of(c)) {
      if (!members_.is_wanted(u)) continue;
      const double slope = members_.rate[u] / (efficiency(u) * efficiency(u));
      slopes += slope;
      tangent += 2 * slope * efficiency(u);
      mean_efficiency += slope * efficiency(u);
      sum += weights[u] = slope * std::exp(-efficiency(u));
    }
    // The last term is the gap in Jensen's inequality, which is 0 for equal efficiencies.
    const double rate = tangent / slopes - (mean_efficiency / slopes + std::log(sum / slopes));
    relaxed.rate[c] = std::max(rate * (1 - 1e-9) - 1e-15, kLeastRate);
    for (int u : members_of(c)) weights[u] /= sum;
  }
  std::vector<double> gains(members_.links.size());
  const auto is_relaxed = [&](const Link& link) {
    return centres.is_shared[link.user] && centres.is_wanted(link.user) && link.is_open();
  };
  for (int link = 0; link < size_of(centres.links); ++link) {
    if (!is_relaxed(centres.links[link])) continue;
    double gain = 0, least_scatter = kInfinity;
    for_each_share(link, [&](int share) {
      const Link& own = members_.links[share];
      gain += gains[share] = weights[own.user] * own.gain;
      least_scatter = std::min(least_scatter, own.variance / own.gain);
    });
    relaxed.links[link].gain = gain;
    relaxed.links[link].variance = least_scatter * gain;
  }
  if (!context) return;
  std::vector<PrincipalBeam> beams(context->workers->size());
  context->share_out(centres.satellites, 1, [&](int l, int member) {
    const int satellite = members_.links[lead_[centres.link_at(l, 0)]].satellite;
    std::vector<double> by_slot;
    for (int slot : members_.slots(satellite)) by_slot.push_back(gains[members_.link_at(satellite, slot)]);
    beams[member].load(members_, satellite);
    for (int slot : centres.slots(l)) {
      const int link = centres.link_at(l, slot);
      Link& own = relaxed.links[link];
      if (!is_relaxed(own)) continue;
      const double gain = beams[member].most_gain(members_.shared_beams[lead_[link]].slots, by_slot.data());
      own.variance *= gain / own.gain;
      own.gain = gain;
    }
  });
}

}  // namespace leofast::network
