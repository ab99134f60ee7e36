// A batch's share of the Newton system's Schur complement.
#include "solver/stream_batch.hpp"

namespace leofast {

// On each link, the column of J for a variable of user u is a multiple of u's conjugate response. So J^H B^-1 J is a
// sum of Hadamard products with the link's block, and no vector of the beam's length is ever formed.
void StreamBatch::find_sensitivities(const MultiplierDirections& directions, BatchScratch& scratch) const {
  const int users = problem_->users, columns = directions.groups() * width_;
  std::fill_n(scratch.sensitivity.at(), slots_ * columns, Cx{});
  for (int slot = 0; slot < slots_; ++slot) {
    multiply(scratch.blocks.at(block_offset(slot)), width_, coefficients_.at(slot * width_),
             scratch.bent.at(slot * width_));
    for (int s = 0; s < (problem_->two_segments ? kSegments : 1); ++s) {
      const Vec sends = s == 0 ? splat(1.0) : always_on_[slot];
      Cx* sensitivity = scratch.sensitivity.at(slot * columns + (directions.per_segment ? s * width_ : 0));
      for (int u = 0; u < users; ++u) {
        const int k = slot * width_ + u;
        const Cx heard =
            (mean_[k] * (1.0 - own_[u])) * scratch.coherent[s * width_ + u] + variance_[k] * scratch.gains[k];
        Cx change = splat(directions.interference[s * users + u]) * heard;
        if (directions.signal_weight)
          change = change - (mean_[k] * own_[u]) * splat(directions.signal_weight[s * users + u]);
        sensitivity[u] = sensitivity[u] + sends * change;
      }
    }
  }
}

void StreamBatch::find_curvature(const MultiplierDirections& directions, BatchScratch& scratch) const {
  find_sensitivities(directions, scratch);
  const int order = system_order(), columns = directions.groups() * width_, count = columns + round_to_even(slots_);
  Cx* through = scratch.pull.at();  // one row of J^H B^-1 E^H on one link
  std::fill_n(scratch.rows.at(), count * order, Cx{});
  std::fill_n(scratch.triangle.at(), row_start(count), Vec{});
  const auto add_link = [&](int row, int slot) {
    Cx* heard = scratch.rows.at(row * order);
    const Vec* mean = mean_.at(slot * width_);
    for (int v = 0; v < width_; ++v) heard[v] = heard[v] + mean[v] * through[v];
    if (mixed_)
      for (int v = 0; v < width_; ++v)
        heard[width_ + v] = heard[width_ + v] + (always_on_[slot] * mean[v]) * through[v];
    Vec* triangle = scratch.triangle.at(row_start(row));
    const Cx* sensitivity = scratch.sensitivity.at(slot * columns);
    for (int first = 0; first <= std::min(row, columns - 1); first += width_)
      for (int v = 0; v < std::min(width_, row + 1 - first); ++v)
        triangle[first + v] = add_real_dot(triangle[first + v], conj(through[v]), sensitivity[first + v]);
  };
  for (int slot = 0; slot < slots_; ++slot) {
    if (width_ > kQuickWidth && scratch.should_stop()) return;
    const Cx* block = scratch.blocks.at(block_offset(slot));
    for (int row = 0; row < columns; ++row) {
      const int u = row % width_;
      const Cx weight = conj(scratch.sensitivity[slot * columns + row]);
      for (int v = 0; v <= u; ++v) through[v] = weight * block[row_start(u) + v];
      for (int v = u + 1; v < width_; ++v) through[v] = weight * conj(block[row_start(v) + u]);
      add_link(row, slot);
    }
    Vec& diagonal = scratch.triangle[row_start(columns + slot) + columns + slot];
    for (int v = 0; v < width_; ++v) {
      through[v] = conj(scratch.bent[slot * width_ + v]);
      diagonal = add_real_dot(diagonal, coefficients_[slot * width_ + v], scratch.bent[slot * width_ + v]);
    }
    add_link(columns + slot, slot);
  }
  solve_rows(scratch.system.at(), scratch.inverse_diagonal.at(), order, scratch.rows.at(), count, scratch.stop_check());
  subtract_real_gram(scratch.triangle.at(), scratch.rows.at(), count, order, scratch.stop_check());
}

void StreamBatch::add_curvature(const MultiplierDirections& directions, const BatchScratch& scratch, double* matrix,
                                int order) const {
  const Problem& problem = *problem_;
  const int columns = directions.groups() * width_;
  for (int row = 0; row < columns; ++row)
    for (int column = 0; column <= row; ++column)
      matrix[row * order + column] += 2 * sum_lanes(scratch.triangle[row_start(row) + column]);

  for (int slot = 0; slot < slots_; ++slot) {
    const Vec* triangle = scratch.triangle.at(row_start(columns + slot));
    for (int lane = 0; lane < count_; ++lane) {
      const int l = satellite(slot, lane);
      if (l == SatelliteSet::kNone) continue;
      double* budget_row = matrix + (columns + l) * order;
      for (int column = 0; column < columns; ++column) budget_row[column] += 2 * lanes(triangle[column])[lane];
      for (int other = 0; other <= slot; ++other)
        if (const int m = satellite(other, lane); m != SatelliteSet::kNone)
          budget_row[columns + m] += 2 * lanes(triangle[columns + other])[lane];
      if (!weights_) continue;
      // A count multiplier changes the link's cost as the budget multiplier does, times the link's weight.
      const auto count_row = [&](int m) { return matrix + (columns + problem.satellites + m) * order; };
      const auto weight = [&](int m) { return weights_->per_power[problem.pair(m, user_[lane])]; };
      for (int column = 0; column < columns; ++column)
        count_row(l)[column] += 2 * weight(l) * lanes(triangle[column])[lane];
      for (int m = 0; m <= l; ++m) {
        const double value = 2 * lanes(triangle[columns + m])[lane];
        count_row(l)[columns + m] += weight(l) * value;
        if (m < l) count_row(m)[columns + l] += weight(m) * value;
        count_row(l)[columns + problem.satellites + m] += weight(l) * weight(m) * value;
      }
    }
  }
}

}  // namespace leofast
