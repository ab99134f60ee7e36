// Applies the shared diagnosis, base/diagnosis.hpp, to the coherent model.
#pragma once

#include "base/call.hpp"
#include "search/matching.hpp"
#include "solver/solution.hpp"

namespace leofast {

// Whether a user is proved to miss its rate even if nobody else is served.
bool fails_alone(const Problem& problem, int user);

// The proofs that need no search. Returns whether one holds.
bool proves_without_search(const Problem& problem, Matching& matching, Schedule& scratch, Diagnosis& diagnosis);

// Reads the cause from a solve with soft budgets that did not end within them.
void explain_miss(const Problem& problem, const Solution& miss, Diagnosis& diagnosis);

// Blames the users whose interference has the highest multipliers.
void explain_crowding(const Problem& problem, const Multipliers& multipliers, Cause cause, Diagnosis& diagnosis);

}  // namespace leofast
