#pragma once

#include "proof/relaxation.hpp"

namespace leofast {

// Chooses how to split a branch, by pseudocosts. The relaxation undercuts a real plan in two ways: a user has a link
// only in part, or it receives little interference on some of its sets and much on others. Each such violation is a
// candidate decision, ranked by its size times what similar decisions have gained so far.
class BranchingRule {
 public:
  void prepare(const Problem& problem, double fee);
  // Lists the best few decisions in the branch, from its relaxation. An empty list means that no decision can help.
  void find(const Relaxation& relaxation, double cutoff, Branch& branch);
  // Records by how much the bounds of the two sides rose.
  void learn(const Decision& decision, const double gains[2]);
  bool is_reliable(const Decision& decision) const;
  // Scores a decision by the geometric mean of what its two children gain.
  static double score(const double gains[2]);
  static void apply(const Decision& decision, int side, Branch& branch);

 private:
  struct Record {
    double gains[2] = {0, 0}, violation = 0;
    int count = 0;
  };

  void add_decisions_of(int user, const Relaxation& relaxation, const Branch& branch, double left);
  void add_noise_decisions(int user, const Relaxation& relaxation, const Branch& branch, double left);
  void add_last_resort(const Branch& branch);
  double promise(const Decision& decision, double left) const;
  int index_of(const Decision& decision) const;
  static int kind_of(const Decision& decision) {
    return decision.satellite == SatelliteSet::kNone ? decision.segment : kSegments;
  }

  const Problem* problem_ = nullptr;
  Couplings couplings_;
  double fee_ = 0;
  std::vector<Record> records_;  // for each user: its satellites, then its segments
  Record kinds_[kSegments + 1];
  std::vector<BranchMaster::Part> own_;
  std::vector<Decision> found_;
};

}  // namespace leofast
