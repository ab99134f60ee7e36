#include "network/responses.hpp"

#include <cstring>

#include "base/scaling.hpp"

namespace leofast::network {
namespace {

constexpr double kPi = 3.14159265358979323846;
constexpr int kCoveringSteps = 2;

// Half the phase from one element to the next.
double half_step(const FrameView& frame, int pair, int axis) {
  return -kPi * frame.spacing * frame.cosines[2 * static_cast<std::size_t>(pair) + axis];
}

// The cosine and the sine of a row of angles.
struct Rotation {
  Row<double> cos, sin;

  // Sums the Taylor series of a quarter of each angle, which must be within half a turn of 0.
  static Rotation by(const Row<double>& angle) {
    Rotation quarter;
    for (int k = 0; k < Row<double>::kParts; ++k) {
      const Vec x = 0.25 * angle.part[k], squared = x * x;
      Vec cos = splat(1.0), sin = cos;
      for (int n = 16; n > 0; n -= 2) {
        cos = 1.0 - cos * squared * (1.0 / (n * (n - 1)));
        sin = 1.0 - sin * squared * (1.0 / (n * (n + 1)));
      }
      quarter.cos.part[k] = cos;
      quarter.sin.part[k] = sin * x;
    }
    const Rotation half = quarter.then(quarter);
    return half.then(half);
  }
  Rotation then(const Rotation& step) const {
    Rotation next = {cos.times(step.cos), sin.times(step.cos)};
    next.cos.add(-1.0, sin.times(step.sin));
    next.sin.add(cos, step.sin);
    return next;
  }
};

template <class Real>
void store(const Row<double>& values, Real* entries) {
  for (int k = 0; k < kStrip<double>; ++k) entries[k] = static_cast<Real>(values[k]);
}

// With f(i) = cos + sin of (i - centre) angle,  f(i) f(j) = cos((i - j) angle) + sin((i + j - 2 centre) angle).
struct Harmonics {
  Harmonics(int length, int i, int j) {
    const int centre = length - 1, sum = i + j - centre;
    cosine = centre - std::abs(i - j);
    sine = centre + std::abs(sum);
    sign = (sum > 0) - (sum < 0);
  }
  int cosine, sine;
  float sign;
};

}  // namespace

template <class Real>
void Responses<Real>::load(const Problem& problem, const int* pairs, int count) {
  const FrameView& frame = problem.frame;
  vectors_ = vectors_per_pair(problem) * count;
  is_planar_ = !frame.response;
  outer_.length = outer_length(problem);
  inner_.length = inner_length(problem);
  if (!is_planar_) return load_stored(frame, pairs);
  load_axis(frame, pairs, 0, outer_);
  load_axis(frame, pairs, 1, inner_);
}

template <class Real>
void Responses<Real>::load_stored(const FrameView& frame, const int* pairs) {
  outer_.factor.zero(1, vectors_);
  std::fill_n(outer_.factor[0], vectors_, 1);
  inner_.factor.zero(inner_.length, vectors_);
  for (int v = 0; v < vectors_; v += 2) {
    const Complex* response = frame.response + static_cast<std::size_t>(pairs[v / 2]) * frame.antennas;
    const double scale = 1 / length_of(response, frame.antennas);
    for (int n = 0; n < frame.antennas; ++n) {
      Real *real = inner_.factor[2 * n] + v, *imaginary = inner_.factor[2 * n + 1] + v;
      real[0] = imaginary[1] = scale * response[n].real();
      imaginary[0] = -(real[1] = scale * response[n].imag());
    }
  }
}

template <class Real>
void Responses<Real>::load_axis(const FrameView& frame, const int* pairs, int which, Axis& axis) const {
  const int centre = axis.length - 1, size = padded<Real>(vectors_);
  axis.factor.resize(axis.length, size);
  axis.half_step.resize(2, size);
  double *angles = axis.half_step[0], *sizes = axis.half_step[1];
  for (int v = 0; v < vectors_; ++v) angles[v] = half_step(frame, pairs[v], which) * (0.5 / kPi);
  std::fill(angles + vectors_, angles + size, 0);
  for (int v = 0; v < size; ++v) angles[v] = 2 * kPi * (angles[v] - std::rint(angles[v]));
  std::fill(std::fill_n(sizes, vectors_, 1 / std::sqrt(axis.length)), sizes + size, 0);
  for (int first = 0; first < size; first += kStrip<double>) {
    const Rotation half = Rotation::by(axis.half_step.at(0, first)), step = half.then(half);
    Rotation phase = {axis.half_step.at(1, first), {}};
    axis.half_step.at(0, first) = half.cos;
    axis.half_step.at(1, first) = half.sin;
    if (centre % 2) phase = phase.then(half);
    for (int halves = centre % 2; halves <= centre; halves += 2, phase = phase.then(step)) {
      Row<double> upper = phase.cos, lower = phase.cos;
      upper.add(1, phase.sin);
      lower.add(-1, phase.sin);
      store(upper, axis.factor[(centre + halves) / 2] + first);
      store(lower, axis.factor[(centre - halves) / 2] + first);
    }
  }
}

template <class Real>
void Responses<Real>::find_harmonics(Axis& axis) const {
  const int centre = axis.length - 1;
  axis.harmonics.resize(2 * axis.length - 1, vectors_);
  for (int first = 0; first < vectors_; first += kStrip<double>) {
    const Rotation half = {axis.half_step.at(0, first), axis.half_step.at(1, first)}, step = half.then(half);
    Rotation phase{};
    for (Vec& part : phase.cos.part) part = splat(1.0 / axis.length);
    for (int k = 0; k <= centre; ++k, phase = phase.then(step)) {
      store(phase.sin, axis.harmonics[centre + k] + first);
      store(phase.cos, axis.harmonics[centre - k] + first);
    }
  }
}

// Each factor is the weighted sum of the pairs' own, with their phases aligned to those of the last sum.
template <class Real>
void Responses<Real>::cover(Range pairs, const double* weights, Real* factors, double* gains) {
  constexpr int kWidth = kStrip<Real>;
  const int width = is_planar_ ? 1 : 2, origin = width * pairs.first / kWidth * kWidth;
  const Range own = {width * pairs.first - origin, width * pairs.last - origin};  // counted from the origin
  const int heaviest = static_cast<int>(std::max_element(weights + pairs.first, weights + pairs.last) - weights);
  const int strips = padded<Real>(own.last) / kWidth;
  grow(strip_, strips);
  Real* along = &strip_[0][0];
  std::fill_n(gains + origin + own.first, own.size(), 1);
  for (const Axis* axis : {&outer_, &inner_}) {
    for (int n = 0; n < axis->length; ++n) factors[n] = axis->factor[n][width * heaviest];
    for (int step = 0;; ++step) {
      for (int k = 0; k < strips; ++k) strip_[k] = axis->times(factors, origin + k * kWidth);
      if (step == kCoveringSteps || pairs.size() == 1) break;
      std::fill(along, along + own.first, 0);
      std::fill(along + own.last, along + strips * kWidth, 0);
      for (int v = own.first; v < own.last; v += width) {
        const double weight = weights[(origin + v) / width] / weights[heaviest];
        const double size = is_planar_ ? 0 : std::hypot(along[v], along[v + 1]);
        if (size == 0) along[v] = static_cast<Real>(std::copysign(weight, along[v]));
        for (int part = v; part < v + width && size > 0; ++part) along[part] *= static_cast<Real>(weight / size);
      }
      Real squares = 0;
      for (int n = 0; n < axis->length; ++n) {
        Row<Real> sums{};
        for (int k = 0; k < strips; ++k) sums.add(strip_[k], axis->factor.at(n, origin + k * kWidth));
        factors[n] = sums.sum();
        squares += factors[n] * factors[n];
      }
      for (int n = 0; n < axis->length; ++n) factors[n] /= std::sqrt(squares);
    }
    for (int v : own) gains[origin + v] *= along[v];
    factors += axis->length;
  }
}

template <class Real>
void Responses<Real>::gains_of_product(const Real* factors, Real* gains) const {
  for (int first = 0; first < vectors_; first += kStrip<Real>) {
    const Row<Real> products = outer_.times(factors, first).times(inner_.times(factors + outer_.length, first));
    std::copy_n(&products[0], kStrip<Real>, gains + first);
  }
}

template <class Real>
void Responses<Real>::gram_strip(int first, Matrix<Real>& gram) const {
  for (int row = 0; row < first + kStrip<Real>; row += kLanes) {
    const Tile<Real> along = outer_.times(outer_.factor.transposed().from(row, 0), first),
                     across = inner_.times(inner_.factor.transposed().from(row, 0), first);
    for (int k = 0; k < kLanes; ++k) gram.at(row + k, first) = along.row[k].times(across.row[k]);
  }
}

// Computes  left diag(weights) right'  over these vectors, and calls keep(row, first column, sums) for each strip.
template <class Real>
template <class Store>
void Responses<Real>::weighted_products(const Matrix<Real>& left, int rows, const Matrix<Real>& right, int columns,
                                        Range vectors, const Real* weights, const Store& keep) {
  grow(strip_, vectors.size());
  grow(product_, padded<Real>(rows));
  for (int first = 0; first < columns; first += kStrip<Real>) {
    for (int k = 0; k < kStrip<Real>; ++k) {
      const Real* entries = right[std::min(first + k, columns - 1)];
      for (int v : vectors) strip_[v - vectors.first][k] = weights[v] * entries[v];
    }
    multiply(left.plain().from(0, vectors.first), padded<Real>(rows), strip_.data(), vectors.size(), product_.data());
    for (int row = 0; row < rows; ++row) keep(row, first, product_[row]);
  }
}

// For a planar array the sum has only (2 rows - 1)(2 columns - 1) degrees of freedom, the moments of the harmonics.
template <class Real>
void Responses<Real>::covariance(const Real* weights, Matrix<Real>& sum) {
  const int rows = outer_.length, columns = inner_.length;
  const auto into = [](Matrix<Real>& matrix) {
    return [&matrix](int row, int first, const Row<Real>& sums) { matrix.at(row, first) = sums; };
  };
  if (!is_planar_)
    return weighted_products(inner_.factor, columns, inner_.factor, columns, {0, vectors_}, weights, into(sum));
  for (Axis* axis : {&outer_, &inner_}) find_harmonics(*axis);
  moments_.resize(2 * rows - 1, 2 * columns - 1);
  weighted_products(outer_.harmonics, 2 * rows - 1, inner_.harmonics, 2 * columns - 1, {0, vectors_}, weights,
                    into(moments_));
  blocks_.resize(2 * rows - 1, columns * columns);
  for (int i = 0; i < columns; ++i) {
    for (int j = 0; j < columns; ++j) {
      const Harmonics across(columns, i, j);
      for (int h = 0; h < 2 * rows - 1; ++h)
        blocks_[h][i * columns + j] = moments_[h][across.cosine] + across.sign * moments_[h][across.sine];
    }
  }
  for (int row = 0; row < rows * columns; ++row) {
    const int offset = row % columns * columns;
    for (int other = row / kStrip<Real> * kStrip<Real> / columns; other < rows; ++other) {
      const Harmonics along(rows, row / columns, other);
      const Real *even = blocks_[along.cosine] + offset, *odd = blocks_[along.sine] + offset;
      Real* __restrict entries = sum[row] + other * columns;
      for (int j = 0; j < columns; ++j) entries[j] = even[j] + along.sign * odd[j];
    }
  }
}

template <class Real>
void Responses<Real>::gather(const int* vectors, int count, Row<Real>* strip) {
  strip_.assign(factor_rows(), {});
  Row<Real>* factors = strip_.data();
  for (const Axis* axis : {&outer_, &inner_})
    for (int n = 0; n < axis->length; ++n, ++factors)
      for (int k = 0; k < count; ++k) (*factors)[k] = axis->factor[n][vectors[k]];
  for (int i = 0; i < outer_.length; ++i)
    for (int j = 0; j < inner_.length; ++j) *strip++ = strip_[outer_.length + j].times(strip_[i]);
}

template <class Real>
void Responses<Real>::combine(const Row<Real>* coefficients, Row<Real>* strip) {
  grow(strip_, vectors_);
  grow(product_, padded<Real>(inner_.length));
  for (int i = 0; i < outer_.length; ++i) {
    for (int v = 0; v < vectors_; ++v) strip_[v] = coefficients[v].times(outer_.factor[i][v]);
    multiply(inner_.factor.plain(), padded<Real>(inner_.length), strip_.data(), vectors_, product_.data());
    std::copy_n(product_.begin(), inner_.length, strip + i * inner_.length);
  }
}

template <class Real>
void Responses<Real>::gains_of(Range vectors, const Real* beams, int count, Real* gains) const {
  const int columns = inner_.length, rows = count * outer_.length;
  for (int first = vectors.first / kStrip<Real> * kStrip<Real>; first < vectors.last; first += kStrip<Real>) {
    Row<Real> sum{};
    for (int row = 0, i = 0, beam = 0; row < rows; row += kLanes) {
      const Tile<Real> across = inner_.times(Operand<Real>{beams + row * columns, columns, 1}, first);
      for (int k = 0; k < kLanes; ++k) {
        sum.add(outer_.factor.at(i, first), across.row[k]);
        if (++i < outer_.length) continue;
        if (beam < count) std::memcpy(gains + beam++ * padded<Real>(vectors_) + first, &sum, sizeof sum);
        sum = {};
        i = 0;
      }
    }
  }
}

template <class Real>
void Responses<Real>::sum_of(Range vectors, const Real* coefficients, Real* beam) {
  const int rows = outer_.length, columns = inner_.length;
  weighted_products(outer_.factor, rows, inner_.factor, columns, vectors, coefficients,
                    [&](int row, int first, const Row<Real>& sums) {
                      for (int k = 0; k < std::min(kStrip<Real>, columns - first); ++k)
                        beam[row * columns + first + k] = sums[k];
                    });
}

template class Responses<float>;
template class Responses<double>;

double overlap_of(const FrameView& frame, int pair, int other) {
  if (frame.response) {
    const Complex *a = frame.response + static_cast<std::size_t>(pair) * frame.antennas,
                  *b = frame.response + static_cast<std::size_t>(other) * frame.antennas;
    return std::norm(inner_product(a, b, frame.antennas) / length_of(a, frame.antennas) / length_of(b, frame.antennas));
  }
  double product = 1;  // of two Dirichlet kernels
  for (const int axis : {0, 1}) {
    const double angle = half_step(frame, pair, axis) - half_step(frame, other, axis), sine = std::sin(angle);
    const int length = axis == 0 ? frame.rows : frame.columns;
    if (std::abs(sine) > 1e-9) product *= std::sin(length * angle) / (length * sine);
  }
  return product * product;
}

void write_real_beam(const Problem& problem, const Link& link, const double* real, double scale, Complex* beam) {
  const FrameView& frame = problem.frame;
  const int pair = problem.callers_pair(link), rows = frame.rows, columns = frame.columns;
  scale = std::copysign(scale, frame.mean[pair]);
  if (frame.response) {
    for (int n = 0; n < frame.antennas; ++n) beam[n] = {scale * real[2 * n], scale * real[2 * n + 1]};
    return;
  }
  const double centre = (rows - 1) * half_step(frame, pair, 0) + (columns - 1) * half_step(frame, pair, 1);
  const double cos = scale / 2 * std::cos(centre), sin = -scale / 2 * std::sin(centre);
  for (int i = 0; i < rows; ++i) {
    const double *own = real + i * columns, *mirrored = real + (rows - 1 - i) * columns;
    for (int j = 0, back = columns - 1; j < columns; ++j, --back) {
      const double re = mirrored[j] + own[back], im = mirrored[back] - own[j];
      beam[i * columns + j] = {cos * re - sin * im, cos * im + sin * re};
    }
  }
}

}  // namespace leofast::network
