#include "network/satellite_step.hpp"

#include <utility>

namespace leofast::network {
namespace {

constexpr int kQuickOrder = 512;  // Up to this order, a factorisation is too brief to be worth interrupting.
constexpr double kRoundingPerWeight = 1e-14;  // Rounding acts like a change of B by this share of its trace.

}  // namespace

int SatelliteStep::order(const Problem& problem, int satellite) {
  return std::min(Responses::vectors_per_pair(problem) * problem.pairs_of(satellite).size(),
                  Responses::dimension(problem));
}

void SatelliteStep::begin(const Problem& problem, int satellite, KeptGram* gram, Control& control, int member) {
  problem_ = &problem;
  satellite_ = satellite;
  kept_gram_ = gram;
  control_ = &control;
  member_ = member;
  pairs_ = problem.pairs_of(satellite).size();
  width_ = Responses::vectors_per_pair(problem);
  is_loaded_ = false;
  grow(position_, width_ * pairs_);
  grow(gains_, padded(width_ * pairs_));
  for (Strip* strip : {&strip_, &in_antennas_}) grow(*strip, padded(Responses::dimension(problem)));
  real_beam_.resize(Responses::dimension(problem));
}

Responses& SatelliteStep::all_responses() {
  if (!std::exchange(is_loaded_, true)) responses_.load_first(*problem_, satellite_);
  return responses_;
}

// The vectors of the users that the beam of this slot is meant for.
Range SatelliteStep::vectors_of_beam(int slot) const {
  const Range slots = problem_->shares_beams() ? problem_->shared_beams[problem_->link_at(satellite_, slot)].slots
                                               : Range{slot, slot + 1};
  return {width_ * slots.first, width_ * slots.last};
}

bool SatelliteStep::fill_gram(Matrix& gram) {
  gram.resize(order_, order_);
  for (int first = 0; first < order_; first += kStrip) {
    if (first > kQuickOrder / 4 && control_->should_stop(member_)) return false;
    heeded_responses().gram_strip(first, gram);
  }
  return true;
}

bool SatelliteStep::factor(const float* weights, const std::vector<int>& heeded) {
  weights_ = weights;
  total_weight_ = 0;
  vectors_.clear();
  for (int pair : heeded) {
    total_weight_ += weights[pair];
    for (int v = width_ * pair; v < width_ * (pair + 1); ++v) {
      position_[v] = size_of(vectors_);
      vectors_.push_back(v);
    }
  }
  gram_ = nullptr;
  order_ = std::min(size_of(vectors_), Responses::dimension(*problem_));
  if (total_weight_ == 0) return true;  // B is the identity.
  if (!heeds_all()) heeded_responses_.copy_from(all_responses(), vectors_);
  if (order_ < Responses::dimension(*problem_)) {
    const bool is_kept = kept_gram_ && heeds_all();
    Matrix& gram = is_kept ? kept_gram_->matrix : own_gram_;
    if (!(is_kept && kept_gram_->is_ready) && !fill_gram(gram)) return false;
    if (is_kept) kept_gram_->is_ready = true;
    gram_ = &gram;
  }
  scale_.zero(1, size_of(vectors_));
  for (int k = 0; k < size_of(vectors_); ++k) {
    const double weight = weights[vectors_[k] / width_];
    scale_[0][k] = gram_ ? std::sqrt(weight) : weight;
  }
  Matrix& matrix = cholesky_.begin(order_);
  const int size = padded(order_);
  if (gram_) {
    for (int row = 0; row < size; ++row)
      for (int first = row / kStrip * kStrip; first < size; first += kStrip)
        matrix.at(row, first) = gram_->at(row, first).times(scale_.at(0, first).times(scale_[0][row]));
  } else {
    heeded_responses().covariance(scale_[0], matrix);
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

// Fills the strip with the right-hand sides for these slots. A beam aims at its user's response or, if `coefficients`
// is not null, at a weighted sum of its members' responses.
void SatelliteStep::aim_at(const int* slots, int count, const double* coefficients) {
  const int rows = gram_ ? order_ : Responses::dimension(*problem_);
  std::fill_n(strip_.begin(), padded(rows), Row{});
  int vectors[kStrip];
  for (int k = 0; k < count; ++k) vectors[k] = width_ * slots[k];
  if (!gram_ && !coefficients) return all_responses().gather(vectors, count, strip_.data());
  for (int k = 0; k < count; ++k) {
    const double* aim = real_beam_.data();
    if (!gram_) {
      all_responses().sum_of(vectors_of_beam(slots[k]), coefficients, real_beam_.data());
    } else if (!coefficients) {
      aim = (*gram_)[position_[vectors[k]]];
    } else {
      std::fill_n(real_beam_.begin(), rows, 0);
      for (int v : vectors_of_beam(slots[k]))
        if (coefficients[v] != 0)
          for (int row = 0; row < rows; ++row) real_beam_[row] += coefficients[v] * (*gram_)[position_[v]][row];
    }
    for (int row = 0; row < rows; ++row) strip_[row][k] = gram_ ? scale_[0][row] * aim[row] : aim[row];
  }
}

bool SatelliteStep::find_interference_factors(Range slots, double* interference_factor) {
  std::fill_n(interference_factor + slots.first, slots.size(), 1);
  const double rounding = kRoundingPerWeight * (order_ + total_weight_);
  for (int first = slots.first; first < slots.last && total_weight_ > 0; first += kStrip) {
    if (order_ > kQuickOrder && control_->should_stop(member_)) return false;
    const int count = std::min(kStrip, slots.last - first);
    int chosen[kStrip];
    for (int k = 0; k < count; ++k) chosen[k] = first + k;
    aim_at(chosen, count, nullptr);
    cholesky_.solve_lower(strip_.data());
    Row squares{};
    for (int v = 0; v < order_; ++v) squares.add(strip_[v], strip_[v]);
    for (int k = 0; k < count; ++k) {
      const double through = gram_ ? 1 - squares[k] : squares[k];  // e' B^-1 e
      const double most_through = std::max(through, 1 / (1 + total_weight_)) * (1 + rounding);
      interference_factor[first + k] = std::max(1.0, 1 / most_through - weights_[first + k]);
    }
  }
  return true;
}

// Does what solve_beams does, where B is the identity.
void SatelliteStep::match_beams(const int* slots, int count, const double* coefficients) {
  Responses& responses = all_responses();
  const int all_slots = problem_->slots(satellite_).size();
  grow(sizes_, (1 + width_) * all_slots);
  grow(in_antennas_, responses.factor_rows());
  std::fill_n(in_antennas_.begin(), responses.factor_rows(), Row{});
  for (int k = 0; k < count; ++k) {
    const Range vectors = vectors_of_beam(slots[k]), pairs = {vectors.first / width_, vectors.last / width_};
    for (int pair : pairs)
      sizes_[pair] = coefficients
                         ? std::hypot(coefficients[width_ * pair], coefficients[width_ * (pair + 1) - 1] * (width_ - 1))
                         : 1;
    responses.cover(pairs, sizes_.data(), in_antennas_.data(), k, &sizes_[all_slots]);
  }
  responses.products(in_antennas_.data(), padded(width_ * pairs_), gains_.data());
  responses.expand(in_antennas_.data(), strip_.data());
}

// Leaves the beams' directions in the strip, and their gains at all of the satellite's vectors in `gains_`.
void SatelliteStep::solve_beams(const int* slots, int count, const double* coefficients) {
  if (total_weight_ == 0) return match_beams(slots, count, coefficients);
  aim_at(slots, count, coefficients);
  cholesky_.solve_lower(strip_.data());
  cholesky_.solve_upper(strip_.data());
  if (gram_) {
    for (int v = 0; v < order_; ++v) strip_[v] = strip_[v].times(-scale_[0][v]);
    for (int k = 0; k < count; ++k)
      for (int v : vectors_of_beam(slots[k]))
        if (const double aim = coefficients ? coefficients[v] : v % width_ == 0; aim != 0)
          strip_[position_[v]][k] += aim;
    if (heeds_all()) return multiply(gram_->plain(), padded(order_), strip_.data(), order_, gains_.data());
    heeded_responses_.combine(strip_.data(), in_antennas_.data());
    strip_.swap(in_antennas_);
  }
  all_responses().gains(strip_.data(), gains_.data());
}

void SatelliteStep::find_beams(BeamGroup& group, InterferenceGains& all_gains, double* own_gains) {
  group.are_matched = total_weight_ == 0;
  group.are_coefficients = gram_ && heeds_all();
  const std::size_t beams = group.slots.size(), stride = padded(pairs_);
  const int size = group.are_coefficients ? order_ : Responses::dimension(*problem_);
  group.directions.resize(beams * size);
  group.power.resize(beams);
  all_gains.resize(beams * stride);
  for (std::size_t first = 0; first < beams; first += kStrip) {
    const int count = std::min<int>(kStrip, beams - first), *slots = &group.slots[first];
    solve_beams(slots, count, own_gains);
    Row power{};
    for (int v = 0; v < size; ++v) power.add(strip_[v], group.are_coefficients ? gains_[v] : strip_[v]);
    for (int k = 0; k < count; ++k) {
      const Range own = vectors_of_beam(slots[k]);
      double scale = 1 / gains_[own.first][k], least_power = 1;
      if (own_gains) {
        double squares = 0;
        for (int v : own) squares += gains_[v][k] * gains_[v][k];
        least_power = problem_->shared_beams[problem_->link_at(satellite_, slots[k])].focus;
        scale = std::sqrt(least_power * own.size() / (width_ * squares));
        for (int v : own) own_gains[v] = scale * gains_[v][k];
      }
      group.power[first + k] = std::max(power[k] * scale * scale, least_power);
      double* direction = &group.directions[(first + k) * size];
      for (int v = 0; v < size; ++v) direction[v] = scale * strip_[v][k];
      float* interference_gains = &all_gains[(first + k) * stride];
      for (int pair = 0; pair < pairs_; ++pair) {
        const double real = scale * gains_[width_ * pair][k],
                     imaginary = width_ == 2 ? scale * gains_[2 * pair + 1][k] : 0;
        interference_gains[pair] = static_cast<float>(real * real + imaginary * imaginary);
      }
      std::fill(interference_gains + pairs_, interference_gains + stride, 0.0f);
      std::fill(interference_gains + own.first / width_, interference_gains + own.last / width_, 0.0f);
    }
  }
}

void SatelliteStep::write_beams(const Problem& problem, int satellite, const BeamGroup& group, const double* amplitudes,
                                Complex* beams) {
  if (group.slots.empty()) return;
  const int size = size_of(group.directions) / size_of(group.slots), dimension = Responses::dimension(problem);
  const bool are_coefficients = group.are_coefficients;
  if (are_coefficients) responses_.load_first(problem, satellite);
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
      const int link = problem.link_at(satellite, group.slots[first + k]);
      if (amplitudes[link] == 0) continue;
      for (int n = 0; n < dimension; ++n) real_beam_[n] = are_coefficients ? gains_[n][k] : directions[k * size + n];
      Responses::write_beam(problem, problem.links[link], real_beam_.data(),
                            amplitudes[link] * std::sqrt(problem.unit_w), beams);
      beams += problem.frame.antennas;
    }
  }
}

}  // namespace leofast::network
