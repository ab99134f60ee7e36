// Hermitian matrices, one in each vector lane, stored as the rows of the lower triangle. Each is a covariance S of what
// the users receive. Charging a multiplier q for what user u receives is the rank-one (Sherman-Morrison) update S <- S
// - S[:,u] S[u,:] q / (1 + q S[u,u]). No matrix is inverted, so users at one place and multipliers of zero need no
// special case.
#pragma once

#include "base/control.hpp"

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

// The 2 x 2 Schur complement that remains once the other users' rows are eliminated.
struct Hermitian2x2 {
  Vec first, second;
  Cx cross;  // row 2, column 1
};

// Lets a deadline end the cubic work on a large matrix. The result is then of no use, so the caller must check.
struct StopCheck {
  Control* control = nullptr;
  int member = 0;  // of the thread pool

  bool says_stop(int size) const { return size > 64 && control && control->should_stop(member); }
};

void multiply(const Cx* matrix, int size, const Cx* vector, Cx* product);

// Applies the multipliers of the first `count` rows in place. Both `size` and `count` must be even, and `scratch` must
// hold 2 `size` entries.
void apply_multipliers(Cx* matrix, int size, const Vec* multipliers, int count, Cx* scratch, StopCheck stop = {});

// Computes the Cholesky factor of S + diag(1 / multipliers) for an even size. Its inverse diagonal is stored apart.
void factor(Cx* matrix, int size, const Vec* multipliers, Vec* inverse_diagonal, StopCheck stop = {});

// rows <- rows factor^-H, for an even `count` of rows of length `size`.
void solve_rows(const Cx* factor, const Vec* inverse_diagonal, int size, Cx* rows, int count, StopCheck stop = {});

// vector <- factor^-H vector.
void solve_back(const Cx* factor, const Vec* inverse_diagonal, int size, Cx* vector);

// block - [a; b] [a; b]^H.
Hermitian2x2 eliminate(Hermitian2x2 block, const Cx* a, const Cx* b, int length);

// triangle <- triangle - Re(rows rows^H), for an even `count` of rows of length `size`.
void subtract_real_gram(Vec* triangle, const Cx* rows, int count, int size, StopCheck stop = {});

}  // namespace leofast
