#pragma once

#include <unordered_set>

#include "proof/relaxation.hpp"
#include "search/descent.hpp"

namespace leofast {

// Turns the mixtures of the proof into schedules, for the incumbent to try.
class Rounding {
 public:
  void prepare(const Context& context, Incumbent& incumbent);
  void try_mixture(const Relaxation& relaxation, const Branch& branch);

 private:
  bool round(const Relaxation& relaxation);

  Context context_{};
  Incumbent* incumbent_ = nullptr;
  Market market_;
  Descent descent_;
  Solution start_;
  Schedule schedule_;
  std::vector<Branch::UserSet> sets_;
  std::vector<double> amounts_;  // of those
  std::vector<int> order_;
  std::unordered_set<std::uint64_t> tried_;
  bool is_whole_ = false;  // the mixture had one set for each user
};

}  // namespace leofast
