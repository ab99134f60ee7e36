#pragma once

#include "solver/link_blocks.hpp"

namespace leofast {

// A quick proof, by weak duality, that interference puts a frame far beyond its budgets under any schedule.
//
// If every satellite may serve every user, the problem is a cone program in which all streams share one matrix, so a
// step takes time as L U^3 and not as U^4. Interference multipliers are feasible in its dual if each is at most its
// user's cost per unit of noise, and then no plan radiates less than their sum. Users with a kept link could get their
// rates in the handover segment, so the proof leaves them out.
class Crowding {
 public:
  void prepare(const Context& context);
  // Returns whether every plan radiates more than `power`. If so, multipliers() are highest for the users at fault.
  bool proves_more_than(double power) { return stage::crowding_proof.is_on() && exceeds(power, false); }
  // The same test with the users that have kept links, at half their load, as if the segments shared it. It is no
  // proof.
  bool suggests_more_than(double power) {
    return stage::crowding_estimate.is_on() && context_.problem->two_segments && exceeds(power, true);
  }
  const Multipliers& multipliers() const { return multipliers_; }

 private:
  bool exceeds(double power, bool counts_kept);
  bool find_costs();

  Context context_{};
  LinkBlocks blocks_;
  Multipliers multipliers_;
  std::vector<double> costs_;  // per user and unit of noise
  Buffer<Cx> heard_, columns_;
  Buffer<Vec> means_, lane_multipliers_;
};

}  // namespace leofast
