#include "network/satellite_step.hpp"

#include <utility>

namespace leofast::network {
namespace {

constexpr int kQuickOrder = 512;  // Up to this order, a factorisation is too brief to be worth interrupting.
constexpr double kRoundingPerWeight = 1e-14;  // Rounding acts like a change of B by this share of its trace.
// The space of the users divides by the weights. This one is lost in rounding, but its powers do not underflow.
template <class Real>
constexpr Real kLeastWeight = std::is_same_v<Real, float> ? 1e-10 : 1e-30;

template <class Real>
double inner_product_in_double(const Real* a, const Real* b, int count) {
  Row<double> sums{};
  int first = 0;
  for (; first + kStrip<double> <= count; first += kStrip<double>) sums.add(widened(a + first), widened(b + first));
  for (; first < count; ++first) sums[0] += static_cast<double>(a[first]) * b[first];
  return sums.sum();
}

}  // namespace

template <class Real>
void SatelliteStep<Real>::begin(const Problem& problem, int satellite, KeptGram* gram, Control& control, int member) {
  problem_ = &problem;
  satellite_ = satellite;
  kept_gram_ = gram;
  control_ = &control;
  member_ = member;
  pairs_ = problem.pairs_of(satellite).size();
  width_ = vectors_per_pair(problem);
  is_loaded_ = false;
  grow(position_, width_ * pairs_);
  grow(aim_, width_ * pairs_);
  grow(gains_, kWidth * padded<Real>(width_ * pairs_));
  for (auto* strip : {&strip_, &product_}) grow(*strip, padded<Real>(response_dimension(problem)));
  grow(beams_, responses_.room_for_beams(problem, kWidth) + kWidth);  // Factors may be longer than their product.
}

template <class Real>
Responses<Real>& SatelliteStep<Real>::all_responses() {
  if (!std::exchange(is_loaded_, true)) responses_.load_first(*problem_, satellite_);
  return responses_;
}

// The vectors of the users that the beam of this slot is meant for.
template <class Real>
Range SatelliteStep<Real>::vectors_of_beam(int slot) const {
  const Range slots = problem_->shares_beams() ? problem_->shared_beams[problem_->link_at(satellite_, slot)].slots
                                               : Range{slot, slot + 1};
  return {width_ * slots.first, width_ * slots.last};
}

template <class Real>
bool SatelliteStep<Real>::fill_gram(Matrix<Real>& gram) {
  gram.resize(order_, order_);
  for (int first = 0; first < order_; first += kWidth) {
    if (first > kQuickOrder / 4 && control_->should_stop(member_)) return false;
    heeded_responses().gram_strip(first, gram);
    for (int row = first; row < first + kWidth && kept_gram_; ++row)
      for (int column = 0; column < first; ++column) gram[row][column] = gram[column][row];
  }
  if (kept_gram_) kept_gram_->is_ready = true;
  return true;
}

template <class Real>
bool SatelliteStep<Real>::factor(const float* weights, const std::vector<int>& heeded) {
  weights_ = weights;
  total_weight_ = 0;
  for (int pair : heeded) total_weight_ += weights[pair];
  if (total_weight_ == 0) return true;  // B is the identity.
  const int count = size_of(heeded), *callers_pair = &problem_->pair_of[problem_->pairs_of(satellite_).first];
  order_ = std::min(width_ * count, response_dimension(*problem_));
  is_in_users_space_ = order_ < response_dimension(*problem_);
  callers_pairs_.resize(count);
  scale_.zero(1, width_ * count);
  for (int k = 0; k < count; ++k) {
    const int pair = heeded[kept_gram_ ? k : count - 1 - k];  // The last rows are the quickest to solve for.
    callers_pairs_[k] = callers_pair[pair];
    for (int part = 0; part < width_; ++part) {
      position_[width_ * pair + part] = width_ * k + part;
      scale_[0][width_ * k + part] = std::max<Real>(weights[pair], kLeastWeight<Real>);
    }
  }
  if (!kept_gram_) heeded_responses_.load(*problem_, callers_pairs_.data(), count);
  Matrix<Real>& matrix = cholesky_.begin(order_);
  const int size = padded<Real>(order_);
  if (is_in_users_space_) {
    Matrix<Real>& gram = kept_gram_ ? kept_gram_->matrix : matrix;
    if (!(kept_gram_ && kept_gram_->is_ready) && !fill_gram(gram)) return false;
    Real* roots = scale_[0];
    for (int row = 0; row < size; ++row) roots[row] = std::sqrt(roots[row]);
    for (int row = 0; row < size; ++row)
      for (int first = row / kWidth * kWidth; first < size; first += kWidth)
        matrix.at(row, first) = gram.at(row, first).times(scale_.at(0, first).times(roots[row]));
  } else {
    heeded_responses().covariance(scale_[0], matrix);
    for (int row = 0; row < size && order_ < size; ++row)
      std::fill(matrix[row] + (row < order_ ? order_ : 0), matrix[row] + size, 0);
  }
  for (int first = 0; first < order_; first += kWidth) {
    if (first > kQuickOrder && control_->should_stop(member_)) return false;
    cholesky_.factor_strip(first);
  }
  return true;
}

template <class Real>
bool SatelliteStep<Real>::find_interference_factors(Range slots, double* interference_factor) {
  std::fill_n(interference_factor + slots.first, slots.size(), 1);
  const double rounding = kRoundingPerWeight * (order_ + total_weight_);
  for (int first = slots.first; first < slots.last && total_weight_ > 0; first += kWidth) {
    if (order_ > kQuickOrder && control_->should_stop(member_)) return false;
    const int count = std::min(kWidth, slots.last - first);
    int rows[kWidth];
    for (int k = 0; k < count; ++k) rows[k] = position_[width_ * (first + k)];
    Row<Real> through{};  // e' B^-1 e
    if (is_in_users_space_) {
      through = cholesky_.leverages(rows, count);
      for (int k = 0; k < count; ++k) through[k] /= scale_[0][rows[k]] * scale_[0][rows[k]];
    } else {
      std::fill_n(strip_.begin(), padded<Real>(order_), Row<Real>{});
      heeded_responses().gather(rows, count, strip_.data());
      cholesky_.solve_lower(strip_.data());
      for (int v = 0; v < order_; ++v) through.add(strip_[v], strip_[v]);
    }
    for (int k = 0; k < count; ++k) {
      const double most_through = std::max<double>(through[k], 1 / (1 + total_weight_)) * (1 + rounding);
      interference_factor[first + k] = std::max(1.0, 1 / most_through - weights_[first + k]);
    }
  }
  return true;
}

// A beam aims at its user's response or, if `coefficients` is not null, at a weighted sum of its members' responses.
template <class Real>
void SatelliteStep<Real>::load_aim(Range vectors, const double* coefficients) {
  double largest = std::numeric_limits<double>::min();
  for (int v : vectors) largest = std::max(largest, coefficients ? std::abs(coefficients[v]) : 1);
  for (int v : vectors) aim_[v] = static_cast<Real>(coefficients ? coefficients[v] / largest : v == vectors.first);
}

// Finds the factors of a beam where B is the identity.
template <class Real>
void SatelliteStep<Real>::match_beam(Range vectors, const double* coefficients, Real* factors) {
  const int all_slots = problem_->slots(satellite_).size();
  const Range pairs = {vectors.first / width_, vectors.last / width_};
  grow(sizes_, (1 + width_) * all_slots);
  load_aim(vectors, coefficients);
  for (int pair : pairs)
    sizes_[pair] = width_ == 1 ? std::abs(aim_[pair]) : std::hypot(aim_[2 * pair], aim_[2 * pair + 1]);
  all_responses().cover(pairs, sizes_.data(), factors, &sizes_[all_slots]);
}

// Leaves the beams' directions in the strip. In the space of the users, with the roots of the weights in S and the Gram
// matrix G, the aim with the coefficients a gives the beam with the coefficients S (I + S G S)^-1 S^-1 a.
template <class Real>
void SatelliteStep<Real>::solve_beams(const int* slots, int count, const double* coefficients) {
  std::fill_n(strip_.begin(), padded<Real>(order_), Row<Real>{});
  int top = is_in_users_space_ ? order_ : 0;
  for (int k = 0; k < count; ++k) {
    const Range vectors = vectors_of_beam(slots[k]);
    load_aim(vectors, coefficients);
    if (is_in_users_space_) {
      for (int v : vectors) {
        if (aim_[v] == 0) continue;  // A member that is not served may not be heeded either.
        strip_[position_[v]][k] = aim_[v] / scale_[0][position_[v]];
        top = std::min(top, position_[v]);
      }
    } else {
      all_responses().sum_of(vectors, aim_.data(), beams_.data());
      for (int row = 0; row < order_; ++row) strip_[row][k] = beams_[row];
    }
  }
  cholesky_.solve_lower(strip_.data(), top);
  cholesky_.solve_upper(strip_.data());
  if (!is_in_users_space_) return;
  for (int v = 0; v < order_; ++v) strip_[v] = strip_[v].times(scale_[0][v]);
  if (kept_gram_) return multiply(kept_gram_->matrix.plain(), order_, strip_.data(), order_, product_.data());
  heeded_responses_.combine(strip_.data(), product_.data());
  strip_.swap(product_);
}

// Fills `beams_`, in which a beam has this size, and `gains_`.
template <class Real>
void SatelliteStep<Real>::find_strip(BeamGroup::Form form, int size, const int* slots, int count,
                                     const double* coefficients) {
  const int vectors = width_ * pairs_;
  if (form != BeamGroup::kFactors) solve_beams(slots, count, coefficients);
  for (int k = 0; k < count; ++k) {
    Real *beam = &beams_[k * size], *gains = &gains_[k * padded<Real>(vectors)];
    if (form == BeamGroup::kFactors) {
      match_beam(vectors_of_beam(slots[k]), coefficients, beam);
      all_responses().gains_of_product(beam, gains);
      continue;
    }
    for (int v = 0; v < size; ++v) beam[v] = strip_[v][k];
    for (int v = 0; v < size && form == BeamGroup::kCoefficients; ++v) gains[v] = product_[v][k];
  }
  if (form == BeamGroup::kWeights) all_responses().gains_of({0, vectors}, beams_.data(), count, gains_.data());
}

// Takes a beam of this power and these gains to the scale of a BeamGroup. Returns the factor.
template <class Real>
double SatelliteStep<Real>::store_gains(int slot, const Real* gains, double& power, float* interference_gains,
                                        double* own_gains) const {
  const double error = std::is_same_v<Real, float> ? single_precision_error(*problem_) * std::sqrt(power) : 0;
  const auto least = [&](int v) { return std::copysign(std::fdim(std::abs(gains[v]), error), gains[v]); };
  const Range own = vectors_of_beam(slot);
  double scale = 1 / least(own.first), least_power = 1;
  if (own_gains) {
    double squares = 0;
    for (int v : own) squares += least(v) * least(v);
    least_power = problem_->shared_beams[problem_->link_at(satellite_, slot)].focus;
    scale = std::sqrt(least_power * own.size() / (width_ * squares));
    for (int v : own) own_gains[v] = scale * least(v);
  }
  power = std::max(power * scale * scale, least_power);
  const Real size = static_cast<Real>(std::abs(scale)), slack = static_cast<Real>(std::abs(scale) * error);
  const auto most_squared = [=](int v) {
    const Real most = size * std::abs(gains[v]) + slack;
    return most * most;
  };
  if (width_ == 1)
    for (int pair = 0; pair < pairs_; ++pair) interference_gains[pair] = static_cast<float>(most_squared(pair));
  else
    for (int pair = 0; pair < pairs_; ++pair)
      interference_gains[pair] = static_cast<float>(most_squared(2 * pair) + most_squared(2 * pair + 1));
  std::fill(interference_gains + pairs_, interference_gains + padded<float>(pairs_), 0.0f);
  std::fill(interference_gains + own.first / width_, interference_gains + own.last / width_, 0.0f);
  return scale;
}

template <class Real>
void SatelliteStep<Real>::find_beams(BeamGroup& group, InterferenceGains& all_gains, double* own_gains) {
  const int rows = outer_length(*problem_), columns = inner_length(*problem_), beams = size_of(group.slots);
  group.form = total_weight_ == 0                 ? BeamGroup::kFactors
               : is_in_users_space_ && kept_gram_ ? BeamGroup::kCoefficients
                                                  : BeamGroup::kWeights;
  const int size = group.form == BeamGroup::kFactors        ? rows + columns
                   : group.form == BeamGroup::kCoefficients ? order_
                                                            : rows * columns;
  const std::size_t stride = padded<float>(pairs_);
  std::vector<Real>& directions = std::get<std::vector<Real>>(group.directions);
  directions.reserve(group.slots.size() * size);
  group.power.resize(beams);
  all_gains.resize(beams * stride);
  for (int beam = 0; beam < beams; ++beam) {
    const int k = beam % kWidth, scaled = group.form == BeamGroup::kFactors ? rows : size;
    if (k == 0) find_strip(group.form, size, &group.slots[beam], std::min(kWidth, beams - beam), own_gains);
    Real *found = &beams_[k * size], *gains = &gains_[k * padded<Real>(width_ * pairs_)];
    double& power = group.power[beam];
    power = inner_product_in_double(found, group.form == BeamGroup::kCoefficients ? gains : found, scaled);
    if (scaled < size) power *= inner_product_in_double(found + rows, found + rows, columns);
    const double scale = store_gains(group.slots[beam], gains, power, &all_gains[beam * stride], own_gains);
    for (int v = 0; v < scaled; ++v) found[v] = static_cast<Real>(scale * found[v]);
    if (std::is_same_v<Real, float>) power *= 1 + 0x1p-22;  // That has rounded the weights once more.
    directions.insert(directions.end(), found, found + size);
  }
}

template class SatelliteStep<float>;
template class SatelliteStep<double>;

}  // namespace leofast::network
