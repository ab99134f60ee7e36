// The units of both solvers: the noise is 1, and the strongest link has gain 1.
#pragma once

#include <cstring>
#include <stdexcept>
#include <vector>

#include "base/simd.hpp"

namespace leofast {

// Past these, products of the solvers' quantities leave the range of a double.
constexpr double kMostBudget = 1e40, kLeastAmplitude = 1e-40, kLeastRate = 1e-30;

inline double length_of(const Complex* response, int antennas) {
  const double* parts = reinterpret_cast<const double*>(response);
  Vec squares{};
  int n = 0;
  for (; n + kLanes <= 2 * antennas; n += kLanes) {
    Vec part;
    std::memcpy(&part, parts + n, sizeof part);
    squares += part * part;
  }
  double sum = sum_lanes(squares);
  for (; n < 2 * antennas; ++n) sum += parts[n] * parts[n];
  return std::sqrt(sum);
}

// Divides amplitudes over the noise by the largest, and returns the unit of power in watts.
inline double scale_amplitudes(std::vector<double>& amplitudes) {
  double strongest = 0;
  for (double amplitude : amplitudes)
    if (!(std::abs(amplitude) <= strongest)) strongest = std::isnan(amplitude) ? kInfinity : std::abs(amplitude);
  if (strongest == 0) strongest = 1;
  if (!(strongest > 1e-120 && strongest < 1e120))
    throw std::invalid_argument("response, mean and noise_w give a gain over the noise outside 1e-240 to 1e240");
  for (double& amplitude : amplitudes)
    amplitude = std::abs(amplitude) < kLeastAmplitude * strongest ? 0 : amplitude / strongest;
  return 1 / (strongest * strongest);
}

// It is infinite if it is out of range. The check is apart, so that a loop of these can be vectorised.
inline double scaled_variance(double variance, double length, double noise_w, double unit_w) {
  const double spread = length * std::sqrt(variance / noise_w) * std::sqrt(unit_w);
  return spread < kMostBudget ? spread * spread : kInfinity;
}
inline void check_variance(double scaled) {
  if (scaled == kInfinity) throw std::invalid_argument("variance is over 1e80 times the largest squared mean");
}

inline double scaled_rate(double bits) { return std::max(bits * std::log(2.0), kLeastRate); }
inline double scaled_budget(double budget_w, double unit_w) {
  return std::clamp(budget_w / unit_w, 1 / (kMostBudget * kMostBudget), kMostBudget);
}
inline double scaled_fee(double fee_w, double unit_w) { return std::min(fee_w / unit_w, kMostBudget * kMostBudget); }

inline void sort_falling(std::vector<int>& order, const std::vector<double>& key) {
  std::sort(order.begin(), order.end(), [&](int a, int b) { return key[a] != key[b] ? key[a] > key[b] : a < b; });
}

}  // namespace leofast
