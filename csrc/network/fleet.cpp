#include "network/fleet.hpp"

#include <stdexcept>

namespace leofast::network {
namespace {

constexpr double kMostWeight = 1e11;         // past this the cost of power is lost in rounding
constexpr double kRoundedDown = 1 - 1.2e-7;  // keeps a weight below the truth as a float
constexpr int kMostOrder = 8192;

// The mean square of the relative change, in which a listener counts by how much it is in the way.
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

// The largest share, up to all, of the earlier weights that the present ones still cover.
double share_left(const std::vector<float>& before, const std::vector<float>& now) {
  double share = 1;
  for (std::size_t k = 0; k < before.size(); ++k)
    if (now[k] < share * before[k]) share = static_cast<double>(now[k]) / before[k];
  return share;
}

}  // namespace

void Fleet::prepare(const Context& context) {
  context_ = context;
  const Problem& problem = *context.problem;
  satellites_.clear();
  satellites_.resize(problem.satellites);
  scratch_.resize(context.workers->size());
  aims_.assign(2 * problem.satellites, std::make_shared<const Aim>());
  leaks_.resize(problem.links.size());
  for (int link = 0; link < size_of(leaks_); ++link) leaks_[link] = problem.power_cost(problem.links[link].kept);
  std::size_t gram_entries = 0;
  for (int l = 0; l < problem.satellites; ++l) {
    const std::size_t order = SatelliteStep::order(problem, l);
    if (order > kMostOrder)
      throw std::invalid_argument(
          "a satellite has too many antennas for the number of users that hear it: the lesser of the two may be at "
          "most 8,192 with a Steering, and 4,096 with stored responses");
    satellites_[l].hindrance.assign(problem.slots(l).size(), 1);
    for (const bool kept : {false, true})
      if (problem.slots(l, kept).size() > 0) satellites_[l].surveyed_at[kept].assign(problem.pairs_of(l).size(), 0);
    if (SatelliteStep::uses_gram(problem, l) && (gram_entries += order * order) <= tuning::kMostGramEntries)
      satellites_[l].gram = std::make_unique<SatelliteStep::KeptGram>();
  }
}

void Fleet::weigh(int satellite, bool kept, const Prices& prices, Weights& weights) const {
  const Problem& problem = *context_.problem;
  const Range pairs = problem.pairs_of(satellite);
  const double scale = kRoundedDown / (problem.power_cost(kept) + prices.budget[satellite]);
  weights.resize(pairs.size());
  for (int pair : pairs) {
    const double weight = scale * problem.power_gain[pair] * prices.of(problem.listener[pair], kept);
    weights[pair - pairs.first] = static_cast<float>(weight > 1e-30 ? std::min(weight, kMostWeight) : 0);
  }
}

int Fleet::renew(const Prices& prices, const Request& request) {
  const Problem& problem = *context_.problem;
  std::atomic<int> steps{0};
  context_.share_out(problem.satellites, 1,
                     [&](int satellite, int member) { steps += renew_satellite(satellite, prices, request, member); });
  context_.progress->work += kWorkOfFactoring * steps * size_of(problem.listener) / std::max(problem.satellites, 1);
  return steps;
}

bool Fleet::renew_satellite(int l, const Prices& prices, const Request& request, int member) {
  const Problem& problem = *context_.problem;
  Satellite& satellite = satellites_[l];
  auto& [step, weights, slots] = scratch_[member];
  const double drift = request.links && prices.budget[l] > 0 ? request.tight_drift : request.drift;
  const Weights* factored = nullptr;
  for (const bool kept : {false, true}) {
    const Range own_slots = problem.slots(l, kept);
    if (own_slots.size() == 0) continue;
    const Weights& now = weights[kept];
    weigh(l, kept, prices, weights[kept]);
    const auto is_close = [&](const Weights& before) {
      return drift_between(before, now) <= drift && (request.links || share_left(before, now) > 0.95);
    };
    slots.clear();
    for (int slot : own_slots)
      if (request.links && (*request.links)[problem.link_at(l, slot)]) slots.push_back(slot);
    const bool aims = request.links &&
                      (slots != aims_[2 * l + kept]->slots || (!slots.empty() && !is_close(satellite.aimed_at[kept])));
    const bool surveys = request.finds_leaks && !is_close(satellite.surveyed_at[kept]);

    // The two kinds of link often see all but the same weights, and then share a factor.
    if ((aims || surveys) && !(factored && is_close(*factored))) {
      if (!factored && !step.load(problem, l, satellite.gram.get(), *context_.control, member)) return false;
      if (!step.factor(now.data())) return false;
      factored = &now;
    }
    if (aims) {
      const auto aim = std::make_shared<Aim>();
      aim->slots = slots;
      step.find_beams(*aim, satellite.spill[kept]);
      aims_[2 * l + kept] = aim;
      satellite.aimed_at[kept] = *factored;
    }
    if (surveys) {
      satellite.surveyed_at[kept].clear();
      if (!step.find_hindrances(own_slots, satellite.hindrance.data())) return false;
      satellite.surveyed_at[kept] = *factored;
    }
    if (!request.finds_leaks) continue;
    // A hindrance is concave and rising in the weights. The search wants its likely value, the bound a sure one.
    const double share = request.links ? 1 : share_left(satellite.surveyed_at[kept], now);
    for (int slot : own_slots)
      leaks_[problem.link_at(l, slot)] =
          (problem.power_cost(kept) + prices.budget[l]) * (1 + share * (satellite.hindrance[slot] - 1));
  }
  return factored;
}

void Fleet::write_beams(const Aims& aims, const std::vector<double>& amplitudes, Complex* beams) {
  const Problem& problem = *context_.problem;
  std::vector<std::size_t> first(aims.size() + 1);
  for (std::size_t k = 0; k < aims.size(); ++k)
    first[k + 1] = first[k] + aims[k]->slots.size() * problem.frame.antennas;
  Control unlimited;  // a plan is written even after the deadline
  Context context = context_;
  context.control = &unlimited;
  context.share_out(size_of(aims), kSatellitesPerRun, [&](int k, int member) {
    scratch_[member].step.write_beams(problem, k / 2, *aims[k], amplitudes.data(), beams + first[k]);
  });
}

}  // namespace leofast::network
