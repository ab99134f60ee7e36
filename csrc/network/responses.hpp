#pragma once

#include "network/problem.hpp"
#include "network/strips.hpp"

namespace leofast::network {

// The sum of conj(a[n]) b[n].
inline Complex inner_product(const Complex* a, const Complex* b, int count) {
  double re = 0, im = 0;
  for (int n = 0; n < count; ++n) {
    re += a[n].real() * b[n].real() + a[n].imag() * b[n].imag();
    im += a[n].real() * b[n].imag() - a[n].imag() * b[n].real();
  }
  return {re, im};
}

// One satellite's unit responses as real vectors, each the Kronecker product of two factors.
//
// Seen from its centre a planar array is symmetric, so a unitary change of basis makes every steering vector real, and
// the arithmetic a quarter. A stored response has no such form: it takes two real vectors of twice the length, which
// give the real and the imaginary part of a beam's gain.
class Responses {
 public:
  static int vectors_per_pair(const Problem& problem) { return problem.frame.response ? 2 : 1; }
  static int dimension(const Problem& problem) { return vectors_per_pair(problem) * problem.frame.antennas; }

  // Loads these of the caller's pairs.
  void load(const Problem& problem, const int* pairs, int count);
  // Loads a satellite's first pairs, or all of them.
  void load_first(const Problem& problem, int satellite, int count = -1) {
    const Range pairs = problem.pairs_of(satellite);
    load(problem, &problem.pair_of[pairs.first], count < 0 ? pairs.size() : count);
  }

  // Takes these of another's vectors.
  void copy_from(const Responses& all, const std::vector<int>& vectors);

  // A beam that is a Kronecker product too has its gains far sooner. A strip of such beams has the rows of the first
  // factor and then those of the second.
  int factor_rows() const { return outer_.length + inner_.length; }
  // Makes one column of such a strip a unit beam that covers these pairs, and writes its gains at their vectors. For a
  // single pair it is the matched filter. The weights are indexed by pair.
  void cover(Range pairs, const double* weights, Row* factors, int column, double* gains);
  // The inner products of the first `rows` vectors with such beams.
  void products(const Row* factors, int rows, Row* products);
  void expand(const Row* factors, Row* strip) const;

  // One strip of the vectors' inner products.
  void gram_strip(int first, Matrix& gram);
  // The upper triangle of  sum_v weights[v] vector_v vector_v'.
  void covariance(const double* weights, Matrix& sum);
  // Puts `count` of the vectors side by side.
  void gather(const int* vectors, int count, Row* strip);
  // Each vector's inner product with the strip's columns.
  void gains(const Row* strip, Row* products) const;
  // The sums of the vectors with these coefficients.
  void combine(const Row* coefficients, Row* strip);
  // The same two for a single beam and a few of the vectors. Products and coefficients are indexed by vector.
  void gains_of(Range vectors, const double* beam, double* products) const;
  void sum_of(Range vectors, const double* coefficients, double* beam);

  // The squared correlation of two of the caller's pairs.
  static double overlap(const FrameView& frame, int pair, int other);
  // Writes a real beam in the caller's basis, turned so that its user hears it with phase 0.
  static void write_beam(const Problem& problem, const Link& link, const double* real, double scale, Complex* beam);

 private:
  // The factors of one axis, and for a planar array the harmonics of which their products consist.
  struct Axis {
    int length = 1;
    Matrix factor;     // [element][vector]
    Matrix harmonics;  // [length - 1 + k][vector]: cos(k angle) for k <= 0 and sin(k angle) above
    Matrix half_step;  // [cos, sin][vector] of half the angle
  };

  void load_stored(const FrameView& frame, const int* pairs);
  void load_axis(const FrameView& frame, const int* pairs, int which, Axis& axis) const;
  void find_harmonics(Axis& axis) const;
  template <class Store>
  void weighted_products(const Matrix& left, int rows, const Matrix& right, int columns, Range vectors,
                         const double* weights, const Store& store);

  int vectors_ = 0;
  bool is_planar_ = false;
  Axis outer_, inner_;
  Matrix moments_, blocks_;
  Strip strip_, product_, other_product_;
  std::vector<double> factor_, along_;
};

}  // namespace leofast::network
