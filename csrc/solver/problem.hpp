#pragma once

#include <vector>

#include "base/buffer.hpp"
#include "base/control.hpp"
#include "base/satellite_set.hpp"
#include "base/signal_cost.hpp"

namespace leofast {

// One frame in the caller's units and order. Pairs are indexed [satellite][user].
struct FrameView {
  int satellites, users, antennas;
  const Complex* response;
  const double *mean, *variance;
  const bool *usable, *kept;
  const double *min_rate, *max_users, *budget_w;
  double noise_w, handover_w, handover_fraction;
};

// The frame as the solver sees it:
// - the noise is 1, responses have unit length, and the strongest link has gain 1, so the caller's units drop out;
// - only each satellite's U x U Gram matrix of responses remains, so the number of antennas drops out;
// - users and satellites are sorted by gain, so the caller's order drops out;
// - users that need no rate are left out.
class Problem {
 public:
  enum class Use {
    kPlanning,    // a satellite without room has no links, and two segments that cannot differ become one
    kSubproblem,  // capacities are soft, and the segments stay as the caller linearised them
  };

  void load(const FrameView& frame, Use use);
  // The one step whose time grows with the antennas. Returns false if it was stopped.
  bool compute_grams(Control& control);
  // Adds sum_u coefficients[u] conj(unit response of u) to the link's beam in the caller's (L,U,N) array.
  void expand_beam(int satellite, int user, const Complex* coefficients, Complex* beams) const;

  int pair(int satellite, int user) const { return satellite * users + user; }
  int callers_pair(int satellite, int user) const { return satellite_of[satellite] * frame_.users + user_of[user]; }
  double gain(int satellite, int user) const { return mean[pair(satellite, user)] * mean[pair(satellite, user)]; }
  double power_cost(bool is_kept) const { return is_kept ? 1 : new_link_cost; }
  double power_cost(int satellite, int user) const { return power_cost(kept[user].has(satellite)); }
  // The links of a user that also send in segment 1.
  SatelliteSet early(int user) const { return two_segments ? kept[user] : SatelliteSet{}; }
  double handover_cost(int user, SatelliteSet links) const { return handover * (links - kept[user]).size(); }
  // Lane l % kLanes holds satellite l's matrix, of order `padded_users`.
  const Cx* gram(int batch) const { return grams_.at(static_cast<std::size_t>(batch) * row_start(padded_users)); }
  // The SINR that meets a user's rate in segment 0 alone.
  double lone_target(int user) const { return std::expm1(rate[user] / share[0]); }

  int satellites = 0, users = 0, padded_users = 0;
  std::vector<int> satellite_of, user_of;  // positions in the caller's order
  double unit_w = 1;
  std::vector<double> mean, variance;  // per pair
  std::vector<double> rate;            // nats
  std::vector<double> budget;
  std::vector<double> max_links;  // as given: Algorithm 1's weighted count can exceed the number of users
  std::vector<int> capacity;      // the same, but at most the number of users
  Schedule usable, kept;
  double handover = 0, new_link_cost = 1;
  double share[kSegments] = {1, 0};
  bool two_segments = false, any_kept = false;
  double most_radiated = 0;  // no plan radiates more

 private:
  void sort_by_gain();
  void scale_links(Use use);

  FrameView frame_{};
  std::vector<double> length_, amplitude_, key_;  // in the caller's order
  Buffer<Cx> grams_, unit_responses_;
};

}  // namespace leofast
