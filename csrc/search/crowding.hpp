#pragma once

#include "solver/link_blocks.hpp"

namespace leofast {

// A quick proof that interference puts a frame far beyond its budgets, whatever the schedule.
//
// With every satellite free to serve every user, all streams share one matrix, so a step takes time as L U^3 and not as
// U^4. Interference prices q that are each at most their user's cost per unit of noise are feasible in the dual of that
// cone program, and no plan radiates less than their sum. Users with a kept link could get their rates in the other
// segment, and are left out.
class Crowding {
 public:
  void prepare(const Context& context);
  // Whether every plan radiates more than `power`. If so, prices() are highest for the users at fault.
  bool proves_more_than(double power) { return stage::crowding_proof.is_on() && exceeds(power, false); }
  // The same with the others too, at half their load, as two segments at best share it. This is no proof.
  bool suggests_more_than(double power) {
    return stage::crowding_estimate.is_on() && context_.problem->two_segments && exceeds(power, true);
  }
  const Prices& prices() const { return prices_; }

 private:
  bool exceeds(double power, bool counts_kept);
  bool find_costs();

  Context context_{};
  LinkBlocks blocks_;
  Prices prices_;
  std::vector<double> costs_;  // per user and unit of noise
  Buffer<Cx> heard_, columns_;
  Buffer<Vec> means_, lane_prices_;
};

}  // namespace leofast
