#pragma once

#include <vector>

#include "network/tuning.hpp"

namespace leofast::network {

// Anderson acceleration of the iteration x <- g(x). The next point is the combination of the last few images that has
// the least residual. On a linear map this is GMRES, so each slow mode costs about one step.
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
