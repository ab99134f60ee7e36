#include "solver/stream_batch.hpp"

#include <limits>

#include "base/signal_cost.hpp"

namespace leofast {

void BatchScratch::reserve(const Problem& problem) {
  const std::size_t width = problem.padded_users, slots = problem.satellites;
  const int columns = 2 * problem.padded_users + round_to_even(problem.satellites);
  blocks.reserve(slots * row_start(problem.padded_users));
  system.reserve(row_start(2 * problem.padded_users));
  rows.reserve(columns * 2 * width);
  gains.reserve(slots * width);
  bent.reserve(slots * width);
  sensitivity.reserve(slots * 2 * width);
  coherent.reserve(2 * width);
  pull.reserve(3 * width);
  multipliers.reserve(2 * width);
  inverse_diagonal.reserve(2 * width);
  scatter_multipliers.reserve(slots * width);
  triangle.reserve(row_start(columns));
}

void StreamBatch::reserve(const Problem& problem) {
  const int slots = problem.satellites, width = problem.padded_users;
  satellite_.reserve(slots * kLanes);
  always_on_.reserve(slots);
  cost_.reserve(slots);
  own_.reserve(width);
  mean_.reserve(slots * width);
  variance_.reserve(slots * width);
  coefficients_.reserve(slots * width);
}

void StreamBatch::assign(const Problem& problem, const Schedule& links, const LinkWeights* weights, const int* users,
                         int count) {
  problem_ = &problem;
  weights_ = weights;
  count_ = count;
  width_ = problem.padded_users;
  // Weighted links cannot share blocks, so each slot takes one satellite and its lanes share the Gram matrix.
  slots_ = weights ? problem.satellites : 0;
  for (int lane = 0; lane < count; ++lane) slots_ = std::max(slots_, links[users[lane]].size());
  std::fill_n(satellite_.at(), slots_ * kLanes, SatelliteSet::kNone);
  std::fill_n(always_on_.at(), slots_, Vec{});
  std::fill_n(own_.at(), width_, Vec{});
  std::fill_n(mean_.at(), slots_ * width_, Vec{});
  std::fill_n(variance_.at(), slots_ * width_, Vec{});
  has_always_on_ = Vec{};
  mixed_ = false;
  for (int lane = 0; lane < count; ++lane) {
    const int user = user_[lane] = users[lane];
    const SatelliteSet always_on = links[user] & problem.always_on(user);
    lanes(own_[user])[lane] = 1;
    lanes(has_always_on_)[lane] = !always_on.empty();
    mixed_ |= !always_on.empty() && always_on != links[user];
    int next_slot = 0;
    for (int l : links[user]) {
      const int slot = weights ? l : next_slot++;
      satellite_[slot * kLanes + lane] = l;
      lanes(always_on_[slot])[lane] = always_on.has(l);
      for (int u = 0; u < problem.users; ++u) {
        lanes(mean_[slot * width_ + u])[lane] = problem.mean[problem.pair(l, u)];
        lanes(variance_[slot * width_ + u])[lane] = problem.variance[problem.pair(l, u)];
      }
    }
  }
}

void StreamBatch::solve(const LinkBlocks& blocks, const Multipliers& multipliers, const BeamGoal& goal,
                        BatchScratch& scratch) {
  load_blocks(blocks, multipliers, scratch);
  if (scratch.control->stopped()) return;
  assemble_system(multipliers, scratch);
  Cx chosen[kSegments];
  choose_signal_weights(goal, factor_system(scratch), chosen);
  recover_beams(chosen, scratch);
}

void StreamBatch::load_blocks(const LinkBlocks& blocks, const Multipliers& multipliers, BatchScratch& scratch) {
  const Problem& problem = *problem_;
  const int entries = row_start(width_);
  for (int slot = 0; slot < slots_; ++slot) {
    if (width_ > kQuickWidth && scratch.should_stop()) return;
    Vec* scatter = scratch.scatter_multipliers.at(slot * width_);
    scatter[width_ - 1] = Vec{};
    for (int u = 0; u < problem.users; ++u)
      scatter[u] = variance_[slot * width_ + u] *
                   (multipliers.interference[u] + always_on_[slot] * multipliers.interference[problem.users + u]);
    cost_[slot] = splat(1.0);
    const Cx* sources[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      const int l = satellite(slot, lane);
      sources[lane] = problem.gram(0);  // any finite matrix will do where there is no gain
      if (l == SatelliteSet::kNone) continue;
      double& cost = lanes(cost_[slot])[lane];
      cost = objective_cost(problem, weights_, l, user_[lane]) + multipliers.budget[l];
      if (weights_)
        cost += multipliers.count[l] * weights_->per_power[problem.pair(l, user_[lane])];
      else
        sources[lane] = blocks.of(l, user_[lane]);
    }
    Cx* block = scratch.blocks.at(block_offset(slot));
    if (weights_) {
      const Cx* gram = problem.gram(slot / kLanes);
      const Vec per_cost = 1.0 / cost_[slot];
      for (int k = 0; k < entries; ++k) block[k] = per_cost * splat(gram[k].get(slot % kLanes));
      apply_multipliers(block, width_, scatter, width_, scratch.pull.at(), scratch.stop_check());
      continue;
    }
    const double* parts[kLanes];
    for (int lane = 0; lane < kLanes; ++lane)
      parts[lane] = lanes(sources[lane]->re) + std::max(satellite(slot, lane), 0) % kLanes;
    Vec* target = &block->re;
    for (int k = 0; k < 2 * entries; ++k) {
      Vec gathered;
      for (int lane = 0; lane < kLanes; ++lane) lanes(gathered)[lane] = parts[lane][k * kLanes];
      target[k] = gathered;
    }
  }
}

void StreamBatch::assemble_system(const Multipliers& multipliers, BatchScratch& scratch) const {
  const int users = problem_->users;
  Cx* system = scratch.system.at();
  for (int u = 0; u < width_; ++u) {
    Cx* all = system + row_start(u);
    Cx* always_on = system + row_start(width_ + u);
    for (int v = 0; v <= u; ++v) {
      Cx sum{}, always_on_sum{};
      for (int slot = 0; slot < slots_; ++slot) {
        const Cx term = (mean_[slot * width_ + u] * mean_[slot * width_ + v]) *
                        scratch.blocks[block_offset(slot) + row_start(u) + v];
        sum = sum + term;
        always_on_sum = always_on_sum + always_on_[slot] * term;
      }
      all[v] = sum;
      if (!mixed_) continue;
      system[row_start(width_ + v) + u] = conj(always_on_sum);
      always_on[v] = always_on[width_ + v] = always_on_sum;
    }
    const Vec others = 1.0 - own_[u];
    const double multiplier = u < users ? multipliers.interference[u] : 0;
    const double handover_segment_multiplier = u < users ? multipliers.interference[users + u] : 0;
    scratch.multipliers[u] =
        others * (mixed_ ? splat(multiplier) : multiplier + has_always_on_ * handover_segment_multiplier);
    scratch.multipliers[width_ + u] = others * handover_segment_multiplier;
  }
}

Hermitian2x2 StreamBatch::factor_system(BatchScratch& scratch) const {
  const int order = system_order();
  Cx* all = scratch.rows.at();
  Cx* always_on = all + order;
  std::fill_n(all, 2 * order, Cx{});
  Hermitian2x2 gain_per_cost{};
  for (int lane = 0; lane < count_; ++lane) {
    const int user = user_[lane], always_on_row = mixed_ ? width_ + user : user;
    for (int k = 0; k < order; ++k) all[k].set(lane, entry(scratch.system.at(), user, k, lane));
    if (lanes(has_always_on_)[lane] > 0)
      for (int k = 0; k < order; ++k) always_on[k].set(lane, entry(scratch.system.at(), always_on_row, k, lane));
    lanes(gain_per_cost.first)[lane] = all[user].get(lane).real();
    lanes(gain_per_cost.second)[lane] = always_on[user].get(lane).real();
  }
  gain_per_cost.cross.re = gain_per_cost.second;
  factor(scratch.system.at(), order, scratch.multipliers.at(), scratch.inverse_diagonal.at(), scratch.stop_check());
  solve_rows(scratch.system.at(), scratch.inverse_diagonal.at(), order, all, 2);
  return eliminate(gain_per_cost, all, always_on, order);
}

void StreamBatch::choose_signal_weights(const BeamGoal& goal, Hermitian2x2 gain_per_cost, Cx chosen[kSegments]) const {
  const int users = problem_->users;
  if (goal.fixed) {
    for (int s = 0; s < kSegments; ++s) {
      chosen[s] = Cx{};
      for (int lane = 0; lane < count_; ++lane) chosen[s].set(lane, goal.fixed[s * users + user_[lane]]);
    }
    return;
  }
  Vec rate, noise[kSegments];
  for (int lane = 0; lane < kLanes; ++lane) {
    const int user = user_[lane < count_ ? lane : 0];
    lanes(rate)[lane] = problem_->rate[user];
    for (int s = 0; s < kSegments; ++s) lanes(noise[s])[lane] = goal.noise[s * users + user];
    if (lane >= count_) lanes(gain_per_cost.first)[lane] = 1;
  }
  const SignalCost best = signal_cost(gain_per_cost, rate, problem_->share, noise, 1e-10);
  std::copy_n(best.coefficient, kSegments, chosen);
}

void StreamBatch::recover_beams(const Cx signal_weight[kSegments], BatchScratch& scratch) {
  const int order = system_order();
  Cx* push = scratch.pull.at();  // This term steers the beam away from the other users, in each segment.
  Cx* pull = push + 2 * width_;
  for (int k = 0; k < order; ++k)
    push[k] = add_times_conj(add_times_conj(Cx{}, signal_weight[0], scratch.rows[k]), signal_weight[1],
                             scratch.rows[order + k]);
  solve_back(scratch.system.at(), scratch.inverse_diagonal.at(), order, push);
  std::fill(push + order, push + 2 * width_, Cx{});
  std::fill_n(scratch.coherent.at(), 2 * width_, Cx{});
  Vec uncancelled{};
  for (int slot = 0; slot < slots_; ++slot) {
    const Vec *mean = mean_.at(slot * width_), *scatter = scratch.scatter_multipliers.at(slot * width_);
    const Vec always_on = always_on_[slot], per_cost = 1.0 / cost_[slot];
    const Cx own_weight = signal_weight[0] + always_on * signal_weight[1];
    for (int u = 0; u < width_; ++u)
      pull[u] = mean[u] * (own_[u] * own_weight - push[u] - always_on * push[width_ + u]);
    Cx* gains = scratch.gains.at(slot * width_);
    multiply(scratch.blocks.at(block_offset(slot)), width_, pull, gains);
    for (int u = 0; u < width_; ++u) {
      coefficients_[slot * width_ + u] = per_cost * (pull[u] - scatter[u] * gains[u]);
      uncancelled += per_cost * per_cost * norm(pull[u]);
      const Cx heard = mean[u] * gains[u];
      scratch.coherent[u] = scratch.coherent[u] + heard;
      scratch.coherent[width_ + u] = scratch.coherent[width_ + u] + always_on * heard;
    }
  }
  uncancelled_ = uncancelled;
}

void StreamBatch::report(const BatchScratch& scratch, StreamEffects& effects) const {
  const int users = problem_->users;
  for (int u = 0; u < users; ++u) {
    const Vec others = 1.0 - own_[u];
    Vec heard[kSegments] = {others * norm(scratch.coherent[u]), others * norm(scratch.coherent[width_ + u])};
    for (int slot = 0; slot < slots_; ++slot) {
      const Vec scatter = variance_[slot * width_ + u] * norm(scratch.gains[slot * width_ + u]);
      heard[0] += scatter;
      heard[1] += always_on_[slot] * scatter;
    }
    for (int lane = 0; lane < count_; ++lane)
      for (int s = 0; s < kSegments; ++s)
        effects.heard[(user_[lane] * kSegments + s) * users + u] = lanes(heard[s])[lane];
  }
  for (int lane = 0; lane < count_; ++lane)
    for (int s = 0; s < kSegments; ++s)
      effects.signal[s * users + user_[lane]] = scratch.coherent[s * width_ + user_[lane]].get(lane);
  Vec total{};
  for (int slot = 0; slot < slots_; ++slot) {
    Vec power{};
    for (int k = slot * width_; k < (slot + 1) * width_; ++k)
      power = add_real_dot(power, coefficients_[k], scratch.gains[k]);
    total += power;
    for (int lane = 0; lane < count_; ++lane)
      if (const int l = satellite(slot, lane); l != SatelliteSet::kNone)
        effects.power[problem_->pair(l, user_[lane])] = std::max(lanes(power)[lane], 0.0);
  }
  for (int lane = 0; lane < count_; ++lane) {
    const double error = std::numeric_limits<double>::epsilon() * lanes(uncancelled_)[lane];
    if (error > 0) effects.rounding = std::max(effects.rounding, error / std::max(lanes(total)[lane], error));
  }
}

void StreamBatch::copy_beam(int lane, int l, double scale, Complex* coefficients) const {
  int slot = 0;
  while (satellite(slot, lane) != l) ++slot;
  for (int u = 0; u < problem_->users; ++u) coefficients[u] = scale * coefficients_[slot * width_ + u].get(lane);
}

}  // namespace leofast
