// Small real matrices, row by row.
#pragma once

#include <cmath>

namespace leofast {

inline void add_scaled(double* __restrict sum, double scale, const double* __restrict term, int count) {
  for (int k = 0; k < count; ++k) sum[k] += scale * term[k];
}

inline double dot(const double* a, const double* b, int count) {
  double even = 0, odd = 0;
  int k = 0;
  for (; k + 1 < count; k += 2) {
    even += a[k] * b[k];
    odd += a[k + 1] * b[k + 1];
  }
  return even + odd + (k < count ? a[k] * b[k] : 0);
}

// A step of the revised simplex method, on the inverse of its basis (column by column) and its duals. `direction` is
// the inverse times the entering column. Entries up to `negligible` count as zero.
inline void exchange_basis_column(double* inverse, int size, const double* direction, int leaving, double reduced_cost,
                                  double negligible, double* duals) {
  for (int row = 0; row < size; ++row, inverse += size) {
    if (std::abs(inverse[leaving]) <= negligible) {
      inverse[leaving] = 0;
      continue;
    }
    const double ratio = inverse[leaving] / direction[leaving];
    add_scaled(inverse, -ratio, direction, size);
    inverse[leaving] = ratio;
    duals[row] += reduced_cost * ratio;
  }
}

// LU factors without pivoting. For I - A with A >= 0, every pivot is positive exactly when A's spectral radius is
// below 1; returns whether that is so.
inline bool factor_lu(double* matrix, int size) {
  for (int k = 0; k < size; ++k) {
    const double* pivot = matrix + k * size;
    if (!(pivot[k] > 1e-13)) return false;
    const double inverse = 1 / pivot[k];
    for (int i = k + 1; i < size; ++i) {
      double* row = matrix + i * size;
      row[k] *= inverse;
      add_scaled(row + k + 1, -row[k], pivot + k + 1, size - k - 1);
    }
  }
  return true;
}

inline void solve_lu(const double* lu, int size, double* x) {
  for (int i = 0; i < size; ++i) x[i] -= dot(lu + i * size, x, i);
  for (int i = size - 1; i >= 0; --i)
    x[i] = (x[i] - dot(lu + i * size + i + 1, x + i + 1, size - i - 1)) / lu[i * size + i];
}

inline void solve_lu_transposed(const double* lu, int size, double* x) {
  for (int i = 0; i < size; ++i) {
    x[i] /= lu[i * size + i];
    add_scaled(x + i + 1, -x[i], lu + i * size + i + 1, size - i - 1);
  }
  for (int i = size - 1; i > 0; --i) add_scaled(x, -x[i], lu + i * size, i);
}

// U' D^-1 U factors of a positive definite matrix, in its upper triangle. A pivot that rounding has taken below
// `least_pivot` is raised to it.
inline void factor_ldl(double* matrix, int size, const double* least_pivot) {
  for (int k = 0; k < size; ++k) {
    double* pivot = matrix + k * size;
    if (!(pivot[k] > least_pivot[k])) pivot[k] = least_pivot[k];
    const double inverse = pivot[k] = 1 / pivot[k];
    for (int i = k + 1; i < size; ++i) add_scaled(matrix + i * size + i, -pivot[i] * inverse, pivot + i, size - i);
  }
}

inline void solve_ldl(const double* ldl, int size, double* x) {
  for (int i = 0; i < size; ++i) add_scaled(x + i + 1, -x[i] * ldl[i * size + i], ldl + i * size + i + 1, size - i - 1);
  for (int i = size - 1; i >= 0; --i)
    x[i] = (x[i] - dot(ldl + i * size + i + 1, x + i + 1, size - i - 1)) * ldl[i * size + i];
}

}  // namespace leofast
