// Why a network has no plan, and what would have to change.
#pragma once

#include "base/obstacles.hpp"
#include "network/beam_solver.hpp"

namespace leofast::network {

// What keeps a user from its rate even with the sky to itself, or kUnknown if nothing does.
Cause lone_obstacle(const Problem& problem, int user);

// The proofs that need no search. Returns whether one holds.
bool find_plain_obstacle(const Problem& problem, Diagnosis& diagnosis);

// Reads the cause from a solution that is not feasible.
void explain_miss(const Problem& problem, const Solution& miss, Diagnosis& diagnosis);

}  // namespace leofast::network
