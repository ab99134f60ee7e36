#include "network/responses.hpp"

#include "base/scaling.hpp"

namespace leofast::network {
namespace {

constexpr double kPi = 3.14159265358979323846;

// Half the phase from one element to the next.
double half_step(const FrameView& frame, int pair, int axis) {
  return -kPi * frame.spacing * frame.cosines[2 * static_cast<std::size_t>(pair) + axis];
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
  double sign;
};

}  // namespace

void Responses::load(const Problem& problem, int satellite) {
  const FrameView& frame = problem.frame;
  const int* pairs = &problem.pair_of[problem.pairs_of(satellite).first];
  vectors_ = vectors_per_pair(problem) * problem.pairs_of(satellite).size();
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
  const int length = axis.length, centre = length - 1;
  axis.factor.resize(length, vectors_);
  axis.harmonics.resize(2 * length - 1, vectors_);
  const double root = std::sqrt(length);
  for (int first = 0; first < vectors_; first += kStrip) {
    Row step_cos{}, step_sin{}, cos{}, sin{};
    for (int k = 0; k < std::min(kStrip, vectors_ - first); ++k) {
      const double angle = half_step(frame, pairs[first + k], which);
      step_cos[k] = std::cos(angle);
      step_sin[k] = std::sin(angle);
      cos[k] = 1 / root;
    }
    for (int halves = 0; halves <= 2 * centre; ++halves) {
      if (halves % 2 == 0) {
        axis.harmonics.at(centre + halves / 2, first) = sin.times(1 / root);
        axis.harmonics.at(centre - halves / 2, first) = cos.times(1 / root);
      }
      if (halves <= centre && (centre - halves) % 2 == 0) {
        (axis.factor.at((centre + halves) / 2, first) = cos).add(1.0, sin);
        (axis.factor.at((centre - halves) / 2, first) = cos).add(-1.0, sin);
      }
      Row next_cos = cos.times(step_cos);
      next_cos.add(-1.0, sin.times(step_sin));
      (sin = sin.times(step_cos)).add(cos, step_sin);
      cos = next_cos;
    }
  }
}

void Responses::gram_strip(int first, Matrix& gram) {
  const int rows = first + kStrip;
  const auto products_along = [&](const Axis& axis, Strip& products) {
    grow(strip_, axis.length);
    grow(products, rows);
    for (int n = 0; n < axis.length; ++n) strip_[n] = axis.factor.at(n, first);
    multiply(axis.factor.transposed(), rows, strip_.data(), axis.length, products.data());
  };
  products_along(outer_, product_);
  products_along(inner_, other_product_);
  for (int v = 0; v < rows; ++v) {
    const Row entries = gram.at(v, first) = product_[v].times(other_product_[v]);
    for (int k = 0; k < kStrip && v < first; ++k) gram[first + k][v] = entries[k];
  }
}

// sum <- left diag(weights) right'.
void Responses::weighted_products(const Matrix& left, int rows, const Matrix& right, int columns, const double* weights,
                                  Matrix& sum) {
  grow(strip_, vectors_);
  grow(product_, padded(rows));
  for (int first = 0; first < columns; first += kStrip) {
    for (int k = 0; k < kStrip; ++k) {
      const double* entries = right[std::min(first + k, columns - 1)];
      for (int v = 0; v < vectors_; ++v) strip_[v][k] = weights[v] * entries[v];
    }
    multiply(left.plain(), padded(rows), strip_.data(), vectors_, product_.data());
    for (int row = 0; row < rows; ++row) sum.at(row, first) = product_[row];
  }
}

// For a planar array the sum has only (2 rows - 1)(2 columns - 1) degrees of freedom, the moments of the harmonics.
void Responses::covariance(const double* weights, Matrix& sum) {
  const int rows = outer_.length, columns = inner_.length;
  if (!is_planar_) return weighted_products(inner_.factor, columns, inner_.factor, columns, weights, sum);
  moments_.resize(2 * rows - 1, 2 * columns - 1);
  weighted_products(outer_.harmonics, 2 * rows - 1, inner_.harmonics, 2 * columns - 1, weights, moments_);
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

void Responses::gather(const int* vectors, int count, Row* strip) const {
  const auto entries = [&](const Axis& axis, int element) {
    Row row{};
    for (int k = 0; k < count; ++k) row[k] = axis.factor[element][vectors[k]];
    return row;
  };
  for (int j = 0; j < inner_.length; ++j) strip[j] = entries(inner_, j);
  for (int i = outer_.length - 1; i >= 0; --i) {
    const Row outer = entries(outer_, i);
    for (int j = 0; j < inner_.length; ++j) strip[i * inner_.length + j] = strip[j].times(outer);
  }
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
