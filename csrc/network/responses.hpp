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

inline int vectors_per_pair(const Problem& problem) { return problem.frame.response ? 2 : 1; }
inline int response_dimension(const Problem& problem) { return vectors_per_pair(problem) * problem.frame.antennas; }
// The lengths of the two factors of a response.
inline int outer_length(const Problem& problem) { return problem.frame.response ? 1 : problem.frame.rows; }
inline int inner_length(const Problem& problem) { return response_dimension(problem) / outer_length(problem); }
// The squared correlation of two of the caller's pairs.
double overlap_of(const FrameView& frame, int pair, int other);
// Writes a real beam in the caller's basis, turned so that its user hears it with phase 0.
void write_real_beam(const Problem& problem, const Link& link, const double* real, double scale, Complex* beam);

// One satellite's unit responses as real vectors, each the Kronecker product of two factors.
//
// Seen from its centre a planar array is symmetric, so a unitary change of basis makes every steering vector real, and
// the arithmetic a quarter. A stored response has no such form: it takes two real vectors of twice the length, which
// give the real and the imaginary part of a beam's gain.
template <class Real>
class Responses {
 public:
  // Loads these of the caller's pairs. Each entry is rounded to Real only once.
  void load(const Problem& problem, const int* pairs, int count);
  // Loads a satellite's first pairs, or all of them.
  void load_first(const Problem& problem, int satellite, int count = -1) {
    const Range pairs = problem.pairs_of(satellite);
    load(problem, &problem.pair_of[pairs.first], count < 0 ? pairs.size() : count);
  }

  // A beam that is a Kronecker product too has its gains far sooner. It is stored as one factor after the other.
  int factor_rows() const { return outer_.length + inner_.length; }
  // Finds such a unit beam that covers these pairs, and writes its gains at their vectors. For a single pair it is the
  // matched filter. The weights are indexed by pair.
  void cover(Range pairs, const double* weights, Real* factors, double* gains);
  // Writes such a beam's gains at all vectors, up to a whole strip.
  void gains_of_product(const Real* factors, Real* gains) const;
  // Writes the gains of any beams at these vectors and at the others in their strips, as [beam][padded vectors]. The
  // beams lie one after another, in a buffer of the following size.
  void gains_of(Range vectors, const Real* beams, int count, Real* gains) const;
  static int room_for_beams(const Problem& problem, int count) {
    return count * response_dimension(problem) + kLanes * inner_length(problem);
  }
  // The sum of these vectors, with coefficients that are indexed by vector.
  void sum_of(Range vectors, const Real* coefficients, Real* beam);
  // A strip of sums of all the vectors.
  void combine(const Row<Real>* coefficients, Row<Real>* strip);

  // One strip of the vectors' inner products, down to its diagonal block.
  void gram_strip(int first, Matrix<Real>& gram) const;
  // The upper triangle of  sum_v weights[v] vector_v vector_v'.
  void covariance(const Real* weights, Matrix<Real>& sum);
  // Puts `count` of the vectors side by side.
  void gather(const int* vectors, int count, Row<Real>* strip);

 private:
  // The factors of one axis, and for a planar array the harmonics of which their products consist.
  struct Axis {
    int length = 1;
    Matrix<Real> factor;       // [element][vector]
    Matrix<Real> harmonics;    // [length - 1 + k][vector]: cos(k angle) for k <= 0 and sin(k angle) above
    Matrix<double> half_step;  // [cos, sin][vector] of half the angle

    // One strip of the factors' inner products with another factor, or with kLanes others.
    Row<Real> times(const Real* other, int first) const {
      Row<Real> sum{};
      for (int n = 0; n < length; ++n) sum.add(other[n], factor.at(n, first));
      return sum;
    }
    Tile<Real> times(Operand<Real> others, int first) const {
      return multiply_tile(others, &factor.at(0, first), length, factor.plain().row_step / kStrip<Real>);
    }
  };

  void load_stored(const FrameView& frame, const int* pairs);
  void load_axis(const FrameView& frame, const int* pairs, int which, Axis& axis) const;
  void find_harmonics(Axis& axis) const;
  template <class Store>
  void weighted_products(const Matrix<Real>& left, int rows, const Matrix<Real>& right, int columns, Range vectors,
                         const Real* weights, const Store& keep);

  int vectors_ = 0;
  bool is_planar_ = false;
  Axis outer_, inner_;
  Matrix<Real> moments_, blocks_;
  Strip<Real> strip_, product_;
};

}  // namespace leofast::network
