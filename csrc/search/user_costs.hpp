#pragma once

#include "solver/solution.hpp"

namespace leofast {

// Estimates what serving each user of a frame costs, at the multipliers of a plan for some of the users.
//
// The estimate is only meant for ranking. A beam pays for its interference at the served users as if no other satellite
// could cancel it. Gains per cost then add over links, and need only one factorisation for each satellite.
class UserCosts {
 public:
  struct Estimate {
    double cost;  // This covers the beam against the user's interference, and the capacity multipliers.
    double interference_multiplier;  // what the user's multiplier would be if it were served
  };

  // `served` lists users of `whole`. `solution` and `capacity_multipliers` are for those users, and unused if there are
  // none. If it is stopped, some estimates are left as they were.
  void compute(const Problem& whole, const std::vector<int>& served, const Solution& solution,
               const std::vector<double>& capacity_multipliers, Control& control);
  const Estimate& of(int user) const { return estimates_[user]; }

 private:
  void find_gains(int batch, StopCheck stop);
  double noise_heard(int user);
  Estimate on_best_links(int user, double noise, const std::vector<double>& capacity_multipliers) const;

  const Problem* whole_ = nullptr;
  const std::vector<int>* served_ = nullptr;
  const Solution* solution_ = nullptr;
  std::vector<int> position_;          // per user: in `served_`, or -1
  std::vector<double> gain_per_cost_;  // per pair
  std::vector<Estimate> estimates_;
  std::vector<Complex> overlaps_;
  Buffer<Cx> matrix_, rows_;
  Buffer<Vec> multipliers_, inverse_diagonal_;
};

}  // namespace leofast
