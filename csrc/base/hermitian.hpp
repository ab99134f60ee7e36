// Hermitian matrices, one per lane, stored as the rows of the lower triangle. All of them are covariances of what
// users hear, and putting a price q on what user u hears is the update  S <- S - S[:,u] S[u,:] q / (1 + q S[u,u]).
// No matrix is inverted, so users at one place, and prices of zero, need no special case.
#pragma once

#include "base/simd.hpp"

namespace leofast {

constexpr int row_start(int row) { return row * (row + 1) / 2; }
constexpr int round_to_even(int count) { return count + count % 2; }

inline Cx entry(const Cx* matrix, int row, int column) {
  return column <= row ? matrix[row_start(row) + column] : conj(matrix[row_start(column) + row]);
}

inline Complex entry(const Cx* matrix, int row, int column, int lane) {
  return column <= row ? matrix[row_start(row) + column].get(lane)
                       : std::conj(matrix[row_start(column) + row].get(lane));
}

// What remains of a 2 x 2 block once priced rows are eliminated.
struct Hermitian2x2 {
  Vec first, second;
  Cx cross;  // row 2, column 1
};

void multiply(const Cx* matrix, int size, const Cx* vector, Cx* product);

// Applies the prices of the first `priced` rows in place; both counts are even. `scratch` holds 2 `size` entries.
void apply_prices(Cx* matrix, int size, const Vec* prices, int priced, Cx* scratch);

// Cholesky factor of S + diag(1 / prices), for an even size. The diagonal goes to `inverse_diagonal`.
void factor(Cx* matrix, int size, const Vec* prices, Vec* inverse_diagonal);

// rows <- rows factor^-H, for an even `count` of rows of length `size`.
void solve_rows(const Cx* factor, const Vec* inverse_diagonal, int size, Cx* rows, int count);

// vector <- factor^-H vector.
void solve_back(const Cx* factor, const Vec* inverse_diagonal, int size, Cx* vector);

// block - [a; b] [a; b]^H.
Hermitian2x2 eliminate(Hermitian2x2 block, const Cx* a, const Cx* b, int length);

// triangle <- triangle - Re(rows rows^H), for an even `count` of rows of length `size`.
void subtract_real_gram(Vec* triangle, const Cx* rows, int count, int size);

}  // namespace leofast
