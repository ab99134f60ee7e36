#pragma once

#include "search/column_pool.hpp"

namespace leofast {

// A tangent of one user's rate constraint. Any link set costs at least `need` over the largest eigenvalue of its free
// gains, weighted by `multiplier`.
struct Tangent {
  double need, multiplier[kSegments];
};

// The pricing problem of column generation: a branch and bound over one user's link sets. It uses the cost that a set
// would have if coherent interference were free. That never exceeds the true cost, so no cheap set is pruned.
class PricingProblem {
 public:
  static constexpr int kMostFound = 64;

  struct Found {
    double value;
    SatelliteSet links;
    bool operator<(const Found& other) const { return value < other.value; }
  };

  // `link_charge` has each satellite's fee plus its capacity multipliers. Collects the `wanted` cheapest sets below
  // `limit` that are not in the pool. Returns a lower bound on the cost of every set that is neither in the pool nor
  // collected.
  double search(const Problem& problem, const SetGains& set_gains, const ColumnPool& pool, int user,
                const Tangent& tangent, const double* link_charge, double limit, int wanted);
  // Restricts later searches to the sets that lie within `allowed` and contain `forced`.
  void narrow(const Schedule* allowed, const Schedule* forced) {
    allowed_ = allowed;
    forced_ = forced;
  }
  const Found* begin() const { return found_; }
  const Found* end() const { return found_ + found_count_; }

  // Returns the optimistic cost of the beam on a set, given the sums of its free gains.
  static double beam_cost(const Tangent& tangent, double all, double always_on);

 private:
  struct Link {
    int satellite;
    double all, always_on, weight, charge;
    double worthwhile;                         // the summed weight up to which more of this link pays
    double most_weight = 0, least_charge = 0;  // of this link and all after it
  };
  struct Node {
    SatelliteSet links;
    int links_left;
    double all, always_on, weight, charge;
  };

  double relaxed_cost(int from, const Node& node) const;
  double cost_of_few(int from, const Node& node) const;
  static Node with(const Node& node, const Link& link);
  void visit(int from, const Node& node, double relaxed);
  void collect(const Node& node);

  const ColumnPool* pool_ = nullptr;
  const Schedule *allowed_ = nullptr, *forced_ = nullptr;
  Tangent tangent_{};
  int user_ = 0, link_count_ = 0, found_count_ = 0, wanted_ = 0, nodes_left_ = 0;
  double limit_ = 0, abandoned_ = 0;
  // The search takes the sets whose always-on share of the gain lies between these.
  double cone_from_ = 0, cone_to_ = 0;
  Link links_[kMaxSatellites];
  Found found_[kMostFound];
};

}  // namespace leofast
