// Applies the shared diagnosis, base/diagnosis.hpp, to the asynchronous model.
#pragma once

#include "base/call.hpp"
#include "network/beam_solver.hpp"

namespace leofast::network {

// Whether a user is proved to miss its rate even if nobody else is served.
bool fails_alone(const Problem& problem, int user);

// The proofs that need no search. Returns whether one holds.
bool proves_without_search(const Problem& problem, Diagnosis& diagnosis);

// Reads the cause from a solution that is not feasible.
void explain_miss(const Problem& problem, const Solution& miss, Diagnosis& diagnosis);

}  // namespace leofast::network
