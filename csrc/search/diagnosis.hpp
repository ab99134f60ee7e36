// Why a frame has no plan, and what would have to change.
#pragma once

#include "search/cover.hpp"
#include "solver/solution.hpp"

namespace leofast {

enum class Cause {
  kUnknown,
  kUnreachable,   // no usable link with any gain
  kTooFewLinks,   // the satellites that reach these users have too few links
  kScatter,       // the user's own scatter caps its rate, whatever the power
  kOutOfRange,    // the user misses its rate even alone, with every budget to itself
  kBudgets,       // the satellites need more power
  kInterference,  // no power overcomes it
};

struct Diagnosis {
  Cause cause = Cause::kUnknown;
  std::vector<int> users, satellites;  // in the caller's order, the worst first
  std::vector<double> extra_power_w;   // for each of those satellites

  void reset(const Problem& problem);
};

// The proofs that need no search. Returns whether one holds.
bool find_plain_obstacle(const Problem& problem, Cover& cover, Schedule& scratch, Diagnosis& diagnosis);

// Reads the cause from a solve with elastic budgets that did not end within them.
void explain_miss(const Problem& problem, const Solution& miss, Diagnosis& diagnosis);

}  // namespace leofast
