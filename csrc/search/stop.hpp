#pragma once

namespace leofast {

// Why a search ended.
enum class Stop {
  kSettled,       // No stage improves on the plan.
  kAnyPlan,       // A plan was found, and no better one was asked for.
  kCutShort,      // The deadline or an interrupt came.
  kRefuted,       // The lower bound exceeds the sum of the budgets.
  kCrowded,       // Interference is proved to need many times the budgets.
  kLooksCrowded,  // The same is estimated but not proved, in a frame too large to search in vain.
  kFarOff,        // The current solution is so far over budget that more search is not worth its time.
  kExcessStuck,   // A higher penalty weight no longer lowers the excess power.
  kNoBeams,       // No power overcame the interference on any schedule that was tried.
  // The rest end the proof of a gap.
  kGapReached,
  kStalled,      // The branch of least bound cannot be split, or splitting has ceased to help.
  kOutOfMemory,  // The open branches fill their memory.
};

// There is neither a plan nor a proof, and time is not the reason.
inline bool is_undecided(Stop stop) {
  return stop == Stop::kLooksCrowded || stop == Stop::kFarOff || stop == Stop::kExcessStuck || stop == Stop::kNoBeams;
}

}  // namespace leofast
