#include "base/signal_cost.hpp"

namespace leofast {
namespace {

constexpr double kTiny = 1e-300;
constexpr int kMostSplitSteps = 60;

struct Decay {
  Vec left, gone;  // exp(-x) and 1 - exp(-x), each to full relative precision
};

Decay decay(Vec x) {
  x = x < 700.0 ? x : splat(700.0);
  int halvings = 0;
  double shrink = 1;
  for (const double largest = largest_lane(x); largest * shrink > 0.25; shrink /= 2) ++halvings;
  const Vec y = x * -shrink, y2 = y * y, y4 = y2 * y2;
  const Vec low = (1.0 + y * (1.0 / 2)) + y2 * (1.0 / 6 + y * (1.0 / 24));
  const Vec middle = (1.0 / 120 + y * (1.0 / 720)) + y2 * (1.0 / 5040 + y * (1.0 / 40320));
  const Vec high = (1.0 / 362880 + y * (1.0 / 3628800)) + y2 * (1.0 / 39916800 + y * (1.0 / 479001600));
  Decay result;
  result.gone = -y * (low + y4 * (middle + y4 * high));
  result.left = 1.0 - result.gone;
  for (; halvings > 0; --halvings) {
    result.gone *= 1.0 + result.left;
    result.left *= result.left;
  }
  return result;
}

SignalCost lone_segment_cost(Vec gain_per_cost, Vec rate, Vec noise) {
  const Decay sinr = decay(rate);
  SignalCost result{};
  result.multiplier[0] = 1.0 / lane_max(gain_per_cost, splat(kTiny));
  result.cost = sinr.gone / sinr.left * noise * result.multiplier[0];
  result.coefficient[0].re = lane_sqrt(result.cost * result.multiplier[0]);
  return result;
}

}  // namespace

SignalCost signal_cost(Hermitian2x2 gain_per_cost, Vec rate, const double share[2], const Vec noise[2],
                       double tolerance) {
  if (share[1] == 0 || !(largest_lane(gain_per_cost.second) > 0))
    return lone_segment_cost(gain_per_cost.first, rate / share[0], noise[0]);
  gain_per_cost.first = lane_max(gain_per_cost.first, Vec{});
  gain_per_cost.second = lane_max(gain_per_cost.second, Vec{});
  const Vec overlap = norm(gain_per_cost.cross), weight[2] = {share[0] / noise[0], share[1] / noise[1]};
  const Vec nats[2] = {rate * (1 / share[0]), rate * (1 / share[1])};
  Vec split = gain_per_cost.second > 0.0 ? splat(share[1]) : Vec{}, low{},
      high = splat(1.0);  // segment 1's part of the rate
  Vec multiplier[2], needed, eigenvalue, portion[2];
  for (int step = 0; step < kMostSplitSteps; ++step) {
    const Decay first = decay((1.0 - split) * nats[0]), second = decay(split * nats[1]);
    multiplier[0] = weight[0] * first.left;
    multiplier[1] = weight[1] * second.left;
    const Vec need[2] = {share[0] * first.gone, share[1] * second.gone};
    needed = need[0] + need[1];
    const Vec a = multiplier[0] * gain_per_cost.first, b = multiplier[1] * gain_per_cost.second, trace = a + b + kTiny,
              unit = 1.0 / trace;
    const Vec lean = 0.5 * (a - b) * unit, coupling = (multiplier[0] * unit) * (multiplier[1] * unit) * overlap;
    const Vec radius = lane_sqrt(lean * lean + coupling + 1e-60), inverse = 1.0 / (radius * (radius + lane_abs(lean)));
    eigenvalue = trace * (0.5 + radius);
    const Vec minor = 0.5 * coupling * inverse;
    portion[0] = lean >= 0.0 ? 1.0 - minor : minor;
    portion[1] = lean >= 0.0 ? minor : 1.0 - minor;

    const Vec per_needed = 1.0 / needed, per_radius = inverse * (radius + lane_abs(lean));
    const Vec excess = need[1] * per_needed - portion[1];
    if (!(largest_lane(high - low > 1e-14 ? lane_abs(excess) : Vec{}) > tolerance)) break;
    const Vec slope = rate * (second.left * need[0] + first.left * need[1]) * per_needed * per_needed +
                      (nats[0] + nats[1]) * 0.125 * coupling * per_radius * per_radius * per_radius;
    low = excess < 0.0 ? split : low;
    high = excess > 0.0 ? split : high;
    const Vec newton = split - excess / slope, middle = 0.5 * (low + high);
    // At a high rate the function bends sharply and Newton's method can oscillate, so every fourth step bisects.
    const Vec next = step % 4 == 3 ? middle : newton >= low ? (newton <= high ? newton : middle) : middle;
    split = lane_abs(excess) > tolerance ? next : split;
  }
  SignalCost result;
  const Vec per_eigenvalue = 1.0 / eigenvalue;
  result.cost = needed * per_eigenvalue;
  for (int s = 0; s < 2; ++s) result.multiplier[s] = multiplier[s] * per_eigenvalue;
  result.coefficient[0] = {lane_sqrt(result.cost * result.multiplier[0] * portion[0]), Vec{}};
  const Cx phase = {overlap > kTiny ? gain_per_cost.cross.re : splat(1.0), gain_per_cost.cross.im};
  result.coefficient[1] = lane_sqrt(result.cost * result.multiplier[1] * portion[1] / norm(phase)) * phase;
  return result;
}

}  // namespace leofast
