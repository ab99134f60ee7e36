#include "network/mmse_beams.hpp"

#include <stdexcept>

namespace leofast::network {
namespace {

constexpr double kMostWeight = 1e11;         // Past this, the cost of power is lost in rounding.
constexpr double kRoundedDown = 1 - 1.2e-7;  // It keeps a weight below the truth when it is stored as a float.
constexpr int kMostOrder = 8192;

// The mean square of the relative change in the weights. A user whose weight is too small to bend the beams counts for
// little.
double drift_between(const std::vector<float>& before, const std::vector<float>& now) {
  if (before.size() != now.size()) return kInfinity;
  double change = 0, total = 0;
  for (std::size_t k = 0; k < now.size(); ++k) {
    const double mean = 0.5 * before[k] + 0.5 * now[k], difference = static_cast<double>(now[k]) - before[k];
    const double per_mean = 1 / ((1 + mean) * mean + 1e-300);
    change += difference * difference * per_mean;
    total += mean * mean * per_mean;
  }
  return change / std::max(total, 1.0);
}

// The largest share of the earlier weights, up to 1, that none of the present weights is below.
double share_left(const std::vector<float>& before, const std::vector<float>& now) {
  double share = 1;
  for (std::size_t k = 0; k < before.size(); ++k)
    if (now[k] < share * before[k]) share = static_cast<double>(now[k]) / before[k];
  return share;
}

}  // namespace

void MmseBeams::prepare(const Context& context) {
  context_ = context;
  const Problem& problem = *context.problem;
  satellites_.clear();
  satellites_.resize(problem.satellites);
  scratch_.resize(context.workers->size());
  groups_.assign(2 * problem.satellites, std::make_shared<const BeamGroup>());
  unit_costs_.resize(problem.links.size());
  for (int link = 0; link < size_of(unit_costs_); ++link)
    unit_costs_[link] = problem.power_cost(problem.links[link].kept);
  std::size_t gram_entries = 0;
  for (int l = 0; l < problem.satellites; ++l) {
    const std::size_t order = SatelliteStep::order(problem, l);
    if (order > kMostOrder)
      throw std::invalid_argument(
          "a satellite has too many antennas for the number of users that hear it: the lesser of the two may be at "
          "most 8,192 with a Steering, and 4,096 with stored responses");
    satellites_[l].interference_factor.assign(problem.slots(l).size(), 1);
    for (const bool kept : {false, true})
      if (problem.slots(l, kept).size() > 0) satellites_[l].costs_found_at[kept].assign(problem.pairs_of(l).size(), 0);
    if (SatelliteStep::uses_gram(problem, l) && (gram_entries += order * order) <= tuning::kMostGramEntries)
      satellites_[l].gram = std::make_unique<SatelliteStep::KeptGram>();
  }
}

void MmseBeams::weigh(int satellite, bool kept, const Multipliers& multipliers, Weights& weights) const {
  const Problem& problem = *context_.problem;
  const Range pairs = problem.pairs_of(satellite);
  const double scale = kRoundedDown / (problem.power_cost(kept) + multipliers.budget[satellite]);
  weights.resize(pairs.size());
  for (int pair : pairs) {
    const double weight = scale * problem.power_gain[pair] * multipliers.of(problem.receiver[pair], kept);
    weights[pair - pairs.first] = static_cast<float>(weight > 1e-30 ? std::min(weight, kMostWeight) : 0);
  }
}

int MmseBeams::update(const Multipliers& multipliers, const Request& request) {
  const Problem& problem = *context_.problem;
  std::atomic<int> steps{0};
  context_.share_out(problem.satellites, 1, [&](int satellite, int member) {
    steps += update_satellite(satellite, multipliers, request, member);
  });
  context_.progress->work += kWorkOfFactoring * steps * size_of(problem.receiver) / std::max(problem.satellites, 1);
  return steps;
}

bool MmseBeams::update_satellite(int l, const Multipliers& multipliers, const Request& request, int member) {
  const Problem& problem = *context_.problem;
  Satellite& satellite = satellites_[l];
  auto& [step, weights, slots] = scratch_[member];
  const double drift = request.links && multipliers.budget[l] > 0 ? request.tight_drift : request.drift;
  const Weights* factored = nullptr;
  for (const bool kept : {false, true}) {
    const Range own_slots = problem.slots(l, kept);
    if (own_slots.size() == 0) continue;
    const Weights& now = weights[kept];
    weigh(l, kept, multipliers, weights[kept]);
    const auto is_close = [&](const Weights& before) {
      return drift_between(before, now) <= drift && (request.links || share_left(before, now) > 0.95);
    };
    slots.clear();
    for (int slot : own_slots)
      if (request.links && (*request.links)[problem.link_at(l, slot)]) slots.push_back(slot);
    const bool finds_beams = request.links && (slots != groups_[2 * l + kept]->slots ||
                                               (!slots.empty() && !is_close(satellite.beams_found_at[kept])));
    const bool finds_costs = request.finds_unit_costs && !is_close(satellite.costs_found_at[kept]);

    // New and kept links often have almost the same weights, and can then share one factorisation.
    if ((finds_beams || finds_costs) && !(factored && is_close(*factored))) {
      if (!factored && !step.load(problem, l, satellite.gram.get(), *context_.control, member)) return false;
      if (!step.factor(now.data())) return false;
      factored = &now;
    }
    if (finds_beams) {
      const auto group = std::make_shared<BeamGroup>();
      group->slots = slots;
      step.find_beams(*group, satellite.interference_gains[kept]);
      groups_[2 * l + kept] = group;
      satellite.beams_found_at[kept] = *factored;
    }
    if (finds_costs) {
      satellite.costs_found_at[kept].clear();
      if (!step.find_interference_factors(own_slots, satellite.interference_factor.data())) return false;
      satellite.costs_found_at[kept] = *factored;
    }
    if (!request.finds_unit_costs) continue;
    // An interference factor is concave and increasing in the weights, so scaling it by the share that is left gives a
    // sure lower value, which the bound needs. The search takes it as it is.
    const double share = request.links ? 1 : share_left(satellite.costs_found_at[kept], now);
    for (int slot : own_slots)
      unit_costs_[problem.link_at(l, slot)] =
          (problem.power_cost(kept) + multipliers.budget[l]) * (1 + share * (satellite.interference_factor[slot] - 1));
  }
  return factored;
}

void MmseBeams::write_beams(const BeamGroups& groups, const std::vector<double>& amplitudes, Complex* beams) {
  const Problem& problem = *context_.problem;
  std::vector<std::size_t> first(groups.size() + 1);
  for (std::size_t k = 0; k < groups.size(); ++k)
    first[k + 1] = first[k] + groups[k]->slots.size() * problem.frame.antennas;
  Control unlimited;  // A plan is written even after the deadline.
  Context context = context_;
  context.control = &unlimited;
  context.share_out(size_of(groups), kSatellitesPerRun, [&](int k, int member) {
    scratch_[member].step.write_beams(problem, k / 2, *groups[k], amplitudes.data(), beams + first[k]);
  });
}

}  // namespace leofast::network
