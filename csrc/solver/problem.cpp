#include "solver/problem.hpp"

#include "base/scaling.hpp"

namespace leofast {

void Problem::load(const FrameView& frame, Use use) {
  frame_ = frame;
  const int pairs = frame.satellites * frame.users;
  length_.resize(pairs);
  amplitude_.resize(pairs);
  for (int p = 0; p < pairs; ++p) {
    length_[p] = length_of(frame.response + static_cast<std::size_t>(p) * frame.antennas, frame.antennas);
    amplitude_[p] = length_[p] * frame.mean[p] / std::sqrt(frame.noise_w);
  }
  unit_w = scale_amplitudes(amplitude_);
  root_unit_w_ = std::sqrt(unit_w);
  sort_by_gain();
  scale_links(use);
}

void Problem::sort_by_gain() {
  satellite_of.clear();
  user_of.clear();
  key_.assign(frame_.satellites, 0);
  for (int l = 0; l < frame_.satellites; ++l) {
    satellite_of.push_back(l);
    for (int u = 0; u < frame_.users; ++u) key_[l] += std::abs(amplitude_[l * frame_.users + u]);
  }
  sort_falling(satellite_of, key_);
  key_.assign(frame_.users, 0);
  for (int u = 0; u < frame_.users; ++u) {
    if (!(frame_.min_rate[u] > 0)) continue;
    user_of.push_back(u);
    for (int l : satellite_of) key_[u] -= std::abs(amplitude_[l * frame_.users + u]) / frame_.min_rate[u];
  }
  sort_falling(user_of, key_);
  satellites = size_of(satellite_of);
  users = size_of(user_of);
  padded_users = round_to_even(users);
}

void Problem::load_part(const Problem& whole, const std::vector<int>& chosen) {
  frame_ = whole.frame_;
  length_ = whole.length_;
  amplitude_ = whole.amplitude_;
  unit_w = whole.unit_w;
  root_unit_w_ = whole.root_unit_w_;
  satellite_of = whole.satellite_of;
  satellites = whole.satellites;
  user_of.clear();
  for (int u : chosen) user_of.push_back(whole.user_of[u]);
  users = size_of(user_of);
  padded_users = round_to_even(users);
  scale_links(Use::kPlanning);
  const std::size_t entries = row_start(padded_users);
  grams_.reserve(batches_of(satellites) * entries);
  for (int batch = 0; batch < batches_of(satellites); ++batch) {
    Cx* own = grams_.at(batch * entries);
    for (int u = 0; u < users; ++u)
      for (int v = 0; v <= u; ++v) *own++ = entry(whole.gram(batch), chosen[u], chosen[v]);
    std::fill_n(own, entries - row_start(users), Cx{});
  }
}

void Problem::set_counts(Use use) {
  const auto at_most = [](double limit, int most) { return static_cast<int>(std::min<double>(limit, most)); };
  max_users.resize(satellites);
  max_links.resize(users);
  capacity.resize(2 * satellites);
  limits_links = limits_handovers = false;
  for (int l = 0; l < satellites; ++l) {
    max_users[l] = frame_.max_users[satellite_of[l]];
    capacity[l] = at_most(max_users[l], users);
    capacity[satellites + l] = at_most(frame_.max_handovers[satellite_of[l]], capacity[l]);
    limits_handovers |= use == Use::kPlanning && capacity[satellites + l] < capacity[l];
  }
  if (!limits_handovers) capacity.resize(satellites);
  for (int u = 0; u < users; ++u) {
    max_links[u] = use == Use::kPlanning ? at_most(frame_.max_links[user_of[u]], satellites) : satellites;
    limits_links |= max_links[u] < satellites;
  }
}

void Problem::scale_links(Use use) {
  mean.resize(satellites * users);
  variance.resize(satellites * users);
  budget.resize(satellites);
  set_counts(use);
  rate.resize(users);
  usable.assign(users, {});
  kept.assign(users, {});
  for (int u = 0; u < users; ++u) rate[u] = scaled_rate(frame_.min_rate[user_of[u]]);
  bool any_new = any_kept = false;
  most_radiated = 0;
  for (int l = 0; l < satellites; ++l) {
    const double full_budget = frame_.budget_w[satellite_of[l]] / unit_w;
    const bool has_power = full_budget > 0;
    budget[l] = scaled_budget(frame_.budget_w[satellite_of[l]], unit_w);
    bool in_use = false;
    for (int u = 0; u < users; ++u) {
      const int p = callers_pair(l, u);
      mean[pair(l, u)] = amplitude_[p];
      variance[pair(l, u)] = scaled_variance(frame_.variance[p], length_[p], frame_.noise_w, unit_w);
      check_variance(variance[pair(l, u)]);
      const bool is_forbidden = capacity[l] == 0 || max_links[u] == 0 ||
                                (limits_handovers && !frame_.kept[p] && capacity[satellites + l] == 0);
      if (!frame_.usable[p] || !has_power || (use == Use::kPlanning && is_forbidden)) continue;
      in_use = true;
      usable[u] = usable[u].with(l);
      if (frame_.kept[p]) kept[u] = kept[u].with(l);
      (frame_.kept[p] ? any_kept : any_new) = true;
    }
    if (in_use) most_radiated += full_budget > kMostBudget ? kInfinity : budget[l];
  }
  const double fraction = frame_.handover_fraction;
  handover = scaled_fee(frame_.handover_w, unit_w);
  new_link_cost = 1 - fraction;
  const bool merged = use == Use::kPlanning && (!any_new || fraction == 0);
  two_segments = any_kept && !merged;
  share[0] = merged ? 1 : 1 - fraction;
  share[1] = 1 - share[0];
}

double Problem::fee_over_budget() const {
  SatelliteSet in_use;
  for (SatelliteSet links : usable) in_use = in_use | links;
  double least_budget = kInfinity;
  for (int l : in_use) least_budget = std::min(least_budget, budget[l]);
  return handover / least_budget;
}

bool Problem::compute_grams(Control& control) {
  const int antennas = frame_.antennas, width = batches_of(antennas), entries = row_start(padded_users);
  grams_.reserve(static_cast<std::size_t>(batches_of(satellites)) * entries);
  unit_responses_.reserve(static_cast<std::size_t>(users) * width);
  for (int l = 0; l < satellites; ++l) {
    Cx* gram = grams_.at(static_cast<std::size_t>(l / kLanes) * entries);
    if (l % kLanes == 0) std::fill_n(gram, entries, Cx{});
    for (int u = 0; u < users; ++u) {
      if (u % 16 == 0 && control.should_stop()) return false;
      const int p = callers_pair(l, u);
      const Complex* response = frame_.response + static_cast<std::size_t>(p) * antennas;
      const Vec scale = splat(length_[p] > 0 ? 1 / length_[p] : 0);
      Cx* own = unit_responses_.at(u * width);
      for (int k = 0; k < width; ++k) {
        Cx part{};
        if ((k + 1) * kLanes <= antennas)
          for (int lane = 0; lane < kLanes; ++lane) part.set(lane, response[k * kLanes + lane]);
        else
          for (int n = k * kLanes; n < antennas; ++n) part.set(n % kLanes, response[n]);
        own[k] = scale * part;
      }
      for (int v = 0; v <= u; ++v) {
        const Cx* other = unit_responses_.at(v * width);
        Cx sum{};
        for (int k = 0; k < width; ++k) sum = add_times_conj(sum, own[k], other[k]);
        gram[row_start(u) + v].set(l % kLanes, {sum_lanes(sum.re), v == u ? 0 : sum_lanes(sum.im)});
      }
    }
  }
  return true;
}

void Problem::add_to_beam(int satellite, int user, int along, Complex coefficient, Complex* beams) const {
  const std::size_t antennas = frame_.antennas;
  const int p = callers_pair(satellite, along);
  if (length_[p] == 0) return;
  const Complex weight = coefficient * (root_unit_w_ / length_[p]);
  double* __restrict beam = reinterpret_cast<double*>(beams + callers_pair(satellite, user) * antennas);
  const double* __restrict response = reinterpret_cast<const double*>(frame_.response + p * antennas);
  for (std::size_t n = 0; n < 2 * antennas; n += 2) {
    beam[n] += weight.real() * response[n] + weight.imag() * response[n + 1];
    beam[n + 1] += weight.imag() * response[n] - weight.real() * response[n + 1];
  }
}

Complex Problem::overlap(int satellite, int user, int other) const {
  const std::size_t antennas = frame_.antennas;
  const int p = callers_pair(satellite, user), q = callers_pair(satellite, other);
  if (length_[p] == 0 || length_[q] == 0) return 0;
  const Complex *a = frame_.response + p * antennas, *b = frame_.response + q * antennas;
  Cx sum{};
  std::size_t n = 0;
  for (; n + kLanes <= antennas; n += kLanes) {
    Cx left, right;
    for (int lane = 0; lane < kLanes; ++lane) left.set(lane, a[n + lane]), right.set(lane, b[n + lane]);
    sum = add_times_conj(sum, left, right);
  }
  Complex total = {sum_lanes(sum.re), sum_lanes(sum.im)};
  for (; n < antennas; ++n) total += a[n] * std::conj(b[n]);
  return total / length_[p] / length_[q];
}

}  // namespace leofast
