#include "network/strips.hpp"

namespace leofast::network {

void multiply(Operand left, int rows, const Row* strip, int depth, Row* product) {
  for (int first = 0; first < rows; first += kLanes) {
    const Tile tile = multiply_tile(left.from(first, 0), strip, depth);
    for (int i = 0; i < kLanes; ++i) product[first + i] = tile.row[i];
  }
}

Matrix& Cholesky::begin(int order) {
  order_ = padded(order);
  matrix_.resize(order_, order_);
  inverse_diagonal_.resize(order_);
  strip_.resize(order_);
  return matrix_;
}

void Cholesky::factor_strip(int first) {
  for (int k = 0; k < first; ++k) strip_[k] = matrix_.at(k, first);
  solve_lower(strip_.data(), first);
  for (int i = 0; i < kStrip; ++i) {
    double* row = matrix_[first + i];
    for (int k = 0; k < first; ++k) row[k] = strip_[k][i];
  }
  Row block[kStrip];
  multiply(matrix_.plain().from(first, 0), kStrip, strip_.data(), first, block);
  for (int i = 0; i < kStrip; ++i) {
    block[i] = block[i].times(-1.0);
    block[i].add(1.0, matrix_.at(first + i, first));
  }
  for (int i = 0; i < kStrip; ++i) {
    const double pivot = std::max(1.0, block[i][i]);  // only rounding can take it lower
    const Row column = block[i].times(inverse_diagonal_[first + i] = 1 / std::sqrt(pivot));
    for (int j = i + 1; j < kStrip; ++j) block[j].add(-(matrix_[first + j][first + i] = column[j]), column);
  }
}

void Cholesky::solve_lower(Row* strip, int rows) const {
  for (int first = 0; first < rows; first += kLanes) {
    Tile known = multiply_tile(matrix_.plain().from(first, 0), strip, first);
    for (int i = 0; i < kLanes; ++i) {
      Row solved = strip[first + i];
      solved.add(-1.0, known.row[i]);
      strip[first + i] = solved = solved.times(inverse_diagonal_[first + i]);
      for (int j = i + 1; j < kLanes; ++j) known.row[j].add(matrix_[first + j][first + i], solved);
    }
  }
}

void Cholesky::solve_upper(Row* strip) const {
  for (int end = order_; end > 0; end -= kLanes) {
    const int first = end - kLanes;
    Tile known = multiply_tile(matrix_.transposed().from(first, end % order_), strip + end, order_ - end);
    for (int i = kLanes - 1; i >= 0; --i) {
      Row solved = strip[first + i];
      solved.add(-1.0, known.row[i]);
      strip[first + i] = solved = solved.times(inverse_diagonal_[first + i]);
      for (int j = 0; j < i; ++j) known.row[j].add(matrix_[first + i][first + j], solved);
    }
  }
}

}  // namespace leofast::network
