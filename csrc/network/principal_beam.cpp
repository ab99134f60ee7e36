#include "network/principal_beam.hpp"

#include <numeric>

namespace leofast::network {
namespace {

constexpr int kMostPowerSteps = 12;
constexpr double kCloseToEigenvalue = 1e-3;

}  // namespace

void PrincipalBeam::load(const Problem& problem, int satellite) {
  problem_ = &problem;
  satellite_ = satellite;
  width_ = vectors_per_pair(problem);
  responses_.load_first(problem, satellite, problem.slots(satellite).size());
  beam_.assign(responses_.room_for_beams(problem, 1), 0);
  factors_.resize(responses_.factor_rows());
  gains_.resize(padded<double>(width_ * problem.slots(satellite).size()));
}

// One step of the power iteration, from the gains of a unit beam v to those of M v scaled to unit length. Returns the
// length of M v.
double PrincipalBeam::step(Range slots, const double* weights) {
  for (int v : vectors_of(slots)) gains_[v] *= weights[v / width_];
  responses_.sum_of(vectors_of(slots), gains_.data(), beam_.data());
  responses_.gains_of(vectors_of(slots), beam_.data(), 1, gains_.data());
  const double length = std::sqrt(std::inner_product(beam_.begin(), beam_.end(), beam_.begin(), 0.0));
  for (int v : vectors_of(slots)) gains_[v] /= length;
  return length;
}

double PrincipalBeam::weighted_gain(Range slots, const double* weights) const {
  double sum = 0;
  for (int slot : slots) sum += weights[slot] * std::norm(gain(slot));
  return sum;
}

double PrincipalBeam::cover(Range slots, const double* weights) {
  responses_.cover(slots, weights, factors_.data(), gains_.data());
  return weighted_gain(slots, weights) / std::accumulate(weights + slots.first, weights + slots.last, 0.0);
}

// Take any unit beam v, with the gain q = v' M v and the residual r = |M v - q v|. Across v, M is at most its trace
// less q. So its largest eigenvalue is at most that of the 2 x 2 matrix of these three numbers.
double PrincipalBeam::most_gain(Range slots, const double* weights) {
  const double trace = std::accumulate(weights + slots.first, weights + slots.last, 0.0);
  if (slots.size() == 1) return trace;
  for (int slot : slots)
    std::copy_n(problem_->shared_beams[problem_->link_at(satellite_, slot)].principal_gain, width_,
                &gains_[width_ * slot]);
  step(slots, weights);
  double most = trace;
  for (int k = 0; k < kMostPowerSteps; ++k) {
    const double along = weighted_gain(slots, weights), length = step(slots, weights), across = trace - along;
    const double residual_squared = std::max(length * length - along * along, 0.0) + 1e-12 * trace * trace;
    most = std::fmin(most, trace / 2 + std::sqrt((along - across) * (along - across) / 4 + residual_squared));
    if (!(residual_squared > kCloseToEigenvalue * along * std::abs(along - across))) break;
  }
  return most * (1 + 1e-9);
}

}  // namespace leofast::network
