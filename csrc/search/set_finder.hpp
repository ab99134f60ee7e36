#pragma once

#include "search/set_pool.hpp"

namespace leofast {

// A tangent of one user's rate constraint. Any set costs at least `need` over the largest eigenvalue of its free
// reach, weighted by `price`.
struct Tangent {
  double need, price[kSegments];
};

// Branch and bound over one user's sets, by their cost when coherent interference is free. That cost is never above
// the true one, so whatever is pruned is proved dear.
class SetFinder {
 public:
  static constexpr int kMostFound = 64;

  struct Found {
    double value;
    SatelliteSet links;
    bool operator<(const Found& other) const { return value < other.value; }
  };

  // `link_price` is per satellite. Collects the `wanted` cheapest sets below `limit` that are not in the pool, and
  // returns a floor under the cost of every set that is neither in the pool nor collected.
  double search(const Problem& problem, const SetPricer& pricer, const SetPool& pool, int user, const Tangent& tangent,
                const double* link_price, double limit, int wanted);
  // From now on, only the sets within `allowed` that have all of `forced`.
  void narrow(const Schedule* allowed, const Schedule* forced) {
    allowed_ = allowed;
    forced_ = forced;
  }
  const Found* begin() const { return found_; }
  const Found* end() const { return found_ + found_count_; }

  // The optimistic cost of the beam on a set, given its summed free reaches.
  static double beam_cost(const Tangent& tangent, double all, double early);

 private:
  struct Link {
    int satellite;
    double all, early, weight, price;
    double worthwhile;                        // the summed weight up to which more of this link pays
    double most_weight = 0, least_price = 0;  // of this link and all after it
  };
  struct Node {
    SatelliteSet links;
    int links_left;
    double all, early, weight, price;
  };

  double relaxed_cost(int from, const Node& node) const;
  double cost_of_few(int from, const Node& node) const;
  static Node with(const Node& node, const Link& link);
  void visit(int from, const Node& node, double relaxed);
  void offer(const Node& node);

  const SetPool* pool_ = nullptr;
  const Schedule *allowed_ = nullptr, *forced_ = nullptr;
  Tangent tangent_{};
  int user_ = 0, link_count_ = 0, found_count_ = 0, wanted_ = 0, nodes_left_ = 0;
  double limit_ = 0, abandoned_ = 0;
  double cone_from_ = 0, cone_to_ = 0;  // this search takes the sets whose early part of the reach lies between
  Link links_[kMaxSatellites];
  Found found_[kMostFound];
};

}  // namespace leofast
