// Terminals that point a narrow antenna at the satellite of their one link.
#pragma once

#include "network/context.hpp"

namespace leofast::network {

// What a terminal's pattern leaves of the power gain of the caller's pair `heard`, while it points along `aimed`.
double pattern_gain(const FrameView& frame, int heard, int aimed);

// Each pair's power gain, as it depends on where its user points.
class Pointing {
 public:
  // Starts with gains that no way of pointing is below, which are what the lower bound needs.
  void prepare(const Context& context);
  // Turns each user that has a link to that link's satellite. Returns false if it was stopped.
  bool turn_to(const Schedule& links);
  const std::vector<double>& power_gains() const { return aimed_at_.empty() ? context_.problem->power_gain : gains_; }

 private:
  void turn(int user, int link);

  Context context_{};
  std::vector<int> aimed_at_;  // per user; it is empty if the terminals do not point
  std::vector<double> gains_;
};

}  // namespace leofast::network
