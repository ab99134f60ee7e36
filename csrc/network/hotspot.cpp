#include "network/hotspot.hpp"

namespace leofast::network {

Hotspot::Hotspot(const Cells& cells, const Schedule& links, const std::vector<char>& is_overloaded)
    : cells_(cells), whole_(cells.centres), is_inside_(is_overloaded) {
  std::vector<char> is_near(whole_.satellites);
  for (const Link& link : whole_.links) is_near[link.satellite] |= is_overloaded[link.user];
  for (int link = 0; link < size_of(links); ++link)
    is_inside_[whole_.links[link].user] |= links[link] && is_near[whole_.links[link].satellite];
  size_ = static_cast<int>(std::count(is_inside_.begin(), is_inside_.end(), true));
}

FrameView Hotspot::frame(const Solution& miss) {
  const Problem& members = cells_.members();
  FrameView view = members.frame;
  min_rate_.assign(view.users, 0);
  for (int c = 0; c < whole_.users; ++c)
    for (int u : cells_.members_of(c))
      min_rate_[members.user_of[u]] = is_inside_[c] * view.min_rate[members.user_of[u]];
  max_users_.assign(view.max_users, view.max_users + view.satellites);
  max_handovers_.assign(view.max_handovers, view.max_handovers + view.satellites);
  budget_w_.assign(view.budget_w, view.budget_w + view.satellites);
  for (int link = 0; link < size_of(whole_.links); ++link) {
    const Link& own = whole_.links[link];
    if (!miss.links[link] || is_inside_[own.user]) continue;
    const int l = whole_.satellite_of[own.satellite];
    max_users_[l] -= 1;
    max_handovers_[l] -= !own.kept;
    budget_w_[l] = std::max(budget_w_[l] - miss.powers[link] * whole_.unit_w, 0.0);
  }
  view.min_rate = min_rate_.data();
  view.max_users = max_users_.data();
  view.max_handovers = max_handovers_.data();
  view.budget_w = budget_w_.data();
  return view;
}

// Both frames have the same pairs, and so the same unit of power.
void Hotspot::copy_into(const Problem& part, const Solution& plan, Solution& miss) const {
  const std::vector<int> user_at = inverse_of(whole_.user_of, whole_.frame.users);
  const std::vector<int> satellite_at = inverse_of(whole_.satellite_of, whole_.frame.satellites);
  for (int k = 0; k < part.users; ++k) {
    const int u = user_at[part.user_of[k]];
    miss.users[u] = plan.users[k];
    for (const bool kept : {false, true}) miss.multipliers.of(u, kept) = plan.multipliers.of(k, kept);
    for (int link : whole_.links_of(u)) {
      miss.links[link] = false;
      for (int theirs : part.links_of(k))
        if (plan.links[theirs] &&
            satellite_at[part.satellite_of[part.links[theirs].satellite]] == whole_.links[link].satellite)
          miss.links[link] = true;
    }
  }
  for (int l = 0; l < part.satellites; ++l)
    miss.multipliers.budget[satellite_at[part.satellite_of[l]]] = plan.multipliers.budget[l];
}

}  // namespace leofast::network
