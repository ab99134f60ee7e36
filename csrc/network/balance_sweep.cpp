// The four steps of one sweep, each of which reads and writes one satellite or one user.
#include "network/balance.hpp"

namespace leofast::network {
namespace {

Row widened(const float* values) {
  Row row;
  for (int k = 0; k < kStrip; ++k) row[k] = values[k];
  return row;
}

double sum_of(const Row& row) {
  Vec sum{};
  for (Vec part : row.part) sum += part;
  return sum_lanes(sum);
}

}  // namespace

// The squared mean that adds coherently.
double Balance::heard_mean(int link, int segment) const {
  const Problem& problem = *context_.problem;
  const Link& own = problem.links[link];
  return own.gain * (streams_[own.user].anchor[segment] == link ? 1 : problem.coherence);
}

// The leak, and what the user pays for hearing its own scatter and phase errors.
double Balance::priced_leak(int link) const {
  const Link& own = context_.problem->links[link];
  const double late = prices.of(own.user, false), early = prices.of(own.user, own.kept) - late;
  return leak_[link] + late * (own.gain - heard_mean(link, 0) + own.variance) +
         early * (own.gain - heard_mean(link, 1) + own.variance);
}

void Balance::price_leaks(int satellite, int member) {
  const Problem& problem = *context_.problem;
  const Range pairs = problem.pairs_of(satellite);
  const int rows = padded(pairs.size()) / kStrip;
  Strip& weights = scratch_[member];
  grow(weights, rows);
  for (const bool kept : {false, true}) {
    const Aim& aim = *fleet_->aims()[2 * satellite + kept];
    if (aim.slots.empty()) continue;
    weights[rows - 1] = {};
    double* weight = &weights[0][0];
    for (int pair : pairs) *weight++ = problem.power_gain[pair] * prices.of(problem.listener[pair], kept);
    const float* spill = fleet_->spill(satellite, kept).data();
    for (int beam = 0; beam < size_of(aim.slots); ++beam) {
      Row harm{};
      for (int row = 0; row < rows; ++row, spill += kStrip) harm.add(weights[row], widened(spill));
      leak_[problem.link_at(satellite, aim.slots[beam])] =
          (problem.power_cost(kept) + prices.budget[satellite]) * aim.power[beam] + sum_of(harm);
    }
  }
}

Hermitian2x2 Balance::reach_of(const int* batch, int count) {
  const Problem& problem = *context_.problem;
  Hermitian2x2 reach{};
  for (int lane = 0; lane < kLanes; ++lane) {
    for (int k : on(batch[std::min(lane, count - 1)])) {
      const int link = on_[k];
      const double per_leak = portion_[link] = 1 / priced_leak(link), all = heard_mean(link, 0) * per_leak;
      lanes(reach.first)[lane] += all;
      if (!problem.is_early(problem.links[link])) continue;
      const double early = heard_mean(link, 1) * per_leak;
      lanes(reach.second)[lane] += early;
      lanes(reach.cross.re)[lane] += all == early ? all : std::sqrt(all) * std::sqrt(early);
    }
  }
  return reach;
}

// Splits each user's signal over its links and segments at the least cost, one user per lane.
void Balance::serve(const int* batch, int count, double margin) {
  const Problem& problem = *context_.problem;
  const Hermitian2x2 reach = reach_of(batch, count);
  Vec rate, noise[kSegments];
  for (int lane = 0; lane < kLanes; ++lane) {
    const int u = batch[std::min(lane, count - 1)];
    lanes(rate)[lane] = problem.rate[u];
    for (int s = 0; s < kSegments; ++s) lanes(noise[s])[lane] = users[u].noise[s] * (1 + margin);
  }
  const SignalCost best = signal_cost(reach, rate, problem.share, noise, margin / 100);
  for (int lane = 0; lane < count; ++lane) {
    const int u = batch[lane];
    Stream& stream = streams_[u];
    const double drive[kSegments] = {lanes(best.coefficient[0].re)[lane], lanes(best.coefficient[1].re)[lane]};
    const double cross = lanes(reach.cross.re)[lane], cost = lanes(best.cost)[lane];
    const double signal[kSegments] = {lanes(reach.first)[lane] * drive[0] + cross * drive[1],
                                      cross * drive[0] + lanes(reach.second)[lane] * drive[1]};
    double price[kSegments], slope = 0;
    for (int s = 0; s < kSegments; ++s) {
      const double sinr = signal[s] * signal[s] / lanes(noise[s])[lane];
      price[s] = lanes(best.multiplier[s])[lane] * sinr;
      slope += problem.share[s] * sinr / (1 + sinr);
    }
    // A user that falls short spends no more than at its ceiling.
    const double strain = users[u].strain = (price[0] + price[1]) / ceilings_->interference[u];
    const double volume = std::sqrt(eased(strain));
    users[u].rate_price = cost / slope;
    stream.next_price[false] = eased(strain) * price[0];
    stream.next_price[true] = eased(strain) * (price[0] + price[1]);
    stream.own_noise[0] = stream.own_noise[1] = 0;
    for (int k : on(u)) {
      const int link = on_[k];
      const Link& own = problem.links[link];
      const int segments = 1 + problem.is_early(own);
      double pull = 0;
      for (int s = 0; s < segments; ++s) pull += drive[s] * std::sqrt(heard_mean(link, s));
      const double amplitude = amplitude_[link] = volume * pull * portion_[link];
      portion_[link] *= pull * pull / cost;
      for (int s = 0; s < segments; ++s)
        stream.own_noise[s] += (own.gain - heard_mean(link, s) + own.variance) * amplitude * amplitude;
    }
  }
}

// What the satellite's listeners hear of it, its load, and a Newton step for its budget's price.
void Balance::spread(int satellite, int member) {
  const Problem& problem = *context_.problem;
  const Range pairs = problem.pairs_of(satellite);
  const int rows = padded(pairs.size()) / kStrip;
  Satellite& own = satellites_[satellite];
  grow(scratch_[member], 2 * rows);
  Row* sums = scratch_[member].data();
  std::fill_n(sums, 2 * rows, Row{});
  double yielding = own.load = 0;
  for (const bool kept : {false, true}) {
    const Aim& aim = *fleet_->aims()[2 * satellite + kept];
    const float* spill = fleet_->spill(satellite, kept).data();
    for (int beam = 0; beam < size_of(aim.slots); ++beam) {
      const int link = problem.link_at(satellite, aim.slots[beam]);
      const double squared = amplitude_[link] * amplitude_[link], power = squared * aim.power[beam];
      own.load += power;
      yielding += power * (1 - portion_[link]);
      for (int row = 0; row < rows; ++row, spill += kStrip) sums[kept * rows + row].add(squared, widened(spill));
    }
  }
  const double *from_new = &sums[0][0], *from_kept = &sums[rows][0];
  for (int pair : pairs) {
    heard_[2 * std::size_t(pair)] = problem.power_gain[pair] * (*from_new++ + *from_kept);
    heard_[2 * std::size_t(pair) + 1] = problem.power_gain[pair] * *from_kept++;
  }

  const double price = prices.budget[satellite], aim = problem.budget[satellite] * (1 - margin_);
  own.next_level = own.mismatch = 0;
  if (own.load == 0 || (price == 0 && own.centre == 0 && own.load <= aim)) return;
  const double level = std::log1p(price), top = std::log1p(ceilings_->budget[satellite]);
  const double excess = std::log(own.load / aim) - stiffness_ * (level - own.centre);
  const double elasticity = tuning::kLeastElasticity + 2 * yielding / own.load + stiffness_;
  own.next_level = std::clamp(level + std::clamp(excess / elasticity, -1.0, 1.0), 0.0, top);
  own.mismatch = std::abs(own.next_level - level) * elasticity;
}

void Balance::listen(int user) {
  const Problem& problem = *context_.problem;
  Stream& stream = streams_[user];
  double noise[kSegments] = {1 + stream.own_noise[0], 1 + stream.own_noise[1]};
  for (int k : problem.heard_by(user))
    for (int s = 0; s < kSegments; ++s) noise[s] += heard_[2 * std::size_t(problem.heard_pairs[k]) + s];
  stream.next_noise[0] = noise[0];
  stream.next_noise[1] = problem.two_segments ? noise[1] : 1;
}

}  // namespace leofast::network
