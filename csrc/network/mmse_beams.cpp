#include "network/mmse_beams.hpp"

#include <numeric>
#include <stdexcept>

namespace leofast::network {
namespace {

constexpr double kMostWeight = 1e11;         // Past this, the cost of power is lost in rounding.
constexpr double kRoundedDown = 1 - 1.2e-7;  // It keeps a weight below the truth when it is stored as a float.
constexpr int kMostOrder = 8192;

// The mean square of the relative change in the weights. A user whose weight is too small to bend the beams counts for
// little.
double drift_between(const std::vector<float>& before, const std::vector<float>& now) {
  if (before.empty()) return kInfinity;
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
  pointing_.prepare(context);
  own_gains_.clear();
  for (const Problem::SharedBeam& beam : problem.shared_beams)
    own_gains_.insert(own_gains_.end(), beam.principal_gain, beam.principal_gain + 2);
  signal_found_at_.assign(problem.shared_beams.size(), 0);
  std::size_t gram_entries = 0;
  for (int l = 0; l < problem.satellites; ++l) {
    const std::size_t order =
        std::min(vectors_per_pair(problem) * problem.pairs_of(l).size(), response_dimension(problem));
    if (order > kMostOrder)
      throw std::invalid_argument(
          "a satellite has too many antennas for the number of users that hear it: the lesser of the two may be at "
          "most 8,192 with a Steering, and 4,096 with stored responses");
    satellites_[l].interference_factor.assign(problem.slots(l).size(), 1);
    for (const bool kept : {false, true})
      if (problem.slots(l, kept).size() > 0 && !problem.shares_beams())
        satellites_[l].costs_found_at[kept].assign(problem.pairs_of(l).size(), 0);
    if (problem.pairs_of(l).size() <= tuning::kAlwaysHeeded &&
        (gram_entries += order * order) <= tuning::kMostGramEntries)
      satellites_[l].gram = std::make_unique<SatelliteStep<double>::KeptGram>();
  }
}

void MmseBeams::weigh(int satellite, bool kept, const Multipliers& multipliers, const Request& request,
                      Weights& weights) const {
  const Problem& problem = *context_.problem;
  const Range pairs = problem.pairs_of(satellite);
  const double scale =
      request.is_matched() ? 0 : kRoundedDown / (problem.power_cost(kept) + multipliers.budget[satellite]);
  weights.resize(pairs.size());
  const std::vector<double>& power_gain = power_gains();
  for (int pair : pairs) {
    const double weight = scale * power_gain[pair] * multipliers.of(problem.receiver[pair], kept);
    weights[pair - pairs.first] = static_cast<float>(weight > 1e-30 ? std::min(weight, kMostWeight) : 0);
  }
}

// Lists the pairs that enter a satellite's factorisation. To leave out a listener of weight d raises the cost of the
// interference that it hears by only about the share d. Neighbours act together, so a cell's members are judged by
// their summed weight, and the weight that is left out in all is limited too.
void MmseBeams::choose_heeded(int l, const Weights& weights, const Request& request, Scratch& scratch) const {
  const Problem& problem = *context_.problem;
  const int pairs = size_of(weights), *receiver = &problem.receiver[problem.pairs_of(l).first];
  std::vector<double>& together = scratch.cell_weights;
  together.assign(weights.begin(), weights.end());
  for (int first = 0, last = 0; first < pairs && problem.shares_beams(); first = last) {
    double sum = 0;
    for (; last < pairs && problem.are_cellmates(receiver[first], receiver[last]); ++last) sum += weights[last];
    std::fill(together.begin() + first, together.begin() + last, sum);
  }
  for (int slot : problem.slots(l))
    if (request.finds_unit_costs || (*request.links)[problem.link_at(l, slot)]) together[slot] = kInfinity;
  const bool leaves_out = pairs > tuning::kAlwaysHeeded && stage::weak_listeners.is_on();
  double least = leaves_out ? tuning::kLeastWeightPerChange * std::sqrt(std::min(request.drift, most_drift_)) : 0;
  for (const double most_left_out = tuning::kMostLeftOut * least;; least /= 2) {
    double left_out = 0;
    for (int pair = 0; pair < pairs; ++pair) left_out += together[pair] < least ? weights[pair] : 0;
    if (left_out <= most_left_out) break;
  }
  scratch.heeded.clear();
  for (int pair = 0; pair < pairs; ++pair)
    if (together[pair] >= least) scratch.heeded.push_back(pair);
}

// The allowance for rounding adds to a beam's cost about its size times the root of the trace of B - I. A satellite
// with few listeners has too little arithmetic to save, and the long sums of a stored response would need a wide one.
bool MmseBeams::allows_single_precision(int l, const Weights& weights, const Request& request) const {
  const Problem& problem = *context_.problem;
  if (problem.pairs_of(l).size() <= tuning::kAlwaysHeeded || problem.frame.response) return false;
  const double added = single_precision_error(problem) * std::sqrt(std::reduce(weights.begin(), weights.end(), 1.0));
  return added <= std::min(request.rounding, tuning::kMostRounding) && stage::single_precision.is_on();
}

// How far the aims of a satellite's shared beams have moved, as the variance of the logarithmic change in the members'
// multipliers. The aim matters the less, the closer the members stand.
double MmseBeams::signal_drift(int l, const std::vector<int>& slots, const Multipliers& multipliers) const {
  const Problem& problem = *context_.problem;
  double worst = 0;
  for (int first = 0, last = 0; first < size_of(slots) && problem.shares_beams(); first = last) {
    const Problem::SharedBeam& beam = problem.shared_beams[problem.link_at(l, slots[first])];
    double sum = 0, squares = 0;
    for (; last < size_of(slots) && slots[last] < beam.slots.last; ++last) {
      const int link = problem.link_at(l, slots[last]);
      const double change = std::log(multipliers.signal[link] / signal_found_at_[link]);
      sum += change;
      squares += change * change;
    }
    worst = std::fmax(worst, (1 - beam.compactness) * (squares - sum * sum / (last - first)) / (last - first));
  }
  return worst;
}

// At the optimum a shared beam w has B w = sum_u e_u (d_u g_u + s_u g_u / |g_u|), over its members u. Here g_u is the
// member's gain, s_u its multiplier of signal, and d_u the part of its weight that is due to its mean, since B must not
// charge for that. The last beam's gains on the right-hand side give the next beam.
void MmseBeams::find_beams(int l, bool kept, const Weights& weights, const Multipliers& multipliers,
                           const Request& request, Scratch& scratch) {
  const Problem& problem = *context_.problem;
  const int width = vectors_per_pair(problem);
  const auto group = std::make_shared<BeamGroup>();
  group->on_slots = scratch.slots;
  scratch.own_gains.assign(problem.shares_beams() ? width * problem.slots(l).size() : 0, 0);
  for (int slot : scratch.slots) {
    const int link = problem.link_at(l, slot), lead_slot = problem.links[problem.lead(link)].slot;
    if (group->slots.empty() || group->slots.back() != lead_slot) group->slots.push_back(lead_slot);
    if (!problem.shares_beams()) continue;
    const Link& own = problem.links[link];
    const double signal = signal_found_at_[link] = multipliers.signal[link], gain = own_gain(link);
    const double size = request.is_matched() || !(signal > 0)
                            ? problem.rate[own.user]
                            : weights[slot] * own.gain / (own.gain + own.variance) * gain + signal;
    for (int part = 0; part < width; ++part)
      scratch.own_gains[width * slot + part] = gain > 0 ? size * own_gains_[2 * link + part] / gain : own.gain;
  }
  scratch.with_step([&](auto& step) {
    step.find_beams(*group, satellites_[l].interference_gains[kept],
                    problem.shares_beams() ? scratch.own_gains.data() : nullptr);
  });
  groups_[2 * l + kept] = group;
  for (int slot : scratch.slots)
    for (int part = 0; part < width && problem.shares_beams(); ++part)
      own_gains_[2 * problem.link_at(l, slot) + part] = scratch.own_gains[width * slot + part];
}

int MmseBeams::update(const Multipliers& multipliers, const Request& request) {
  const Problem& problem = *context_.problem;
  if (request.links && !pointing_.turn_to(*request.links)) return 0;
  std::atomic<int> steps{0};
  std::atomic<std::int64_t> heeded{0};  // A vector holds twice as many numbers in single precision.
  context_.share_out(problem.satellites, 1, [&](int satellite, int member) {
    if (!update_satellite(satellite, multipliers, request, member)) return;
    ++steps;
    heeded += size_of(scratch_[member].heeded) * (scratch_[member].is_single ? 1 : 2);
  });
  context_.progress->work += kWorkOfFactoring * static_cast<double>(heeded) / 2;
  return steps;
}

bool MmseBeams::update_satellite(int l, const Multipliers& multipliers, const Request& request, int member) {
  const Problem& problem = *context_.problem;
  Satellite& satellite = satellites_[l];
  Scratch& scratch = scratch_[member];
  std::vector<int>& slots = scratch.slots;
  const double drift = request.links && multipliers.budget[l] > 0 ? request.tight_drift : request.drift;
  const Weights* factored = nullptr;
  for (const bool kept : {false, true}) {
    const Range own_slots = problem.slots(l, kept);
    if (own_slots.size() == 0) continue;
    slots.clear();
    for (int slot : own_slots)
      if (request.links && (*request.links)[problem.link_at(l, slot)]) slots.push_back(slot);
    if (request.links && slots.empty() && !groups_[2 * l + kept]->slots.empty())
      groups_[2 * l + kept] = std::make_shared<const BeamGroup>();
    if (slots.empty() && !request.finds_unit_costs) continue;
    const Weights& now = scratch.weights[kept];
    weigh(l, kept, multipliers, request, scratch.weights[kept]);
    const auto is_close = [&](const Weights& before) {
      return drift_between(before, now) <= drift && (request.links || share_left(before, now) > 0.95);
    };
    const bool finds_beams =
        !slots.empty() && (slots != groups_[2 * l + kept]->on_slots || !is_close(satellite.beams_found_at[kept]) ||
                           satellite.roughness[kept] > tuning::kOutdatedDrift * request.drift ||
                           (!request.is_matched() && signal_drift(l, slots, multipliers) > drift));
    const bool finds_costs = request.finds_unit_costs && !is_close(satellite.costs_found_at[kept]);

    // New and kept links often have almost the same weights, and can then share one factorisation.
    if ((finds_beams || finds_costs) && !(factored && is_close(*factored))) {
      if (!factored) {
        scratch.step_in_single.begin(problem, l, nullptr, *context_.control, member);
        scratch.step_in_double.begin(problem, l, satellite.gram.get(), *context_.control, member);
      }
      choose_heeded(l, now, request, scratch);
      scratch.is_single = allows_single_precision(l, now, request);
      if (!scratch.with_step([&](auto& step) { return step.factor(now.data(), scratch.heeded); })) return false;
      factored = &now;
    }
    if (finds_beams) {
      find_beams(l, kept, *factored, multipliers, request, scratch);
      satellite.beams_found_at[kept] = *factored;
      satellite.roughness[kept] = scratch.heeded.size() < now.size() ? request.drift : 0;
    }
    if (finds_costs) {
      satellite.costs_found_at[kept].clear();
      if (!scratch.with_step([&](auto& step) {
            return step.find_interference_factors(own_slots, satellite.interference_factor.data());
          }))
        return false;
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
  for (int k = 0; k < size_of(groups); ++k) {
    first[k + 1] = first[k];
    for (int slot : groups[k]->slots)
      first[k + 1] += (amplitudes[problem.link_at(k / 2, slot)] != 0) * problem.frame.antennas;
  }
  Control unlimited;  // A plan is written even after the deadline.
  Context context = context_;
  context.control = &unlimited;
  context.share_out(size_of(groups), kSatellitesPerRun, [&](int k, int member) {
    scratch_[member].writer.write(problem, k / 2, *groups[k], amplitudes.data(), beams + first[k]);
  });
}

}  // namespace leofast::network
