// Real matrices of a few hundred rows, in single or double precision. The right-hand side of every operation is a strip
// that is one cache line wide, which stays in the nearest cache while the other matrix streams past it.
#pragma once

#include <cstddef>
#include <vector>

#include "base/simd.hpp"

namespace leofast::network {

template <class Real>
constexpr int kStrip = 64 / sizeof(Real);
template <class Real>
constexpr int padded(int count) {
  return (count + kStrip<Real> - 1) / kStrip<Real> * kStrip<Real>;
}

// One row of a strip.
template <class Real>
struct Row {
  using Part = typename VectorOf<Real>::Type;
  static constexpr int kParts = kStrip<Real> * sizeof(Real) / sizeof(Part);
  Part part[kParts];

  Real& operator[](int column) { return reinterpret_cast<Real*>(part)[column]; }
  const Real& operator[](int column) const { return reinterpret_cast<const Real*>(part)[column]; }
  void add(Real scale, const Row& term) {
    for (int k = 0; k < kParts; ++k) part[k] += scale * term.part[k];
  }
  void add(const Row& scale, const Row& term) {
    for (int k = 0; k < kParts; ++k) part[k] += scale.part[k] * term.part[k];
  }
  template <class Scale>
  Row times(const Scale& scale) const {
    Row product{};
    product.add(scale, *this);
    return product;
  }
  Real sum() const {
    Row sums = *this;
    for (int half = kStrip<Real> / 2; half > 0; half /= 2)
      for (int k = 0; k < half; ++k) sums[k] += sums[k + half];
    return sums[0];
  }
};

template <class Real>
Row<double> widened(const Real* values) {
  Row<double> row;
  for (int k = 0; k < kStrip<double>; ++k) row[k] = values[k];
  return row;
}

template <class Real>
using Strip = std::vector<Row<Real>>;

// Entry (i, k) of the left-hand side of a product.
template <class Real>
struct Operand {
  const Real* first;
  std::ptrdiff_t row_step, column_step;

  Operand from(int row, int column) const {
    return {first + row * row_step + column * column_step, row_step, column_step};
  }
};

// Stored row by row, and padded to whole strips both ways.
template <class Real>
class Matrix {
 public:
  // The entries are then undefined.
  void resize(int rows, int columns) {
    strips_ =
        padded<Real>(columns) / kStrip<Real> | 1;  // an even count would crowd a column into few sets of the cache
    const std::size_t size = static_cast<std::size_t>(padded<Real>(rows)) * strips_;
    if (entries_.size() < size) entries_.resize(size);
  }
  void zero(int rows, int columns) {
    resize(rows, columns);
    std::fill_n(entries_.begin(), static_cast<std::size_t>(rows) * strips_, Row<Real>{});
  }
  Row<Real>& at(int row, unsigned first_column) { return entries_[row * strips_ + first_column / kStrip<Real>]; }
  const Row<Real>& at(int row, unsigned first_column) const {
    return entries_[row * strips_ + first_column / kStrip<Real>];
  }
  Real* operator[](int row) { return &at(row, 0)[0]; }
  const Real* operator[](int row) const { return &at(row, 0)[0]; }
  Operand<Real> plain() const { return {(*this)[0], strips_ * kStrip<Real>, 1}; }
  Operand<Real> transposed() const { return {(*this)[0], 1, strips_ * kStrip<Real>}; }

 private:
  Strip<Real> entries_;
  std::ptrdiff_t strips_ = 0;
};

// kLanes rows of a product, which is as many as keep the arithmetic units busy.
template <class Real>
struct Tile {
  Row<Real> row[kLanes];
};

// The strip's rows are `step` apart.
template <class Real>
inline Tile<Real> multiply_tile(Operand<Real> left, const Row<Real>* strip, int depth, std::ptrdiff_t step = 1) {
  Tile<Real> sum{};
  for (int k = 0; k < depth; ++k, left.first += left.column_step, strip += step)
    for (int i = 0; i < kLanes; ++i) sum.row[i].add(left.first[i * left.row_step], *strip);
  return sum;
}

// product <- left strip, for a number of rows that is rounded up to whole tiles.
template <class Real>
void multiply(Operand<Real> left, int rows, const Row<Real>* strip, int depth, Row<Real>* product);

// L L' = I + A, for a symmetric matrix A that is positive semidefinite.
template <class Real>
class Cholesky {
 public:
  // Returns A to be filled in, padding included. Of each strip, the rows down to its diagonal block are read.
  Matrix<Real>& begin(int order);
  // Call this for first = 0, kStrip, ... below the order.
  void factor_strip(int first);
  // The strip must be 0 above the row `top`, and the work is the less for it.
  void solve_lower(Row<Real>* strip, int top = 0) const { solve_lower(strip, top / kLanes * kLanes, order_); }
  void solve_upper(Row<Real>* strip) const;
  // Up to kStrip entries of the diagonal of A (I + A)^-1, which are accurate however small. Late rows take least work.
  Row<Real> leverages(const int* rows, int count);

 private:
  void solve_lower(Row<Real>* strip, int top, int rows) const;

  int order_ = 0;
  Matrix<Real> matrix_;
  std::vector<Real> inverse_diagonal_, excess_;  // The latter is the squared diagonal of L, less 1.
  Strip<Real> strip_;
};

}  // namespace leofast::network
