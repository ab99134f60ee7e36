#include "network/strips.hpp"

namespace leofast::network {

template <class Real>
void multiply(Operand<Real> left, int rows, const Row<Real>* strip, int depth, Row<Real>* product) {
  for (int first = 0; first < rows; first += kLanes) {
    const Tile<Real> tile = multiply_tile(left.from(first, 0), strip, depth);
    for (int i = 0; i < kLanes; ++i) product[first + i] = tile.row[i];
  }
}

template <class Real>
Matrix<Real>& Cholesky<Real>::begin(int order) {
  order_ = padded<Real>(order);
  matrix_.resize(order_, order_);
  inverse_diagonal_.resize(order_);
  excess_.resize(order_);
  strip_.resize(order_);
  return matrix_;
}

template <class Real>
void Cholesky<Real>::factor_strip(int first) {
  constexpr int kWidth = kStrip<Real>;
  for (int k = 0; k < first; ++k) strip_[k] = matrix_.at(k, first);
  solve_lower(strip_.data(), 0, first);
  for (int i = 0; i < kWidth; ++i) {
    Real* row = matrix_[first + i];
    for (int k = 0; k < first; ++k) row[k] = strip_[k][i];
  }
  Row<Real> block[kWidth];
  multiply(matrix_.plain().from(first, 0), kWidth, strip_.data(), first, block);
  for (int i = 0; i < kWidth; ++i) {
    block[i] = block[i].times(Real(-1));
    block[i].add(1, matrix_.at(first + i, first));
  }
  for (int i = 0; i < kWidth; ++i) {
    excess_[first + i] = std::max<Real>(0, block[i][i]);  // only rounding can take it lower
    const Row<Real> column = block[i].times(inverse_diagonal_[first + i] = 1 / std::sqrt(1 + excess_[first + i]));
    for (int j = i + 1; j < kWidth; ++j) block[j].add(-(matrix_[first + j][first + i] = column[j]), column);
  }
}

template <class Real>
void Cholesky<Real>::solve_lower(Row<Real>* strip, int top, int rows) const {
  for (int first = top; first < rows; first += kLanes) {
    Tile<Real> known = multiply_tile(matrix_.plain().from(first, top), strip + top, first - top);
    for (int i = 0; i < kLanes; ++i) {
      Row<Real> solved = strip[first + i];
      solved.add(-1, known.row[i]);
      strip[first + i] = solved = solved.times(inverse_diagonal_[first + i]);
      for (int j = i + 1; j < kLanes; ++j) known.row[j].add(matrix_[first + j][first + i], solved);
    }
  }
}

template <class Real>
void Cholesky<Real>::solve_upper(Row<Real>* strip) const {
  for (int end = order_; end > 0; end -= kLanes) {
    const int first = end - kLanes;
    Tile<Real> known = multiply_tile(matrix_.transposed().from(first, end % order_), strip + end, order_ - end);
    for (int i = kLanes - 1; i >= 0; --i) {
      Row<Real> solved = strip[first + i];
      solved.add(-1, known.row[i]);
      strip[first + i] = solved = solved.times(inverse_diagonal_[first + i]);
      for (int j = 0; j < i; ++j) known.row[j].add(matrix_[first + i][first + j], solved);
    }
  }
}

// Entry k is 1 less the squared length of column k of L^-1. That column's diagonal entry would cancel most of the 1, so
// their difference is taken from the excess.
template <class Real>
Row<Real> Cholesky<Real>::leverages(const int* rows, int count) {
  const int top = *std::min_element(rows, rows + count) / kLanes * kLanes;
  std::fill(strip_.begin() + top, strip_.end(), Row<Real>{});
  for (int k = 0; k < count; ++k) strip_[rows[k]][k] = 1;
  solve_lower(strip_.data(), top);
  for (int k = 0; k < count; ++k) strip_[rows[k]][k] = 0;
  Row<Real> sums{};
  for (int row = top; row < order_; ++row) sums.add(strip_[row], strip_[row]);
  for (int k = 0; k < count; ++k) sums[k] = excess_[rows[k]] / (1 + excess_[rows[k]]) - sums[k];
  return sums;
}

template void multiply(Operand<float>, int, const Row<float>*, int, Row<float>*);
template void multiply(Operand<double>, int, const Row<double>*, int, Row<double>*);
template class Cholesky<float>;
template class Cholesky<double>;

}  // namespace leofast::network
