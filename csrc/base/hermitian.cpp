#include "base/hermitian.hpp"

namespace leofast {
namespace {

constexpr int kRowsInCache = 16;  // rows that share one pass over a large factor

Vec update_weight(Vec multiplier, Vec diagonal) { return multiplier / (1.0 + multiplier * lane_max(diagonal, Vec{})); }

// Finishes columns j and j + 1 of the rows a and b. Working on 2 x 2 entries halves the loads for each product.
inline void finish_columns(const Cx* factor, const Vec* inverse_diagonal, int j, Cx* a, Cx* b) {
  const Cx* upper = factor + row_start(j);
  const Cx* lower = factor + row_start(j + 1);
  Cx a0 = a[j], a1 = a[j + 1], b0 = b[j], b1 = b[j + 1];
  for (int k = 0; k < j; ++k) {
    a0 = sub_times_conj(a0, a[k], upper[k]);
    a1 = sub_times_conj(a1, a[k], lower[k]);
    b0 = sub_times_conj(b0, b[k], upper[k]);
    b1 = sub_times_conj(b1, b[k], lower[k]);
  }
  a[j] = a0 = inverse_diagonal[j] * a0;
  b[j] = b0 = inverse_diagonal[j] * b0;
  a[j + 1] = inverse_diagonal[j + 1] * sub_times_conj(a1, a0, lower[j]);
  b[j + 1] = inverse_diagonal[j + 1] * sub_times_conj(b1, b0, lower[j]);
}

}  // namespace

void multiply(const Cx* matrix, int size, const Cx* vector, Cx* product) {
  for (int row = 0; row < size; ++row) {
    const Cx* entries = matrix + row_start(row);
    const Cx own = vector[row];
    Cx sum = entries[row].re * own;
    for (int column = 0; column < row; ++column) {
      sum = add_product(sum, entries[column], vector[column]);
      product[column] = add_times_conj(product[column], own, entries[column]);
    }
    product[row] = sum;
  }
}

void apply_multipliers(Cx* matrix, int size, const Vec* multipliers, int count, Cx* scratch, StopCheck stop) {
  Cx* first = scratch;
  Cx* second = scratch + size;
  for (int pivot = 0; pivot < count && !stop.says_stop(size); pivot += 2) {
    const Cx cross = matrix[row_start(pivot + 1) + pivot];
    const Vec first_weight = update_weight(multipliers[pivot], entry(matrix, pivot, pivot).re);
    const Vec second_weight =
        update_weight(multipliers[pivot + 1], entry(matrix, pivot + 1, pivot + 1).re - first_weight * norm(cross));
    for (int row = 0; row < size; ++row) {
      first[row] = entry(matrix, row, pivot);
      second[row] = sub_times_conj(entry(matrix, row, pivot + 1), first[row], first_weight * cross);
    }
    // Two rows share each load of the pivots' columns.
    for (int row = 0; row < size; row += 2) {
      Cx *upper = matrix + row_start(row), *lower = matrix + row_start(row + 1);
      const Cx a = first_weight * first[row], b = second_weight * second[row];
      const Cx c = first_weight * first[row + 1], d = second_weight * second[row + 1];
      for (int column = 0; column <= row; ++column) {
        const Cx x = first[column], y = second[column];
        upper[column] = sub_times_conj(sub_times_conj(upper[column], a, x), b, y);
        lower[column] = sub_times_conj(sub_times_conj(lower[column], c, x), d, y);
      }
      lower[row + 1] = sub_times_conj(sub_times_conj(lower[row + 1], c, first[row + 1]), d, second[row + 1]);
    }
  }
}

Hermitian2x2 eliminate(Hermitian2x2 block, const Cx* a, const Cx* b, int length) {
  for (int k = 0; k < length; ++k) {
    block.first = block.first - a[k].re * a[k].re - a[k].im * a[k].im;
    block.second = block.second - b[k].re * b[k].re - b[k].im * b[k].im;
    block.cross = sub_times_conj(block.cross, b[k], a[k]);
  }
  return block;
}

void factor(Cx* matrix, int size, const Vec* multipliers, Vec* inverse_diagonal, StopCheck stop) {
  for (int begin = 0; begin < size && !stop.says_stop(size); begin += kRowsInCache) {
    const int end = std::min(size, begin + kRowsInCache);
    for (int j = 0; j < end; j += 2) {
      if (j >= begin) {
        Cx* upper = matrix + row_start(j);
        Cx* lower = matrix + row_start(j + 1);
        const Hermitian2x2 block = eliminate({upper[j].re, lower[j + 1].re, lower[j]}, upper, lower, j);
        const Vec weight = update_weight(multipliers[j], block.first);
        inverse_diagonal[j] = lane_sqrt(weight);
        inverse_diagonal[j + 1] =
            lane_sqrt(update_weight(multipliers[j + 1], block.second - weight * norm(block.cross)));
        lower[j] = inverse_diagonal[j] * block.cross;
      }
      for (int row = std::max(begin, j + 2); row < end; row += 2)
        finish_columns(matrix, inverse_diagonal, j, matrix + row_start(row), matrix + row_start(row + 1));
    }
  }
}

void solve_rows(const Cx* factor, const Vec* inverse_diagonal, int size, Cx* rows, int count, StopCheck stop) {
  for (int begin = 0; begin < count && !stop.says_stop(size); begin += kRowsInCache)
    for (int j = 0; j < size; j += 2)
      for (int row = begin; row < std::min(count, begin + kRowsInCache); row += 2)
        finish_columns(factor, inverse_diagonal, j, rows + row * size, rows + (row + 1) * size);
}

void solve_back(const Cx* factor, const Vec* inverse_diagonal, int size, Cx* vector) {
  for (int row = size - 1; row >= 0; --row) {
    const Cx* entries = factor + row_start(row);
    const Cx solved = vector[row] = inverse_diagonal[row] * vector[row];
    for (int column = 0; column < row; ++column)
      vector[column] = sub_times_conj(vector[column], solved, entries[column]);
  }
}

void subtract_real_gram(Vec* triangle, const Cx* rows, int count, int size, StopCheck stop) {
  for (int begin = 0; begin < count && !stop.says_stop(size); begin += kRowsInCache) {
    const int end = std::min(count, begin + kRowsInCache);
    for (int j = 0; j < end; j += 2) {
      for (int i = std::max(begin, j); i < end; i += 2) {
        const Cx *a = rows + i * size, *b = a + size, *c = rows + j * size, *d = c + size;
        Vec ac{}, ad{}, bc{}, bd{};
        for (int k = 0; k < size; ++k) {
          ac = add_real_dot(ac, a[k], c[k]);
          ad = add_real_dot(ad, a[k], d[k]);
          bc = add_real_dot(bc, b[k], c[k]);
          bd = add_real_dot(bd, b[k], d[k]);
        }
        triangle[row_start(i) + j] -= ac;
        if (i > j) triangle[row_start(i) + j + 1] -= ad;
        triangle[row_start(i + 1) + j] -= bc;
        triangle[row_start(i + 1) + j + 1] -= bd;
      }
    }
  }
}

}  // namespace leofast
