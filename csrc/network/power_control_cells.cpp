// Power control for the members of a cell, who take turns on its beams. A member with the efficiency E needs the share
// rate / E of the time. The sum of these shares is the cell's load, and the cheapest amplitudes make it exactly 1.
#include "network/power_control.hpp"

namespace leofast::network {
namespace {

constexpr int kMostNewtonSteps = 60;
constexpr double kLongestNewtonStep = 20, kMostSinr = 1e100;
constexpr double kLeastGain = 1e-30;  // A member in an exact null still needs a finite share of the time.
// Where the members are far apart, a weight that follows the load's slope changes with the inverse cube of the gain
// that it causes. This much damping, in logarithms, is then Newton's method.
constexpr double kStrongestDamping = 0.25;

}  // namespace

// Gathers what a unit amplitude on each link costs and gives. Each member's anchor is its strongest link.
void PowerControl::load_turns(Range cell, Turns& turns) {
  const Problem& problem = *context_.problem;
  const int members = turns.members = cell.size(), links = turns.links = on(sharing_[cell.first]).size();
  for (auto* values : {&turns.mean, &turns.scatter}) values->assign(members * links * kSegments, 0);
  for (auto* values : {&turns.signal, &turns.worth}) values->resize(members * kSegments);
  for (auto* values : {&turns.cost, &turns.amplitude, &turns.steps}) values->assign(links, 0);
  turns.efficiency.resize(members);
  for (int k = 0; k < links; ++k) {
    const int link = on_[first_on_[sharing_[cell.first]] + k], lead = problem.lead(link);
    turns.cost[k] = unit_cost_[lead];
    const bool is_known = amplitude_[lead] > 0 && amplitude_[lead] < kInfinity;
    turns.amplitude[k] = is_known ? amplitude_[lead] : std::sqrt(problem.links[link].gain) / unit_cost_[lead];
  }
  for (int i = 0; i < members; ++i) {
    const int u = sharing_[cell.first + i], *own_links = &on_[first_on_[u]];
    double strongest[kSegments] = {-1, -1};
    for (int k = 0; k < links && problem.coherence < 1; ++k) {
      const Link& own = problem.links[own_links[k]];
      const double heard = std::sqrt(own.gain) * mmse_beams_->own_gain(own_links[k]) * turns.amplitude[k];
      for (int s = 0; s <= problem.is_always_on(own); ++s) {
        if (heard > strongest[s]) streams_[u].anchor[s] = own_links[k];
        strongest[s] = std::max(strongest[s], heard);
      }
    }
    for (int k = 0; k < links; ++k) {
      const Link& own = problem.links[own_links[k]];
      const double gain = std::max(mmse_beams_->own_gain(own_links[k]), kLeastGain), in_main = multipliers.of(u, false);
      for (int s = 0; s <= problem.is_always_on(own); ++s) {
        const int at = (i * links + k) * kSegments + s;
        const double coherent = heard_mean(own_links[k], s);
        turns.mean[at] = std::sqrt(coherent) * gain;
        turns.scatter[at] = (own.gain - coherent + own.variance) * gain * gain;
        turns.cost[k] += (s == 0 ? in_main : multipliers.of(u, true) - in_main) * turns.scatter[at];
      }
    }
  }
}

// Scales the amplitudes until the load is 1, by Newton's method. The logarithm of the load is convex in that of the
// power, so the method converges from any start. If no power will do, the sensitivity is left at 0.
void PowerControl::fill_frame(Range cell, double margin, Turns& turns) const {
  const Problem& problem = *context_.problem;
  const int segments = 1 + problem.two_segments;
  for (int step = 0; step < kMostNewtonSteps; ++step) {
    double load = turns.sensitivity = 0;
    for (int i = 0; i < turns.members; ++i) {
      const int u = sharing_[cell.first + i];
      double efficiency = 0, slope = 0, *worth = &turns.worth[i * kSegments];
      worth[1] = turns.signal[i * kSegments + 1] = 0;
      for (int s = 0; s < segments; ++s) {
        double signal = 0;
        for (int k = 0; k < turns.links; ++k)
          signal += turns.mean[(i * turns.links + k) * kSegments + s] * turns.amplitude[k];
        turns.signal[i * kSegments + s] = signal;
        const double noise = users[u].noise[s] * (1 + margin), power = std::min(signal * signal, kMostSinr * noise);
        if (power > 0) efficiency += problem.share[s] * std::log1p(power / noise);
        worth[s] = problem.share[s] / (noise + power);
        slope += worth[s] * power;
      }
      const double per_efficiency = 1 / (turns.efficiency[i] = efficiency), share = problem.rate[u] * per_efficiency;
      load += share;
      turns.sensitivity += share * (slope * per_efficiency);
      for (int s = 0; s < segments; ++s) worth[s] *= share * per_efficiency;
    }
    const double change =
        std::clamp(std::log(load) * load / turns.sensitivity, -kLongestNewtonStep, kLongestNewtonStep);
    if (std::isnan(change)) break;
    const bool is_last = std::abs(change) < margin;  // Its error is below its square, which is added to be safe.
    for (double& amplitude : turns.amplitude) amplitude *= std::exp((change + is_last * change * change) / 2);
    if (is_last) return;
  }
  turns.sensitivity = 0;
}

// Finds the cheapest amplitudes. At the optimum each link's cost is in proportion to the fall in load that it buys. The
// steps towards that are damped by the secant rule.
void PowerControl::split_over_links(Range cell, double margin, Turns& turns) const {
  double damping = 1;
  fill_frame(cell, margin, turns);
  for (int round = 0; round < tuning::kMostSplitRounds && turns.links > 1 && turns.sensitivity > 0; ++round) {
    double cost = 0, size = 0, last_size = 0, across = 0;
    for (int k = 0; k < turns.links; ++k) cost += turns.cost[k] * turns.amplitude[k] * turns.amplitude[k];
    for (int k = 0; k < turns.links; ++k) {
      double bought = 0;
      for (int i = 0; i < turns.members; ++i)
        for (int s = 0; s < kSegments; ++s)
          bought += turns.worth[i * kSegments + s] * turns.signal[i * kSegments + s] *
                    turns.mean[(i * turns.links + k) * kSegments + s];
      const double portion = turns.cost[k] * turns.amplitude[k] * turns.amplitude[k] / cost;
      const double step = std::log(bought * turns.amplitude[k] / (turns.sensitivity * portion));
      size += portion * step * step;
      last_size += portion * turns.steps[k] * turns.steps[k];
      across += portion * step * turns.steps[k];
      turns.steps[k] = step;
    }
    if (!(size > margin * margin / 100)) return;
    if (across < last_size) damping = std::clamp(damping * last_size / (last_size - across), kStrongestDamping, 1.0);
    for (int k = 0; k < turns.links; ++k)
      turns.amplitude[k] = std::max(turns.amplitude[k] * std::exp(damping * turns.steps[k]), 1e-100);
    fill_frame(cell, margin, turns);
  }
}

// Does for a cell what split_signals does for a lone user.
void PowerControl::share_beams(Range cell, double margin, Turns& turns) {
  const Problem& problem = *context_.problem;
  load_turns(cell, turns);
  split_over_links(cell, margin, turns);
  double cost = 0, most_cost = 0;
  for (int k = 0; k < turns.links; ++k) cost += turns.cost[k] * turns.amplitude[k] * turns.amplitude[k];
  for (int position : cell)
    most_cost += penalty_weights_->interference[sharing_[position]] * users[sharing_[position]].noise[0];
  const double penalty_ratio = turns.sensitivity > 0 ? cost / most_cost : kInfinity,
               kept_share = softened(penalty_ratio);
  const double load_multiplier = cost / turns.sensitivity;
  for (int i = 0; i < turns.members; ++i) {
    const int u = sharing_[cell.first + i];
    const double *signal = &turns.signal[i * kSegments], *worth = &turns.worth[i * kSegments];
    Stream& stream = streams_[u];
    users[u].penalty_ratio = penalty_ratio;
    users[u].rate_multiplier = load_multiplier / turns.efficiency[i];
    double multiplier = 0;
    for (int s = 0; s < kSegments; ++s) {
      multiplier +=
          kept_share * load_multiplier * worth[s] * signal[s] * signal[s] / (users[u].noise[s] * (1 + margin));
      stream.next_multiplier[s] = multiplier;
      stream.own_noise[s] = 0;
    }
    for (int k = 0; k < turns.links; ++k) {
      const int link = on_[first_on_[u] + k], at = (i * turns.links + k) * kSegments;
      const Link& own = problem.links[link];
      double bought = 0;
      for (int s = 0; s < kSegments; ++s) {
        stream.own_noise[s] += kept_share * turns.scatter[at + s] * turns.amplitude[k] * turns.amplitude[k];
        bought += worth[s] * signal[s] * turns.mean[at + s];
      }
      next_signal_[link] = load_multiplier * bought / std::max(mmse_beams_->own_gain(link), kLeastGain) /
                           (turns.amplitude[k] * (problem.power_cost(own.kept) + multipliers.budget[own.satellite]));
    }
  }
  for (int k = 0; k < turns.links; ++k) {
    const int lead = problem.lead(on_[first_on_[sharing_[cell.first]] + k]);
    amplitude_[lead] = std::sqrt(kept_share) * turns.amplitude[k];
    portion_[lead] = turns.cost[k] * turns.amplitude[k] * turns.amplitude[k] / cost;
  }
}

// A beam that turns towards its weakest members makes others the weakest, so these multipliers are damped, and the more
// so the wider the cell is. They start from the aim of the principal beam, which follows the members' rates.
void PowerControl::update_signal_multipliers(bool only_unknown) {
  const Problem& problem = *context_.problem;
  for (const Range cell : cells_) {
    for (int k = 0; k < on(sharing_[cell.first]).size(); ++k) {
      const auto link_of = [&](int position) { return on_[first_on_[sharing_[position]] + k]; };
      double cost = 0, aim = 0;
      for (int position : cell) {
        cost += next_signal_[link_of(position)] * mmse_beams_->own_gain(link_of(position));
        aim += problem.rate[sharing_[position]] * mmse_beams_->own_gain(link_of(position));
      }
      const double compactness = problem.shared_beams[link_of(cell.first)].compactness;
      const double damping = std::max(compactness / (3 - 2 * compactness), kStrongestDamping);
      for (int position : cell) {
        double& signal = multipliers.signal[link_of(position)];
        const double next = next_signal_[link_of(position)];
        if (!(next > 0 && cost < kInfinity && aim > 0) || (only_unknown && signal > 0)) continue;
        if (signal == 0) signal = cost / aim * problem.rate[sharing_[position]];
        signal *= std::pow(next / signal, damping);
      }
    }
  }
}

}  // namespace leofast::network
