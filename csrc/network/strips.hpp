// Real matrices of a few hundred rows. The right-hand side of every operation is a strip of eight columns, which stays
// in the nearest cache while the other matrix streams past it.
#pragma once

#include <cstddef>
#include <vector>

#include "base/simd.hpp"

namespace leofast::network {

constexpr int kStrip = 8;
constexpr int padded(int count) { return (count + kStrip - 1) / kStrip * kStrip; }

// One row of a strip.
struct Row {
  static constexpr int kParts = kStrip / kLanes;
  Vec part[kParts];

  double& operator[](int column) { return lanes(part[0])[column]; }
  double operator[](int column) const { return lanes(part[0])[column]; }
  void add(double scale, const Row& term) {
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
};

using Strip = std::vector<Row>;

// Entry (i, k) of the left-hand side of a product.
struct Operand {
  const double* first;
  std::ptrdiff_t row_step, column_step;

  Operand from(int row, int column) const {
    return {first + row * row_step + column * column_step, row_step, column_step};
  }
};

// Stored row by row, and padded to whole strips both ways.
class Matrix {
 public:
  // The entries are then undefined.
  void resize(int rows, int columns) {
    strips_ = padded(columns) / kStrip | 1;  // an even count would crowd a column into few sets of the cache
    const std::size_t size = static_cast<std::size_t>(padded(rows)) * strips_;
    if (entries_.size() < size) entries_.resize(size);
  }
  void zero(int rows, int columns) {
    resize(rows, columns);
    std::fill_n(entries_.begin(), static_cast<std::size_t>(padded(rows)) * strips_, Row{});
  }
  Row& at(int row, int first_column) { return entries_[row * strips_ + first_column / kStrip]; }
  const Row& at(int row, int first_column) const { return entries_[row * strips_ + first_column / kStrip]; }
  double* operator[](int row) { return lanes(at(row, 0).part[0]); }
  const double* operator[](int row) const { return lanes(at(row, 0).part[0]); }
  Operand plain() const { return {(*this)[0], strips_ * kStrip, 1}; }
  Operand transposed() const { return {(*this)[0], 1, strips_ * kStrip}; }

 private:
  std::vector<Row> entries_;
  std::ptrdiff_t strips_ = 0;
};

// kLanes rows of a product, which is as many as keep the arithmetic units busy.
struct Tile {
  Row row[kLanes];
};

inline Tile multiply_tile(Operand left, const Row* strip, int depth) {
  Tile sum{};
  for (int k = 0; k < depth; ++k, left.first += left.column_step)
    for (int i = 0; i < kLanes; ++i) sum.row[i].add(left.first[i * left.row_step], strip[k]);
  return sum;
}

// product <- left strip, for a padded number of rows.
void multiply(Operand left, int rows, const Row* strip, int depth, Row* product);

// L L' of a symmetric matrix that exceeds the identity by something positive semidefinite.
class Cholesky {
 public:
  // Returns the matrix to fill in, padding included. Of each strip, the rows down to its diagonal block are read.
  Matrix& begin(int order);
  // Call this for first = 0, kStrip, ... below the order.
  void factor_strip(int first);
  void solve_lower(Row* strip) const { solve_lower(strip, order_); }
  void solve_upper(Row* strip) const;

 private:
  void solve_lower(Row* strip, int rows) const;

  int order_ = 0;
  Matrix matrix_;
  std::vector<double> inverse_diagonal_;
  Strip strip_;
};

}  // namespace leofast::network
