// What the two planners have in common with their caller: how a call may run, how it ended, and why.
#pragma once

#include <vector>

#include "base/control.hpp"

namespace leofast {

struct Call {
  double deadline_s = kInfinity;
  int threads = 1;
  Control::InterruptCheck interrupt_check = nullptr;
};

struct Ending {
  bool found = false, infeasible = false, timed_out = false, interrupted = false;
  double lower_bound_w = 0;
};

enum class Cause {
  kUnknown,
  kUnreachable,        // no usable link with any gain
  kTooFewLinks,        // the satellites that reach these users have too few links
  kScatter,            // the user's own scatter caps its rate, whatever the power
  kOutOfRange,         // the user misses its rate even alone, with every budget to itself
  kBudgets,            // the satellites need more power
  kInterference,       // no power overcomes it
  kTooFewHandovers,    // as kTooFewLinks, but it is new links that some of the satellites lack
  kCrowding,           // interference raises the power that these users need far beyond the budgets
  kNoCommonSatellite,  // the members of a cell have no usable satellite in common
};

// Why a frame has no plan, and what would have to change.
struct Diagnosis {
  Cause cause = Cause::kUnknown;
  std::vector<int> users, satellites;  // in the caller's order, the worst first
  std::vector<double> extra_power_w;   // for each of those satellites

  std::vector<double> lacking;  // Working memory, per satellite.

  void reset(int most_users, int most_satellites) {
    cause = Cause::kUnknown;
    users.clear();
    satellites.clear();
    extra_power_w.clear();
    users.reserve(most_users);
    satellites.reserve(most_satellites);
    extra_power_w.reserve(most_satellites);
    lacking.reserve(most_satellites);
  }
};

}  // namespace leofast
