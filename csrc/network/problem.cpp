#include "network/problem.hpp"

#include <numeric>

#include "base/scaling.hpp"

namespace leofast::network {
namespace {

// Counting sort of `items` by a key below `keys`. Returns where each key's items start.
template <class Item, class Key>
std::vector<int> sort_by(std::vector<Item>& items, int keys, const Key& key) {
  std::vector<int> first(keys + 1);
  std::vector<Item> sorted(items.size());
  for (const Item& item : items) ++first[key(item) + 1];
  std::partial_sum(first.begin(), first.end(), first.begin());
  std::vector<int> next = first;
  for (const Item& item : items) sorted[next[key(item)]++] = item;
  items.swap(sorted);
  return first;
}

}  // namespace

std::vector<int> inverse_of(const std::vector<int>& chosen, int count) {
  std::vector<int> position(count, -1);
  for (int k = 0; k < size_of(chosen); ++k) position[chosen[k]] = k;
  return position;
}

// The caller's pairs, scaled.
struct Problem::Survey {
  enum Role : char { kKeptLink, kNewLink, kListener, kRoles };

  explicit Survey(const FrameView& frame) : amplitude(frame.pairs), variance(frame.pairs), role(frame.pairs) {
    std::vector<double>& length = variance;
    std::fill(length.begin(), length.end(), std::sqrt(frame.antennas));
    for (int p = 0; p < frame.pairs && frame.response; ++p)
      length[p] = length_of(frame.response + static_cast<std::size_t>(p) * frame.antennas, frame.antennas);
    const double noise = std::sqrt(frame.noise_w), given_unit = frame.unit_w > 0 ? std::sqrt(frame.unit_w) : 1;
    for (int p = 0; p < frame.pairs; ++p) amplitude[p] = length[p] * std::abs(frame.mean[p]) / noise * given_unit;
    const double noise_w = frame.noise_w, unit = unit_w = frame.unit_w > 0 ? frame.unit_w : scale_amplitudes(amplitude);
    for (int p = 0; p < frame.pairs; ++p) variance[p] = scaled_variance(frame.variance[p], length[p], noise_w, unit);
    for (int p = 0; p < frame.pairs; ++p) {
      check_variance(variance[p]);
      const int l = frame.ends[2 * p], u = frame.ends[2 * p + 1];
      const bool is_link = frame.usable[p] && amplitude[p] > 0 && frame.min_rate[u] > 0 && frame.max_links[u] > 0 &&
                           frame.max_users[l] > 0 && frame.budget_w[l] / unit_w > 0 &&
                           (frame.kept[p] || frame.max_handovers[l] > 0);
      role[p] = !is_link ? kListener : frame.kept[p] ? kKeptLink : kNewLink;
    }
  }

  std::vector<double> amplitude, variance;
  std::vector<Role> role;
  double unit_w;
};

bool Problem::load(const FrameView& view, Control& control) {
  frame = view;
  if (control.should_stop()) return false;
  const Survey survey(frame);
  unit_w = survey.unit_w;
  choose_members(survey);
  if (control.should_stop() || !list_pairs(survey, control)) return false;
  scale_limits();
  return true;
}

void Problem::choose_members(const Survey& survey) {
  std::vector<double> satellite_key(frame.satellites), user_key(frame.users);
  for (int p = 0; p < frame.pairs; ++p) {
    if (survey.role[p] == Survey::kListener) continue;
    const int l = frame.ends[2 * p], u = frame.ends[2 * p + 1];
    satellite_key[l] += survey.amplitude[p];
    user_key[u] -= survey.amplitude[p] / frame.min_rate[u];
  }
  satellite_of.clear();
  user_of.clear();
  for (int l = 0; l < frame.satellites; ++l)
    if (satellite_key[l] > 0) satellite_of.push_back(l);
  for (int u = 0; u < frame.users; ++u)
    if (frame.min_rate[u] > 0) user_of.push_back(u);
  sort_falling(satellite_of, satellite_key);
  sort_falling(user_of, user_key);
  if (shares_beams()) sort_by(user_of, frame.users, [&](int u) { return frame.cells[u]; });
  satellites = size_of(satellite_of);
  users = size_of(user_of);
}

bool Problem::list_pairs(const Survey& survey, Control& control) {
  const std::vector<int> satellite_at = inverse_of(satellite_of, frame.satellites);
  const std::vector<int> user_at = inverse_of(user_of, frame.users);
  const auto satellite = [&](int p) { return satellite_at[frame.ends[2 * p]]; };
  const auto user = [&](int p) { return user_at[frame.ends[2 * p + 1]]; };
  // A pair carries its run through the sorts, as the caller's arrays would be far apart in memory.
  struct Listed {
    int pair, run;
  };
  std::vector<Listed> listed;
  listed.reserve(frame.pairs);
  for (int p = 0; p < frame.pairs; ++p)
    if (satellite(p) >= 0 && user(p) >= 0 && survey.amplitude[p] + survey.variance[p] > 0)
      listed.push_back({p, Survey::kRoles * satellite(p) + survey.role[p]});
  const std::vector<int> first = sort_by(listed, Survey::kRoles * satellites, [](Listed own) { return own.run; });
  if (control.should_stop()) return false;
  first_heard_ = sort_by(listed, users, [&](Listed own) { return user(own.pair); });
  if (control.should_stop()) return false;

  const int pairs = size_of(listed);
  for (auto* values : {&pair_of, &receiver, &heard_pairs}) values->resize(pairs);
  std::vector<int> next = first;
  for (int u = 0; u < users; ++u) {
    for (int k : heard_by(u)) {
      const int pair = heard_pairs[k] = next[listed[k].run]++;
      pair_of[pair] = listed[k].pair;
      receiver[pair] = u;
    }
  }
  power_gain.resize(pairs);
  for (int pair = 0; pair < pairs; ++pair) {
    const int p = pair_of[pair];
    power_gain[pair] = survey.amplitude[p] * survey.amplitude[p] + survey.variance[p];
  }
  if (control.should_stop()) return false;

  first_pair_.assign(satellites + 1, pairs);
  first_slot_.assign(satellites + 1, 0);
  kept_slots_.resize(satellites);
  std::vector<int> link_pairs;
  for (int l = 0; l < satellites; ++l) {
    const int* own = &first[Survey::kRoles * l];
    first_pair_[l] = own[Survey::kKeptLink];
    kept_slots_[l] = own[Survey::kNewLink] - first_pair_[l];
    for (int pair = first_pair_[l]; pair < own[Survey::kListener]; ++pair) link_pairs.push_back(pair);
    first_slot_[l + 1] = size_of(link_pairs);
  }
  first_link_ = sort_by(link_pairs, users, [&](int pair) { return receiver[pair]; });
  slot_links_.resize(link_pairs.size());
  links.clear();
  for (int pair : link_pairs) {
    const int p = pair_of[pair], l = satellite(p), slot = pair - first_pair_[l];
    slot_links_[first_slot_[l] + slot] = size_of(links);
    links.push_back({l, user(p), slot, frame.kept[p], survey.amplitude[p] * survey.amplitude[p], survey.variance[p]});
  }
  return true;
}

std::vector<int> Problem::slack_left_by(const Schedule& schedule) const {
  std::vector<int> slack = capacity;
  for (int link = 0; link < size_of(links); ++link)
    if (schedule[link]) occupy(link, 1, slack);
  return slack;
}

double Problem::lone_multiplier(int user) const {
  double gain = 0;
  for (int link : links_of(user)) gain = std::max(gain, links[link].gain);
  return std::expm1(rate[user] / share[0]) / gain;
}

void Problem::scale_limits() {
  const auto at_most = [](double limit, Range range) {
    return static_cast<int>(std::min<double>(limit, range.size()));
  };
  rate.resize(users);
  most_links.resize(users);
  terminals.assign(users, 1);
  is_shared.assign(users, false);
  for (int u = 0; u < users; ++u) {
    rate[u] = scaled_rate(frame.min_rate[user_of[u]]);
    most_links[u] = at_most(frame.directions ? 1 : frame.max_links[user_of[u]], links_of(u));
  }
  budget.resize(satellites);
  capacity.resize(capacity_constraints());
  most_radiated = 0;
  bool any_kept = false, any_new = false;
  for (int l = 0; l < satellites; ++l) {
    budget[l] = scaled_budget(frame.budget_w[satellite_of[l]], unit_w);
    most_radiated += budget[l] < kMostBudget ? budget[l] : kInfinity;
    capacity[l] = at_most(frame.max_users[satellite_of[l]], slots(l));
    capacity[handover_constraint(l)] = at_most(frame.max_handovers[satellite_of[l]], slots(l, false));
    any_kept |= slots(l, true).size() > 0;
    any_new |= slots(l, false).size() > 0;
  }
  const double fraction = frame.handover_fraction;
  handover = scaled_fee(frame.handover_w, unit_w);
  new_link_cost = 1 - fraction;
  coherence = std::exp(-frame.phase_error_rad * frame.phase_error_rad);
  two_segments = any_kept && any_new && fraction > 0;
  share[0] = any_new ? 1 - fraction : 1;
  share[1] = 1 - share[0];
}

}  // namespace leofast::network
