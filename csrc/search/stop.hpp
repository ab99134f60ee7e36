#pragma once

namespace leofast {

// Why a search ended.
enum class Stop {
  kSettled,       // no stage improves on the plan
  kAnyPlan,       // one was found, and no better was asked for
  kCutShort,      // by the deadline or an interrupt
  kRefuted,       // the lower bound exceeds the budgets
  kCrowded,       // interference is proved to ask for many times the budgets
  kLooksCrowded,  // the same without a proof, in a frame too large to search in vain
  kFarOff,        // the leader is so far past the budgets that searching on is not worth its time
  kExcessStuck,   // a higher ceiling no longer lowers the leader's excess
  kNoBeams,       // no power overcame the interference on any schedule tried
  // Of a proof:
  kGapReached,
  kStalled,    // the branch of least bound can be cut no further, or cutting has ceased to help
  kOutOfRoom,  // the open branches fill their memory
};

// There is neither a plan nor a proof, and time is not the reason.
inline bool is_undecided(Stop stop) {
  return stop == Stop::kLooksCrowded || stop == Stop::kFarOff || stop == Stop::kExcessStuck || stop == Stop::kNoBeams;
}

}  // namespace leofast
