// The optional stages and tuning constants of admission control, each with what it trades off. What depends on the cost
// of a model's trials is in AdmissionEffort, which each solver fills in.
#pragma once

#include "base/stage.hpp"

namespace leofast::stage {

// Exchanges costly users for cheap ones of the same rank, to make one more user fit.
inline Stage swaps{"admission.swaps"};
// Gives a user that was served before the place of one of its rank that was not.
inline Stage bring_back{"admission.bring_back"};

}  // namespace leofast::stage

namespace leofast::tuning {

// With more ranks than this, several are admitted together. That saves trials, but makes the ranks less strict.
constexpr int kMostTiers = 16;
// A user that was dropped from this many blocks is left to the swaps. More offers cost trials and seldom succeed.
constexpr int kMostRefusals = 2;
// Refused users are offered once more only while that gains this share more users. A lower share takes more trials.
constexpr double kLeastRepeatedGain = 0.002;
// At most this share of the suspects is dropped at once. Dropping more saves trials, but may drop users that fit.
constexpr double kMostDropShare = 0.75;
// A swap considers this many of a rank's cheapest outsiders, and a returning user this many places. Each costs a trial.
constexpr int kSwapChoices = 3;
// A swap makes progress if the overload falls below this share of the least so far. A higher share swaps for longer.
constexpr double kSwapProgress = 0.9;
// Patience with swaps grows as the overload shrinks, down to an overload of this many users.
constexpr double kSmallOverload = 0.1;
// Swaps are abandoned if the overload exceeds this many times what the best one saves. More hope costs trials.
constexpr double kSwapsAhead = 6;
// Past this many admitted users a swap is charged by the cube of the size, since trials are costly and one user counts
// for less.
constexpr double kUsersForCheapSwaps = 24;

}  // namespace leofast::tuning
