// The four steps of one sweep, each of which reads and writes one satellite or one user.
#include "network/power_control.hpp"

namespace leofast::network {
namespace {

// The gains of a large network do not fit in the caches, and the CPU does not look beyond a page by itself.
constexpr int kGainsAhead = 1024;

}  // namespace

// The squared mean that adds coherently.
double PowerControl::heard_mean(int link, int segment) const {
  const Problem& problem = *context_.problem;
  const Link& own = problem.links[link];
  return own.gain * (streams_[own.user].anchor[segment] == link ? 1 : problem.coherence);
}

// A link's unit cost, plus what its user pays for hearing the link's own scatter and phase errors.
double PowerControl::full_unit_cost(int link) const {
  const Link& own = context_.problem->links[link];
  const double in_main = multipliers.of(own.user, false), in_handover = multipliers.of(own.user, own.kept) - in_main;
  return unit_cost_[link] + in_main * (own.gain - heard_mean(link, 0) + own.variance) +
         in_handover * (own.gain - heard_mean(link, 1) + own.variance);
}

// The virtual uplink: what each of a satellite's beams costs at the present multipliers, for a gain of 1 at its user.
void PowerControl::update_unit_costs(int satellite, int member) {
  const Problem& problem = *context_.problem;
  const Range pairs = problem.pairs_of(satellite);
  const int rows = padded<float>(pairs.size()) / kStrip<double>;
  const std::vector<double>& power_gain = mmse_beams_->power_gains();
  Strip<double>& weights = scratch_[member];
  grow(weights, rows);
  for (const bool kept : {false, true}) {
    const BeamGroup& group = *mmse_beams_->groups()[2 * satellite + kept];
    if (group.slots.empty()) continue;
    weights[rows - 2] = weights[rows - 1] = {};
    double* weight = &weights[0][0];
    for (int pair : pairs) *weight++ = power_gain[pair] * multipliers.of(problem.receiver[pair], kept);
    const float* interference_gains = mmse_beams_->interference_gains(satellite, kept).data();
    for (int beam = 0; beam < size_of(group.slots); ++beam) {
      Row<double> caused{};
      Row<double> odd{};
      for (int row = 0; row < rows; row += 2, interference_gains += kStrip<float>) {
        prefetch(interference_gains, kGainsAhead);
        caused.add(weights[row], widened(interference_gains));
        odd.add(weights[row + 1], widened(interference_gains + kStrip<double>));
      }
      caused.add(1, odd);
      unit_cost_[problem.link_at(satellite, group.slots[beam])] =
          (problem.power_cost(kept) + multipliers.budget[satellite]) * group.power[beam] + caused.sum();
    }
  }
}

// The summed gains per cost of a batch of users, as a matrix over the two segments.
Hermitian2x2 PowerControl::gain_per_cost_of(const int* batch, int count) {
  const Problem& problem = *context_.problem;
  Hermitian2x2 gain_per_cost{};
  for (int lane = 0; lane < kLanes; ++lane) {
    for (int k : on(batch[std::min(lane, count - 1)])) {
      const int link = on_[k];
      const double per_unit_cost = portion_[link] = 1 / full_unit_cost(link), all = heard_mean(link, 0) * per_unit_cost;
      lanes(gain_per_cost.first)[lane] += all;
      if (!problem.is_always_on(problem.links[link])) continue;
      const double always_on = heard_mean(link, 1) * per_unit_cost;
      lanes(gain_per_cost.second)[lane] += always_on;
      lanes(gain_per_cost.cross.re)[lane] += all == always_on ? all : std::sqrt(all) * std::sqrt(always_on);
    }
  }
  return gain_per_cost;
}

// Splits each user's signal over its links and segments at the least cost, one user per lane.
void PowerControl::split_signals(const int* batch, int count, double margin) {
  const Problem& problem = *context_.problem;
  const Hermitian2x2 gain_per_cost = gain_per_cost_of(batch, count);
  Vec rate, noise[kSegments];
  for (int lane = 0; lane < kLanes; ++lane) {
    const int u = batch[std::min(lane, count - 1)];
    lanes(rate)[lane] = problem.rate[u];
    for (int s = 0; s < kSegments; ++s) lanes(noise[s])[lane] = users[u].noise[s] * (1 + margin);
  }
  const SignalCost best = signal_cost(gain_per_cost, rate, problem.share, noise, margin / 100);
  for (int lane = 0; lane < count; ++lane) {
    const int u = batch[lane];
    Stream& stream = streams_[u];
    const double drive[kSegments] = {lanes(best.coefficient[0].re)[lane], lanes(best.coefficient[1].re)[lane]};
    const double cross = lanes(gain_per_cost.cross.re)[lane], cost = lanes(best.cost)[lane];
    const double signal[kSegments] = {lanes(gain_per_cost.first)[lane] * drive[0] + cross * drive[1],
                                      cross * drive[0] + lanes(gain_per_cost.second)[lane] * drive[1]};
    double multiplier[kSegments], slope = 0;
    for (int s = 0; s < kSegments; ++s) {
      const double sinr = signal[s] * signal[s] / lanes(noise[s])[lane];
      multiplier[s] = lanes(best.multiplier[s])[lane] * sinr;
      slope += problem.share[s] * sinr / (1 + sinr);
    }
    // A user that falls short spends little more than it would at its penalty weight.
    const double penalty_ratio = users[u].penalty_ratio =
        (multiplier[0] + multiplier[1]) / penalty_weights_->interference[u];
    const double amplitude_scale = std::sqrt(softened(penalty_ratio));
    users[u].rate_multiplier = cost / slope;
    stream.next_multiplier[false] = softened(penalty_ratio) * multiplier[0];
    stream.next_multiplier[true] = softened(penalty_ratio) * (multiplier[0] + multiplier[1]);
    stream.own_noise[0] = stream.own_noise[1] = 0;
    for (int k : on(u)) {
      const int link = on_[k];
      const Link& own = problem.links[link];
      const int segments = 1 + problem.is_always_on(own);
      double weighted_mean = 0;
      for (int s = 0; s < segments; ++s) weighted_mean += drive[s] * std::sqrt(heard_mean(link, s));
      const double amplitude = amplitude_[link] = amplitude_scale * weighted_mean * portion_[link];
      portion_[link] *= weighted_mean * weighted_mean / cost;
      for (int s = 0; s < segments; ++s)
        stream.own_noise[s] += (own.gain - heard_mean(link, s) + own.variance) * amplitude * amplitude;
    }
  }
}

// Adds the interference that a satellite causes to `heard`, and computes its load and a Newton step for its budget's
// multiplier.
void PowerControl::transmit(int satellite, int member, double* heard) {
  const Problem& problem = *context_.problem;
  const Range pairs = problem.pairs_of(satellite);
  const int rows = padded<float>(pairs.size()) / kStrip<double>;
  const std::vector<double>& power_gain = mmse_beams_->power_gains();
  Satellite& own = satellites_[satellite];
  own.load = own.next_level = own.mismatch = 0;
  if (mmse_beams_->groups()[2 * satellite]->slots.empty() && mmse_beams_->groups()[2 * satellite + 1]->slots.empty())
    return;
  for (const bool kept : {false, true})
    for (int slot : mmse_beams_->groups()[2 * satellite + kept]->slots) {
      prefetch(amplitude_.data(), problem.link_at(satellite, slot));
      prefetch(portion_.data(), problem.link_at(satellite, slot));
    }
  grow(scratch_[member], 2 * rows);
  Row<double>* sums = scratch_[member].data();
  std::fill_n(sums, 2 * rows, Row<double>{});
  double shiftable = 0;
  for (const bool kept : {false, true}) {
    const BeamGroup& group = *mmse_beams_->groups()[2 * satellite + kept];
    const float* interference_gains = mmse_beams_->interference_gains(satellite, kept).data();
    for (int beam = 0; beam < size_of(group.slots); ++beam) {
      const int link = problem.link_at(satellite, group.slots[beam]);
      const double squared = amplitude_[link] * amplitude_[link], power = squared * group.power[beam];
      own.load += power;
      shiftable += power * (1 - portion_[link]);
      for (int row = 0; row < rows; row += 2, interference_gains += kStrip<float>) {
        prefetch(interference_gains, kGainsAhead);
        sums[kept * rows + row].add(squared, widened(interference_gains));
        sums[kept * rows + row + 1].add(squared, widened(interference_gains + kStrip<double>));
      }
    }
  }
  const double *from_new = &sums[0][0], *from_kept = &sums[rows][0];
  for (int pair : pairs) {
    double* at_user = heard + kSegments * problem.receiver[pair];
    const double in_both = power_gain[pair] * *from_kept++;
    at_user[0] += power_gain[pair] * *from_new++ + in_both;
    at_user[1] += in_both;
  }

  const double multiplier = multipliers.budget[satellite], target = problem.budget[satellite] * (1 - margin_);
  if (own.load == 0 || (multiplier == 0 && own.centre == 0 && own.load <= target)) return;
  const double level = std::log1p(multiplier), top = std::log1p(penalty_weights_->budget[satellite]);
  const double excess = std::log(own.load / target) - proximal_weight_ * (level - own.centre);
  const double elasticity = tuning::kLeastElasticity + 2 * shiftable / own.load + proximal_weight_;
  own.next_level = std::clamp(level + std::clamp(excess / elasticity, -1.0, 1.0), 0.0, top);
  own.mismatch = std::abs(own.next_level - level) * elasticity;
}

// Sums the noise and the interference at one user.
void PowerControl::receive(int user) {
  const Problem& problem = *context_.problem;
  Stream& stream = streams_[user];
  double noise[kSegments] = {1 + stream.own_noise[0], 1 + stream.own_noise[1]};
  for (int block = 0; block < blocks_; ++block)
    for (int s = 0; s < kSegments; ++s) noise[s] += heard_[kSegments * (users.size() * block + user) + s];
  stream.next_noise[0] = noise[0];
  stream.next_noise[1] = problem.two_segments ? noise[1] : 1;
}

}  // namespace leofast::network
