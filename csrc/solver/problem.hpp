#pragma once

#include <functional>
#include <numeric>
#include <vector>

#include "base/buffer.hpp"
#include "base/control.hpp"
#include "base/satellite_set.hpp"
#include "base/signal_cost.hpp"
#include "tuning.hpp"

namespace leofast {

// One frame in the caller's units and order. Pairs are indexed [satellite][user].
struct FrameView {
  int satellites, users, antennas;
  const Complex* response;
  const double *mean, *variance;
  const bool *usable, *kept;
  const double *min_rate, *max_users, *budget_w;
  double noise_w, handover_w, handover_fraction;
  const double *max_links, *max_handovers;  // per user and per satellite; infinite for none
};

// The frame as the solver sees it:
// - the noise is 1, responses have unit length, and the strongest link has gain 1, so the caller's units drop out;
// - only each satellite's U x U Gram matrix of responses remains, so the number of antennas drops out;
// - users and satellites are sorted by gain, so the caller's order drops out;
// - users that need no rate are left out.
class Problem {
 public:
  enum class Use {
    kPlanning,    // A limit of 0 makes a link unusable, and two segments that cannot differ become one.
    kSubproblem,  // Only max_users counts, as a soft constraint, and the segments stay as the caller linearised them.
  };

  void load(const FrameView& frame, Use use);
  // Loads the frame of `whole` for some of its users, in rising order. `whole` must have its Gram matrices.
  void load_part(const Problem& whole, const std::vector<int>& chosen);
  // This is the one step whose time grows with the antennas. Returns false if it was stopped.
  bool compute_grams(Control& control);
  // Adds `coefficient` times the conjugate unit response of `along` to the link's beam in the caller's (L,U,N) array.
  void add_to_beam(int satellite, int user, int along, Complex coefficient, Complex* beams) const;
  // Returns one entry of a satellite's Gram matrix, straight from the responses.
  Complex overlap(int satellite, int user, int other) const;

  int pair(int satellite, int user) const { return satellite * users + user; }
  int callers_users() const { return frame_.users; }
  int callers_pair(int satellite, int user) const { return satellite_of[satellite] * frame_.users + user_of[user]; }
  double gain(int satellite, int user) const { return mean[pair(satellite, user)] * mean[pair(satellite, user)]; }
  double power_cost(bool is_kept) const { return is_kept ? 1 : new_link_cost; }
  double power_cost(int satellite, int user) const { return power_cost(kept[user].has(satellite)); }
  // Returns a user's always-on links: the kept links, if the frame has a separate handover segment for them to send in.
  SatelliteSet always_on(int user) const { return two_segments ? kept[user] : SatelliteSet{}; }
  double fee(int satellite, int user) const { return kept[user].has(satellite) ? 0 : handover; }
  double handover_cost(int user, SatelliteSet links) const { return handover * (links - kept[user]).size(); }
  // A handover's cost over the least budget.
  double fee_over_budget() const;
  bool may_add_link(int user, SatelliteSet links) const { return !limits_links || links.size() < max_links[user]; }
  bool counts_as_handover(int satellite, int user) const { return limits_handovers && !kept[user].has(satellite); }
  // Calls visit(k) for each capacity constraint that these links of a user count towards, once for each link.
  template <class Visit>
  void for_each_capacity(int user, SatelliteSet links, const Visit& visit) const {
    for (int l : links) visit(l);
    if (limits_handovers)
      for (int l : links - kept[user]) visit(satellites + l);
  }
  double sum_over_capacities(int user, SatelliteSet links, const double* values) const {
    const double sum = sum_over(links, values);
    return limits_handovers ? sum + sum_over(links - kept[user], values + satellites) : sum;
  }
  // The largest sum of value(l) over as many of these links as the user may have at once.
  template <class Value>
  double best_sum(int user, SatelliteSet links, const Value& value) const {
    double values[kMaxSatellites];
    int count = 0;
    for (int l : links) values[count++] = value(l);
    const int taken = std::min(count, max_links[user]);
    if (taken < count) std::nth_element(values, values + taken, values + count, std::greater<>());
    return std::accumulate(values, values + taken, 0.0);
  }
  // Lane l % kLanes holds satellite l's matrix, of order `padded_users`.
  const Cx* gram(int batch) const { return grams_.at(static_cast<std::size_t>(batch) * row_start(padded_users)); }
  // The SINR that meets a user's rate in the main segment alone.
  double lone_target(int user) const { return std::expm1(rate[user] / share[0]); }
  // The user's radiated power without interference, on its best links. The rate is concave in the SINR, so the SINR's
  // mean over the frame must reach what the rate needs at once.
  double least_power(int user) const {
    return std::expm1(rate[user]) / best_sum(user, usable[user], [&](int l) { return gain(l, user); });
  }

  int satellites = 0, users = 0, padded_users = 0;
  std::vector<int> satellite_of, user_of;  // positions in the caller's order
  double unit_w = 1;
  std::vector<double> mean, variance;  // per pair
  std::vector<double> rate;            // nats
  std::vector<double> budget;
  // This is not clipped, because Algorithm 1's weighted count can exceed the number of users.
  std::vector<double> max_users;
  // The links that each satellite may have; then, if `limits_handovers`, the new links that each may have.
  std::vector<int> capacity;
  std::vector<int> max_links;  // per user
  bool limits_links = false, limits_handovers = false;
  Schedule usable, kept;
  double handover = 0, new_link_cost = 1;
  double share[kSegments] = {1, 0};
  bool two_segments = false, any_kept = false;
  double most_radiated = 0;  // no plan radiates more

 private:
  void sort_by_gain();
  void scale_links(Use use);
  void set_counts(Use use);

  FrameView frame_{};
  double root_unit_w_ = 1;
  std::vector<double> length_, amplitude_, key_;  // in the caller's order
  Buffer<Cx> grams_, unit_responses_;
};

}  // namespace leofast
