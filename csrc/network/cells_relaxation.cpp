// The lone users that stand for the cells in the lower bound and in proofs of infeasibility.
#include "base/scaling.hpp"
#include "network/cells.hpp"
#include "network/principal_beam.hpp"

namespace leofast::network {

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
