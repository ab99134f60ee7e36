// One double per lane of the widest vector that this build targets. A lane holds one small problem, so the kernels
// read like scalar code and never shuffle.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <limits>

namespace leofast {

#if !defined(__GNUC__) && !defined(__clang__)
constexpr int kLanes = 1;
template <class Real>
struct VectorOf {
  using Type = Real;
};
#else
#if defined(__AVX512F__)
constexpr int kLanes = 8;
#elif defined(__AVX2__)
constexpr int kLanes = 4;
#else
constexpr int kLanes = 2;  // SSE2 and NEON
#endif
template <class Real>
struct VectorOf {
  typedef Real Type __attribute__((vector_size(kLanes * sizeof(double))));
};
#endif
using Vec = VectorOf<double>::Type;

using Complex = std::complex<double>;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

constexpr int batches_of(int count) { return (count + kLanes - 1) / kLanes; }

// Asks the cache for an item, which may lie beyond the end.
template <class T>
void prefetch([[maybe_unused]] const T* items, [[maybe_unused]] std::size_t index) {
#if defined(__GNUC__) || defined(__clang__)
  __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(items) + index * sizeof(T)));
#endif
}

inline double* lanes(Vec& v) { return reinterpret_cast<double*>(&v); }
inline const double* lanes(const Vec& v) { return reinterpret_cast<const double*>(&v); }
inline Vec splat(double value) { return value - Vec{}; }
inline Vec lane_max(Vec a, Vec b) { return a > b ? a : b; }
inline Vec lane_abs(Vec a) { return lane_max(a, -a); }

inline Vec lane_sqrt(Vec v) {
  for (int lane = 0; lane < kLanes; ++lane) lanes(v)[lane] = std::sqrt(lanes(v)[lane]);
  return v;
}

inline double sum_lanes(Vec v) {
  for (int half = kLanes / 2; half > 0; half /= 2)
    for (int lane = 0; lane < half; ++lane) lanes(v)[lane] += lanes(v)[lane + half];
  return lanes(v)[0];
}

// Ignores NaN.
inline double largest_lane(Vec v) {
  v = lane_max(v, splat(-kInfinity));
  for (int half = kLanes / 2; half > 0; half /= 2)
    for (int lane = 0; lane < half; ++lane) lanes(v)[lane] = std::max(lanes(v)[lane], lanes(v)[lane + half]);
  return lanes(v)[0];
}

// A complex number per lane, with split parts.
struct Cx {
  Vec re, im;

  Complex get(int lane) const { return {lanes(re)[lane], lanes(im)[lane]}; }
  void set(int lane, Complex value) {
    lanes(re)[lane] = value.real();
    lanes(im)[lane] = value.imag();
  }
};

inline Cx splat(Complex value) { return {splat(value.real()), splat(value.imag())}; }
inline Cx conj(Cx a) { return {a.re, -a.im}; }
inline Vec norm(Cx a) { return a.re * a.re + a.im * a.im; }
inline Cx operator+(Cx a, Cx b) { return {a.re + b.re, a.im + b.im}; }
inline Cx operator-(Cx a, Cx b) { return {a.re - b.re, a.im - b.im}; }
inline Cx operator*(Vec scale, Cx a) { return {scale * a.re, scale * a.im}; }
inline Cx operator*(Cx a, Cx b) { return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }

// These are written so that each product fuses with its addition.
inline Cx add_product(Cx sum, Cx a, Cx b) {
  return {sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re};
}
inline Cx add_times_conj(Cx sum, Cx a, Cx b) {
  return {sum.re + a.re * b.re + a.im * b.im, sum.im + a.im * b.re - a.re * b.im};
}
inline Cx sub_times_conj(Cx sum, Cx a, Cx b) {
  return {sum.re - a.re * b.re - a.im * b.im, sum.im - a.im * b.re + a.re * b.im};
}
inline Vec add_real_dot(Vec sum, Cx a, Cx b) { return sum + a.re * b.re + a.im * b.im; }

}  // namespace leofast
