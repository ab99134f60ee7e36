// Applies the shared diagnosis, base/diagnosis.hpp, to the asynchronous model.
#pragma once

#include "base/call.hpp"
#include "network/beam_solver.hpp"
#include "network/cells.hpp"

namespace leofast::network {

// A rate that a user cannot exceed even if nobody else is served.
double most_rate(const Problem& problem, int user);

// The members' rates, with 0 for those who fail alone or cannot use a link of the rest of their cell.
std::vector<double> eligible_rates(const Cells& cells, const std::int32_t* ranks);

// The proofs that need no search. Returns whether one holds.
bool proves_without_search(const Cells& cells, Diagnosis& diagnosis);

// Reads the cause from a solution that is not feasible.
void explain_miss(const Problem& problem, const Solution& miss, Diagnosis& diagnosis);

}  // namespace leofast::network
