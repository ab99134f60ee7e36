#include "network/satellite_step.hpp"

namespace leofast::network {
namespace {

constexpr int kQuickOrder = 512;  // Up to this order, a factorisation is too brief to be worth interrupting.
constexpr double kRoundingPerWeight = 1e-14;  // Rounding acts like a change of B by this share of its trace.

}  // namespace

int SatelliteStep::order(const Problem& problem, int satellite) {
  return std::min(Responses::vectors_per_pair(problem) * problem.pairs_of(satellite).size(),
                  Responses::dimension(problem));
}

bool SatelliteStep::uses_gram(const Problem& problem, int satellite) {
  return order(problem, satellite) < Responses::dimension(problem);
}

bool SatelliteStep::load(const Problem& problem, int satellite, KeptGram* gram, Control& control, int member) {
  control_ = &control;
  member_ = member;
  pairs_ = problem.pairs_of(satellite).size();
  width_ = Responses::vectors_per_pair(problem);
  order_ = order(problem, satellite);
  grow(strip_, padded(order_));
  grow(gains_, padded(width_ * pairs_));
  gram_ = !uses_gram(problem, satellite) ? nullptr : gram ? &gram->matrix : &own_gram_;
  if (gram_ && gram && gram->is_ready) return true;
  responses_.load(problem, satellite);
  if (!gram_) return true;
  if (!fill_gram(gram ? gram->matrix : own_gram_)) return false;
  if (gram) gram->is_ready = true;
  return true;
}

bool SatelliteStep::fill_gram(Matrix& gram) {
  gram.resize(order_, order_);
  for (int first = 0; first < order_; first += kStrip) {
    if (first > kStrip * kStrip && control_->should_stop(member_)) return false;
    responses_.gram_strip(first, gram);
  }
  return true;
}

bool SatelliteStep::factor(const float* weights) {
  weights_ = weights;
  total_weight_ = 0;
  scale_.zero(1, width_ * pairs_);
  for (int pair = 0; pair < pairs_; ++pair) {
    const double weight = weights[pair];
    total_weight_ += weight;
    std::fill_n(scale_[0] + width_ * pair, width_, gram_ ? std::sqrt(weight) : weight);
  }
  Matrix& matrix = cholesky_.begin(order_);
  const int size = padded(order_);
  if (gram_) {
    for (int row = 0; row < size; ++row)
      for (int first = row / kStrip * kStrip; first < size; first += kStrip)
        matrix.at(row, first) = gram_->at(row, first).times(scale_.at(0, first).times(scale_[0][row]));
  } else {
    responses_.covariance(scale_[0], matrix);
    for (int row = 0; row < size && order_ < size; ++row)
      std::fill(matrix[row] + (row < order_ ? order_ : 0), matrix[row] + size, 0);
  }
  for (int row = 0; row < size; ++row) matrix[row][row] += 1;
  for (int first = 0; first < order_; first += kStrip) {
    if (first > kQuickOrder && control_->should_stop(member_)) return false;
    cholesky_.factor_strip(first);
  }
  return true;
}

// Leaves half of the solution in the strip, and returns e' B^-1 e.
Row SatelliteStep::solve_lower(const int* slots, int count) {
  int vectors[kStrip];
  for (int k = 0; k < count; ++k) vectors[k] = width_ * slots[k];
  std::fill_n(strip_.begin(), padded(order_), Row{});
  if (gram_) {
    for (int k = 0; k < count; ++k) {
      const double *products = (*gram_)[vectors[k]], *scale = scale_[0];
      for (int v = 0; v < order_; ++v) strip_[v][k] = scale[v] * products[v];
    }
  } else {
    responses_.gather(vectors, count, strip_.data());
  }
  cholesky_.solve_lower(strip_.data());
  Row squares{};
  for (int v = 0; v < order_; ++v) squares.add(strip_[v], strip_[v]);
  for (int k = 0; k < kStrip && gram_; ++k) squares[k] = 1 - squares[k];
  return squares;
}

bool SatelliteStep::find_interference_factors(Range slots, double* interference_factor) {
  const double rounding = kRoundingPerWeight * (order_ + total_weight_);
  for (int first = slots.first; first < slots.last; first += kStrip) {
    if (order_ > kQuickOrder && control_->should_stop(member_)) return false;
    const int count = std::min(kStrip, slots.last - first);
    int chosen[kStrip];
    for (int k = 0; k < count; ++k) chosen[k] = first + k;
    const Row through = solve_lower(chosen, count);
    for (int k = 0; k < count; ++k) {
      const double most_through = std::max(through[k], 1 / (1 + total_weight_)) * (1 + rounding);
      interference_factor[first + k] = std::max(1.0, 1 / most_through - weights_[first + k]);
    }
  }
  return true;
}

void SatelliteStep::find_beams(BeamGroup& group, InterferenceGains& all_gains) {
  const std::size_t beams = group.slots.size(), stride = padded(pairs_);
  group.directions.resize(beams * order_);
  group.power.resize(beams);
  all_gains.assign(beams * stride, 0);
  for (std::size_t first = 0; first < beams; first += kStrip) {
    const int count = std::min<int>(kStrip, beams - first), *slots = &group.slots[first];
    solve_lower(slots, count);
    cholesky_.solve_upper(strip_.data());
    if (gram_) {
      for (int v = 0; v < order_; ++v) strip_[v] = strip_[v].times(-scale_[0][v]);
      for (int k = 0; k < count; ++k) strip_[width_ * slots[k]][k] += 1;
      multiply(gram_->plain(), padded(order_), strip_.data(), order_, gains_.data());
    } else {
      responses_.gains(strip_.data(), gains_.data());
    }
    Row power{};
    for (int v = 0; v < order_; ++v) power.add(strip_[v], gram_ ? gains_[v] : strip_[v]);
    for (int k = 0; k < count; ++k) {
      const double scale = 1 / gains_[width_ * slots[k]][k];
      group.power[first + k] = std::max(power[k] * scale * scale, 1.0);
      double* direction = &group.directions[(first + k) * order_];
      for (int v = 0; v < order_; ++v) direction[v] = scale * strip_[v][k];
      float* interference_gains = &all_gains[(first + k) * stride];
      for (int pair = 0; pair < pairs_; ++pair) {
        const double real = scale * gains_[width_ * pair][k],
                     imaginary = width_ == 2 ? scale * gains_[2 * pair + 1][k] : 0;
        interference_gains[pair] = static_cast<float>(real * real + imaginary * imaginary);
      }
      interference_gains[slots[k]] = 0;
    }
  }
}

void SatelliteStep::write_beams(const Problem& problem, int satellite, const BeamGroup& group, const double* amplitudes,
                                Complex* beams) {
  const int size = order(problem, satellite), dimension = Responses::dimension(problem);
  const bool are_coefficients = uses_gram(problem, satellite);
  if (are_coefficients && !group.slots.empty()) responses_.load(problem, satellite);
  grow(strip_, size);
  grow(gains_, dimension);
  real_beam_.resize(dimension);
  for (int first = 0; first < size_of(group.slots); first += kStrip) {
    const int count = std::min(kStrip, size_of(group.slots) - first);
    const double* directions = &group.directions[static_cast<std::size_t>(first) * size];
    if (are_coefficients) {
      for (int v = 0; v < size; ++v)
        for (int k = 0; k < kStrip; ++k) strip_[v][k] = k < count ? directions[k * size + v] : 0;
      responses_.combine(strip_.data(), gains_.data());
    }
    for (int k = 0; k < count; ++k) {
      for (int n = 0; n < dimension; ++n) real_beam_[n] = are_coefficients ? gains_[n][k] : directions[k * size + n];
      const int link = problem.link_at(satellite, group.slots[first + k]);
      Responses::write_beam(problem, problem.links[link], real_beam_.data(),
                            amplitudes[link] * std::sqrt(problem.unit_w),
                            beams + static_cast<std::size_t>(first + k) * problem.frame.antennas);
    }
  }
}

}  // namespace leofast::network
