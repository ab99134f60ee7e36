#pragma once

#include "network/tuning.hpp"

namespace leofast::network {

// Rates and budgets are elastic: past these prices a user falls short, and a satellite exceeds its budget. So every
// schedule has finite prices, and one that is hopeless in one place is still solved in all others.
struct Ceilings {
  std::vector<double> interference;  // per user
  std::vector<double> budget;        // per satellite

  // `dearness` times what each price would be in an empty sky.
  void set(const Problem& problem, double dearness);
  void raise(double factor);
};

}  // namespace leofast::network
