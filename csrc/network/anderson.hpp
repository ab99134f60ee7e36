#pragma once

#include <vector>

#include "network/tuning.hpp"

namespace leofast::network {

// Anderson's acceleration of the iteration x <- g(x): the next point is the mixture of the last few images whose
// residual is least. On a linear map that is GMRES, so a few slow modes cost a few steps.
class Anderson {
 public:
  void restart();
  // Given a point and its image, leaves the next point in `point`. No entry ends more than 1 away from its image.
  void advance(std::vector<double>& point, const std::vector<double>& image);

 private:
  static constexpr int kDepth = tuning::kAndersonDepth;

  int count_ = 0;  // of points seen since the restart
  double least_norm_ = 0;
  std::vector<double> residual_, last_residual_, last_image_;
  std::vector<double> residual_steps_[kDepth], image_steps_[kDepth];
  double products_[kDepth][kDepth] = {};
};

}  // namespace leofast::network
