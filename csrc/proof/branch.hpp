#pragma once

#include "solver/problem.hpp"

namespace leofast {

// The constraints that couple the users, in the order of their multipliers: each user's interference in each segment,
// then the budgets, then the capacities.
struct Couplings {
  Couplings() = default;
  explicit Couplings(const Problem& problem)
      : first_budget((problem.two_segments ? kSegments : 1) * problem.users),
        first_capacity(first_budget + problem.satellites),
        count(first_capacity + size_of(problem.capacity)) {}

  int first_budget = 0, first_capacity = 0, count = 0;
};

// The columns of a branch's master problem. Each is the beam of one user, known up to a factor on its power.
class BeamColumns {
 public:
  struct Beam {
    int user;
    SatelliteSet links;
    double signal[kSegments];  // powers
    double cost;               // of its power
  };

  void clear(const Couplings& couplings) {
    width_ = couplings.first_capacity;
    beams_.clear();
    loads_.clear();
  }
  void add(const Beam& beam, const double* loads) {
    beams_.push_back(beam);
    loads_.insert(loads_.end(), loads, loads + width_);
  }

  int size() const { return size_of(beams_); }
  const Beam& operator[](int index) const { return beams_[index]; }
  // Returns the beam's interference at every user, followed by its power on each satellite.
  const double* loads(int index) const { return &loads_[static_cast<std::size_t>(index) * width_]; }
  std::size_t bytes() const { return beams_.capacity() * sizeof(Beam) + loads_.capacity() * sizeof(double); }

 private:
  int width_ = 0;
  std::vector<Beam> beams_;
  std::vector<double> loads_;
};

// A branching decision: a link is off or on, or a user's noise plus interference in a segment is below or above a
// level.
struct Decision {
  int user = -1;
  int satellite = SatelliteSet::kNone;  // This is kNone for a decision on the noise.
  int segment = 0;
  double level = 0;
  double violation = 0;  // an estimate of what the relaxation gains by ignoring the decision
};

// A node of the search tree. It holds the plans whose links and noise plus interference lie within these limits.
struct Branch {
  static constexpr int kCorners = 4;  // bit s says that the noise in segment s is at its most

  struct UserSet {
    int user;
    SatelliteSet links;
  };

  Schedule allowed, forced;
  std::vector<double> least_noise, most_noise;  // [segment][user]
  double bound = 0;                             // on the cost of its plans
  int depth = 0;

  // The results of its relaxation, which its children start from.
  std::vector<double> multipliers;  // of the couplings
  std::vector<UserSet> likely_sets;
  BeamColumns beams;
  std::vector<Decision> decisions;  // the most promising first

  bool admits(int user, SatelliteSet links) const {
    return (links - allowed[user]).empty() && (forced[user] - links).empty();
  }
  double noise_at(int corner, int segment, int user) const {
    return (corner >> segment & 1 ? most_noise : least_noise)[segment * allowed.size() + user];
  }
  std::size_t bytes() const {
    return sizeof(Branch) + 2 * allowed.size() * sizeof(SatelliteSet) +
           (2 * least_noise.size() + multipliers.size()) * sizeof(double) + likely_sets.capacity() * sizeof(UserSet) +
           beams.bytes() + decisions.capacity() * sizeof(Decision);
  }
};

// The noise in the handover segment does not matter to a user without always-on links.
inline int corner_count(const Problem& problem, int user) {
  return problem.always_on(user).empty() ? 2 : Branch::kCorners;
}

}  // namespace leofast
