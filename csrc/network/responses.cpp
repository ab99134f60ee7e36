#include "network/responses.hpp"

#include <numeric>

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
  Row cos, sin;

  // Sums the Taylor series of a quarter of each angle, which must be within half a turn of 0.
  static Rotation by(const Row& angle) {
    Rotation quarter;
    for (int k = 0; k < Row::kParts; ++k) {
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
  static Rotation none(double size) {
    Rotation rotation{};
    for (Vec& part : rotation.cos.part) part = splat(size);
    return rotation;
  }
  Rotation then(const Rotation& step) const {
    Rotation next = {cos.times(step.cos), sin.times(step.cos)};
    next.cos.add(-1.0, sin.times(step.sin));
    next.sin.add(cos, step.sin);
    return next;
  }
};

// With f(i) = cos + sin of (i - centre) angle,  f(i) f(j) = cos((i - j) angle) + sin((i + j - 2 centre) angle).
struct Harmonics {
  Harmonics(int length, int i, int j) {
    const int centre = length - 1, sum = i + j - centre;
    cosine = centre - std::abs(i - j);
    sine = centre + std::abs(sum);
    sign = (sum > 0) - (sum < 0);
  }
  int cosine, sine;
  double sign;
};

}  // namespace

void Responses::load(const Problem& problem, const int* pairs, int count) {
  const FrameView& frame = problem.frame;
  vectors_ = vectors_per_pair(problem) * count;
  is_planar_ = !frame.response;
  outer_.length = is_planar_ ? frame.rows : 1;
  inner_.length = dimension(problem) / outer_.length;
  if (!is_planar_) return load_stored(frame, pairs);
  load_axis(frame, pairs, 0, outer_);
  load_axis(frame, pairs, 1, inner_);
}

void Responses::load_stored(const FrameView& frame, const int* pairs) {
  outer_.factor.zero(1, vectors_);
  std::fill_n(outer_.factor[0], vectors_, 1);
  inner_.factor.zero(inner_.length, vectors_);
  for (int v = 0; v < vectors_; v += 2) {
    const Complex* response = frame.response + static_cast<std::size_t>(pairs[v / 2]) * frame.antennas;
    const double scale = 1 / length_of(response, frame.antennas);
    for (int n = 0; n < frame.antennas; ++n) {
      double *real = inner_.factor[2 * n] + v, *imaginary = inner_.factor[2 * n + 1] + v;
      real[0] = imaginary[1] = scale * response[n].real();
      imaginary[0] = -(real[1] = scale * response[n].imag());
    }
  }
}

void Responses::load_axis(const FrameView& frame, const int* pairs, int which, Axis& axis) const {
  const int centre = axis.length - 1;
  axis.factor.resize(axis.length, vectors_);
  axis.half_step.resize(2, vectors_);
  for (int first = 0; first < vectors_; first += kStrip) {
    Row angle{};
    const int count = std::min(kStrip, vectors_ - first);
    for (int k = 0; k < count; ++k) {
      const double turns = half_step(frame, pairs[first + k], which) * (0.5 / kPi);
      angle[k] = 2 * kPi * (turns - std::rint(turns));
    }
    const Rotation half = Rotation::by(angle), step = half.then(half);
    axis.half_step.at(0, first) = half.cos;
    axis.half_step.at(1, first) = half.sin;
    Rotation phase = Rotation::none(1 / std::sqrt(axis.length));
    for (int k = count; k < kStrip; ++k) phase.cos[k] = 0;
    if (centre % 2) phase = phase.then(half);
    for (int halves = centre % 2; halves <= centre; halves += 2, phase = phase.then(step)) {
      (axis.factor.at((centre + halves) / 2, first) = phase.cos).add(1.0, phase.sin);
      (axis.factor.at((centre - halves) / 2, first) = phase.cos).add(-1.0, phase.sin);
    }
  }
}

void Responses::find_harmonics(Axis& axis) const {
  const int centre = axis.length - 1;
  axis.harmonics.resize(2 * axis.length - 1, vectors_);
  for (int first = 0; first < vectors_; first += kStrip) {
    const Rotation half = {axis.half_step.at(0, first), axis.half_step.at(1, first)}, step = half.then(half);
    Rotation phase = Rotation::none(1.0 / axis.length);
    for (int k = 0; k <= centre; ++k, phase = phase.then(step)) {
      axis.harmonics.at(centre + k, first) = phase.sin;
      axis.harmonics.at(centre - k, first) = phase.cos;
    }
  }
}

void Responses::copy_from(const Responses& all, const std::vector<int>& vectors) {
  vectors_ = size_of(vectors);
  is_planar_ = all.is_planar_;
  const auto copy = [&](const Matrix& from, int rows, Matrix& to) {
    to.resize(rows, vectors_);
    for (int row = 0; row < rows; ++row)
      for (int v = 0; v < padded(vectors_); ++v) to[row][v] = v < vectors_ ? from[row][vectors[v]] : 0;
  };
  for (const auto& [from, to] : {std::pair(&all.outer_, &outer_), std::pair(&all.inner_, &inner_)}) {
    copy(from->factor, to->length = from->length, to->factor);
    if (is_planar_) copy(from->half_step, 2, to->half_step);
  }
}

// Each factor is the weighted sum of the pairs' own, with their phases aligned to those of the last sum.
void Responses::cover(Range pairs, const double* weights, Row* factors, int column, double* gains) {
  const int width = is_planar_ ? 1 : 2, first = width * pairs.first, count = width * pairs.size();
  const int heaviest = static_cast<int>(std::max_element(weights + pairs.first, weights + pairs.last) - weights);
  std::fill_n(gains + first, count, 1);
  for (const Axis* axis : {&outer_, &inner_}) {
    factor_.resize(axis->length);
    for (int n = 0; n < axis->length; ++n) factor_[n] = axis->factor[n][width * heaviest];
    for (int step = 0;; ++step) {
      along_.assign(count, 0);
      for (int n = 0; n < axis->length; ++n)
        for (int v = 0; v < count; ++v) along_[v] += factor_[n] * axis->factor[n][first + v];
      if (step == kCoveringSteps || pairs.size() == 1) break;
      for (int v = 0; v < count; v += width) {
        const double size = is_planar_ ? std::abs(along_[v]) : std::hypot(along_[v], along_[v + 1]);
        if (size == 0) along_[v] = 1;
        for (int part = v; part < v + width; ++part)
          along_[part] *= weights[pairs.first + v / width] / (size > 0 ? size : 1);
      }
      for (int n = 0; n < axis->length; ++n)
        factor_[n] = std::inner_product(along_.begin(), along_.end(), axis->factor[n] + first, 0.0);
      const double length = std::sqrt(std::inner_product(factor_.begin(), factor_.end(), factor_.begin(), 0.0));
      for (double& entry : factor_) entry /= length;
    }
    for (int v = 0; v < count; ++v) gains[first + v] *= along_[v];
    for (double entry : factor_) (*factors++)[column] = entry;
  }
}

void Responses::products(const Row* factors, int rows, Row* products) {
  grow(product_, rows);
  multiply(outer_.factor.transposed(), rows, factors, outer_.length, product_.data());
  multiply(inner_.factor.transposed(), rows, factors + outer_.length, inner_.length, products);
  for (int v = 0; v < rows; ++v) products[v] = products[v].times(product_[v]);
}

void Responses::expand(const Row* factors, Row* strip) const {
  for (int i = 0; i < outer_.length; ++i)
    for (int j = 0; j < inner_.length; ++j) *strip++ = factors[outer_.length + j].times(factors[i]);
}

void Responses::gram_strip(int first, Matrix& gram) {
  strip_.clear();
  for (const Axis* axis : {&outer_, &inner_})
    for (int n = 0; n < axis->length; ++n) strip_.push_back(axis->factor.at(n, first));
  grow(other_product_, first + kStrip);
  products(strip_.data(), first + kStrip, other_product_.data());
  for (int v = 0; v < first + kStrip; ++v) {
    const Row entries = gram.at(v, first) = other_product_[v];
    for (int k = 0; k < kStrip && v < first; ++k) gram[first + k][v] = entries[k];
  }
}

// Computes  left diag(weights) right'  over these vectors, and calls store(row, first column, sums) for each strip.
template <class Store>
void Responses::weighted_products(const Matrix& left, int rows, const Matrix& right, int columns, Range vectors,
                                  const double* weights, const Store& store) {
  grow(strip_, vectors.size());
  grow(product_, padded(rows));
  for (int first = 0; first < columns; first += kStrip) {
    for (int k = 0; k < kStrip; ++k) {
      const double* entries = right[std::min(first + k, columns - 1)];
      for (int v : vectors) strip_[v - vectors.first][k] = weights[v] * entries[v];
    }
    multiply(left.plain().from(0, vectors.first), padded(rows), strip_.data(), vectors.size(), product_.data());
    for (int row = 0; row < rows; ++row) store(row, first, product_[row]);
  }
}

// For a planar array the sum has only (2 rows - 1)(2 columns - 1) degrees of freedom, the moments of the harmonics.
void Responses::covariance(const double* weights, Matrix& sum) {
  const int rows = outer_.length, columns = inner_.length;
  const auto into = [](Matrix& matrix) {
    return [&matrix](int row, int first, const Row& sums) { matrix.at(row, first) = sums; };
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
    for (int other = row / kStrip * kStrip / columns; other < rows; ++other) {
      const Harmonics along(rows, row / columns, other);
      const double *even = blocks_[along.cosine] + offset, *odd = blocks_[along.sine] + offset;
      double* __restrict entries = sum[row] + other * columns;
      for (int j = 0; j < columns; ++j) entries[j] = even[j] + along.sign * odd[j];
    }
  }
}

void Responses::gather(const int* vectors, int count, Row* strip) {
  strip_.assign(factor_rows(), Row{});
  Row* factors = strip_.data();
  for (const Axis* axis : {&outer_, &inner_})
    for (int n = 0; n < axis->length; ++n, ++factors)
      for (int k = 0; k < count; ++k) (*factors)[k] = axis->factor[n][vectors[k]];
  expand(strip_.data(), strip);
}

void Responses::gains(const Row* strip, Row* products) const {
  for (int first = 0; first < vectors_; first += kLanes) {
    std::fill_n(products + first, kLanes, Row{});
    for (int i = 0; i < outer_.length; ++i) {
      const Tile tile =
          multiply_tile(inner_.factor.transposed().from(first, 0), strip + i * inner_.length, inner_.length);
      for (int k = 0; k < kLanes; ++k) products[first + k].add(outer_.factor[i][first + k], tile.row[k]);
    }
  }
}

void Responses::combine(const Row* coefficients, Row* strip) {
  grow(strip_, vectors_);
  grow(product_, padded(inner_.length));
  for (int i = 0; i < outer_.length; ++i) {
    for (int v = 0; v < vectors_; ++v) strip_[v] = coefficients[v].times(outer_.factor[i][v]);
    multiply(inner_.factor.plain(), padded(inner_.length), strip_.data(), vectors_, product_.data());
    std::copy_n(product_.begin(), inner_.length, strip + i * inner_.length);
  }
}

void Responses::gains_of(Range vectors, const double* beam, double* products) const {
  constexpr int kRows = 4;  // Their sums are independent, and keep the arithmetic units busy.
  for (int first = vectors.first / kStrip * kStrip; first < vectors.last; first += kStrip) {
    Row sum{};
    for (int i = 0; i < outer_.length; i += kRows) {
      const double* rows[kRows];
      for (int k = 0; k < kRows; ++k) rows[k] = beam + std::min(i + k, outer_.length - 1) * inner_.length;
      Row along[kRows] = {};
      for (int j = 0; j < inner_.length; ++j)
        for (int k = 0; k < kRows; ++k) along[k].add(rows[k][j], inner_.factor.at(j, first));
      for (int k = 0; k < std::min(kRows, outer_.length - i); ++k) sum.add(outer_.factor.at(i + k, first), along[k]);
    }
    for (int v = std::max(first, vectors.first); v < std::min(first + kStrip, vectors.last); ++v)
      products[v] = sum[v - first];
  }
}

void Responses::sum_of(Range vectors, const double* coefficients, double* beam) {
  const int rows = outer_.length, columns = inner_.length;
  weighted_products(outer_.factor, rows, inner_.factor, columns, vectors, coefficients,
                    [&](int row, int first, const Row& sums) {
                      for (int k = 0; k < std::min(kStrip, columns - first); ++k)
                        beam[row * columns + first + k] = sums[k];
                    });
}

double Responses::overlap(const FrameView& frame, int pair, int other) {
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

void Responses::write_beam(const Problem& problem, const Link& link, const double* real, double scale, Complex* beam) {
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
