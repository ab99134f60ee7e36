#include "network/anderson.hpp"

#include "base/buffer.hpp"
#include "base/dense.hpp"
#include "base/simd.hpp"

namespace leofast::network {

void Anderson::restart() { count_ = 0; }

void Anderson::advance(std::vector<double>& point, const std::vector<double>& image) {
  constexpr double kRidge = 1e-9;  // It keeps nearly parallel steps from taking huge coefficients.
  if (!stage::anderson.is_on()) restart();
  const int size = size_of(point);
  residual_ = image;
  add_scaled(residual_.data(), -1, point.data(), size);
  const double norm = dot(residual_.data(), residual_.data(), size);
  if (norm > tuning::kMostResidualGrowth * least_norm_) restart();
  least_norm_ = count_ == 0 ? norm : std::min(least_norm_, norm);
  const int depth = std::min(count_, kDepth);
  if (depth > 0) {
    const int newest = (count_ - 1) % kDepth;
    add_scaled((residual_steps_[newest] = residual_).data(), -1, last_residual_.data(), size);
    add_scaled((image_steps_[newest] = image).data(), -1, last_image_.data(), size);
    for (int k = 0; k < depth; ++k)
      products_[k][newest] = products_[newest][k] =
          dot(residual_steps_[k].data(), residual_steps_[newest].data(), size);
  }
  ++count_;

  double system[kDepth * kDepth], least_pivot[kDepth], mixture[kDepth];
  for (int k = 0; k < depth; ++k) {
    std::copy_n(products_[k], depth, system + k * depth);
    least_pivot[k] = kRidge * products_[k][k] + 1e-300;
    system[k * depth + k] += least_pivot[k];
    mixture[k] = dot(residual_steps_[k].data(), residual_.data(), size);
  }
  factor_ldl(system, depth, least_pivot);
  solve_ldl(system, depth, mixture);
  std::fill(point.begin(), point.end(), 0);
  for (int k = 0; k < depth; ++k) add_scaled(point.data(), -mixture[k], image_steps_[k].data(), size);
  double longest = 1;
  for (double leap : point) longest = std::max(longest, std::abs(leap));
  for (int i = 0; i < size; ++i) point[i] = image[i] + (std::isfinite(point[i]) ? point[i] / longest : 0);
  last_residual_.swap(residual_);
  last_image_ = image;
}

}  // namespace leofast::network
