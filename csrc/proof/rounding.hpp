#pragma once

#include <unordered_set>

#include "proof/relaxation.hpp"
#include "search/local_search.hpp"

namespace leofast {

// The proof's primal heuristic. It rounds the solution of a branch's master problem to a schedule, and tries that.
class Rounding {
 public:
  void prepare(const Context& context, Incumbent& incumbent);
  void try_rounding(const Relaxation& relaxation, const Branch& branch);

 private:
  bool round(const Relaxation& relaxation);

  Context context_{};
  Incumbent* incumbent_ = nullptr;
  LinkAssignment assignment_;
  LocalSearch local_search_;
  Solution start_;
  Schedule schedule_;
  std::vector<Branch::UserSet> sets_;
  std::vector<double> amounts_;  // per entry of `sets_`
  std::vector<int> order_;
  std::unordered_set<std::uint64_t> tried_;
  bool is_whole_ = false;  // This is set if the master problem chose a single set for each user.
};

}  // namespace leofast
