// The frame in which each cell is one user at its centre.
#include "base/scaling.hpp"
#include "network/cells.hpp"
#include "network/responses.hpp"

namespace leofast::network {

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

}  // namespace leofast::network
