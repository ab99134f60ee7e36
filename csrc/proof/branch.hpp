#pragma once

#include "solver/problem.hpp"

namespace leofast {

// The constraints that couple the users, in the order of their prices: what each user hears in each segment, then the
// budgets, then the quotas.
struct Couplings {
  Couplings() = default;
  explicit Couplings(const Problem& problem)
      : first_budget((problem.two_segments ? kSegments : 1) * problem.users),
        first_quota(first_budget + problem.satellites),
        count(first_quota + size_of(problem.quota)) {}

  int first_budget = 0, first_quota = 0, count = 0;
};

// Beams of single users, each known up to a scale of its power.
class Patterns {
 public:
  struct Pattern {
    int user;
    SatelliteSet links;
    double signal[kSegments];  // powers
    double cost;               // of its power
  };

  void clear(const Couplings& couplings) {
    width_ = couplings.first_quota;
    patterns_.clear();
    loads_.clear();
  }
  void add(const Pattern& pattern, const double* loads) {
    patterns_.push_back(pattern);
    loads_.insert(loads_.end(), loads, loads + width_);
  }

  int size() const { return size_of(patterns_); }
  const Pattern& operator[](int index) const { return patterns_[index]; }
  // What everyone hears of it, and then its power on each satellite.
  const double* loads(int index) const { return &loads_[static_cast<std::size_t>(index) * width_]; }
  std::size_t bytes() const { return patterns_.capacity() * sizeof(Pattern) + loads_.capacity() * sizeof(double); }

 private:
  int width_ = 0;
  std::vector<Pattern> patterns_;
  std::vector<double> loads_;
};

// A way to cut a branch in two: a link is off or on, or what a user hears in a segment is below or above a level.
struct Cut {
  int user = -1;
  int satellite = SatelliteSet::kNone;  // none for a cut of the noise
  int segment = 0;
  double level = 0;
  double violation = 0;  // about what the relaxation gains by ignoring it
};

// Some of the plans: those whose links and noise lie within these limits.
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

  // What its relaxation has taught, for its parts to start from.
  std::vector<double> prices;  // of the couplings
  std::vector<UserSet> likely_sets;
  Patterns patterns;
  std::vector<Cut> cuts;  // the most promising first

  bool admits(int user, SatelliteSet links) const {
    return (links - allowed[user]).empty() && (forced[user] - links).empty();
  }
  double noise_at(int corner, int segment, int user) const {
    return (corner >> segment & 1 ? most_noise : least_noise)[segment * allowed.size() + user];
  }
  std::size_t bytes() const {
    return sizeof(Branch) + 2 * allowed.size() * sizeof(SatelliteSet) +
           (2 * least_noise.size() + prices.size()) * sizeof(double) + likely_sets.capacity() * sizeof(UserSet) +
           patterns.bytes() + cuts.capacity() * sizeof(Cut);
  }
};

// What a user without early links hears in segment 1 does not matter.
inline int corner_count(const Problem& problem, int user) { return problem.early(user).empty() ? 2 : Branch::kCorners; }

}  // namespace leofast
