#pragma once

#include "proof/relaxation.hpp"

namespace leofast {

// Chooses where to cut a branch. The mixture gains over a real plan in two ways: a user has a link only in part, or it
// hears little on some of its sets and much on others. What cuts of each kind have gained so far scales their promise.
class Cuts {
 public:
  void prepare(const Problem& problem, double fee);
  // Lists the best few in the branch, from its relaxation. None means that no cut can help.
  void find(const Relaxation& relaxation, double cutoff, Branch& branch);
  // Records by how much the bounds of the two sides rose.
  void learn(const Cut& cut, const double gains[2]);
  bool is_well_known(const Cut& cut) const;
  // The worth of a cut whose sides gain so much.
  static double score(const double gains[2]);
  static void apply(const Cut& cut, int side, Branch& branch);

 private:
  struct Record {
    double gains[2] = {0, 0}, violation = 0;
    int count = 0;
  };

  void add_cuts_of(int user, const Relaxation& relaxation, const Branch& branch, double left);
  void add_noise_cuts(int user, const Relaxation& relaxation, const Branch& branch, double left);
  void add_last_resort(const Branch& branch);
  double promise(const Cut& cut, double left) const;
  int index_of(const Cut& cut) const;
  static int kind_of(const Cut& cut) { return cut.satellite == SatelliteSet::kNone ? cut.segment : kSegments; }

  const Problem* problem_ = nullptr;
  Couplings couplings_;
  double fee_ = 0;
  std::vector<Record> records_;  // for each user: its satellites, then its segments
  Record kinds_[kSegments + 1];
  std::vector<Mixture::Part> own_;
  std::vector<Cut> found_;
};

}  // namespace leofast
