// The coherent solver's optional stages and tuning constants, each with what it trades off. None of them affects
// whether a plan is feasible or a bound is valid. Mathematical constants and guards against rounding stay where they
// are used. docs/methods.md has a table of what each stage gains, from asv_benchmarks/ablation.py.
#pragma once

#include <cstddef>

#include "base/stage.hpp"

namespace leofast::stage {

// ---- Finding a plan -------------------------------------------------------------------------------------------------

// Repeats the assignment of links at updated multipliers. Without it, the links are assigned once.
inline Stage reassignment{"coherent.reassignment"};
// Raises the multipliers of the users that suffer most, when no power can serve a schedule.
inline Stage interference_steering{"coherent.interference_steering"};
// Tries small changes to the best schedule.
inline Stage local_search{"coherent.local_search"};
// Repeats the local search from the schedules that randomly perturbed multipliers give.
inline Stage restarts{"coherent.restarts"};
// Raises the penalty weight and searches again, while the best schedule exceeds a budget.
inline Stage penalty_growth{"coherent.penalty_growth"};
// Searches with nearly free handovers, if the true fees led to no plan.
inline Stage small_fees{"coherent.small_fees"};
// Runs the local search at the true costs, on a plan that was found at other costs.
inline Stage final_search{"coherent.final_search"};
// Tries moves that are estimated to lose, if the gap is open and few schedules were tried.
inline Stage doubtful_moves{"coherent.doubtful_moves"};
// Runs the local search from the links of Algorithm 1, if the gap of a small frame is wide.
inline Stage reweighted_start{"coherent.reweighted_start"};
// Solves the plan's links again from zero multipliers, if the gap of a small frame with two segments is wide.
inline Stage cold_start{"coherent.cold_start"};
// Runs a depth-first branch and bound over the links of a very small frame.
inline Stage small_branching{"coherent.small_branching"};
// Finishes a beam solve with two segments by the quadratic transform, if the fast iteration cycles.
inline Stage fractional_programming{"coherent.fractional_programming"};

// ---- Bounding the power, and proving that no plan exists ------------------------------------------------------------

// Raises the lower bound by improving its multipliers.
inline Stage dual_ascent{"coherent.dual_ascent"};
// Tightens the limits on interference, which the bound depends on, for a few users at a time.
inline Stage group_limits{"coherent.group_limits"};
// Proves, without any schedule, that interference puts a frame far beyond its budgets.
inline Stage crowding_proof{"coherent.crowding_proof"};
// Proves that the cone program is infeasible even with every link on.
inline Stage all_links_proof{"coherent.all_links_proof"};

// ---- Saving time ----------------------------------------------------------------------------------------------------

// Shortens the search when interference and budgets add little to the cost.
inline Stage weak_coupling{"coherent.weak_coupling"};
// Shortens the dual ascent to two passes over the main segment when the gap is already narrow.
inline Stage short_ascent{"coherent.short_ascent"};
// Skips the search of a large frame with kept links that looks hopelessly crowded.
inline Stage crowding_estimate{"coherent.crowding_estimate"};
// Tries a short proof of infeasibility between the stages, when the best schedule is far over budget.
inline Stage early_proof{"coherent.early_proof"};
// Ends the search when the best schedule needs more than the sum of all budgets.
inline Stage early_give_up{"coherent.early_give_up"};
// Hands a large overloaded frame to admission control without proving it infeasible.
inline Stage early_admission{"coherent.early_admission"};
// Ends admission control once a large admitted set has almost no power to spare.
inline Stage nearly_full{"coherent.nearly_full"};

// ---- Proving a gap --------------------------------------------------------------------------------------------------

// Bounds a frame with one segment by the perspective relaxation before branching.
inline Stage perspective{"coherent.perspective"};
// Fixes the links on which no better plan can differ (reduced-cost fixing).
inline Stage link_fixing{"coherent.link_fixing"};
// Tries several branching decisions, until their pseudocosts are reliable.
inline Stage strong_branching{"coherent.strong_branching"};

}  // namespace leofast::stage

namespace leofast::tuning {

// ---- Sizes of a frame, in users -------------------------------------------------------------------------------------

// Up to this size a trial (one beam solve on a schedule) is so quick that admission control need trust no estimate.
constexpr int kHandful = 7;
// Up to this size a trial costs little more than choosing what to try, so the search prefers trials to estimates.
constexpr int kFewUsers = 24;
// Past this size every trial is costly, so the search accepts rougher beams and weaker proofs to save time.
constexpr int kManyUsers = 64;
// Below this size, waking a thread takes as long as the work that it would do.
constexpr int kLeastUsersForThreads = 24;

// ---- Effort ---------------------------------------------------------------------------------------------------------

// A count that holds in full up to kFullEffortUsers users, and then falls with the cube of the size, down to `least`.
// Higher counts trade time for power, or for a narrower gap.
struct Allowance {
  int most, least;
};
constexpr double kFullEffortUsers = 16;
// Trials at one penalty weight. The least count depends on whether there is a plan, and on how costly a trial is.
constexpr Allowance kTrialsWithoutPlan = {600, 4}, kTrialsWithPlan = {600, 2}, kCostlyTrialsWithPlan = {600, 1};
// Trials of one admitted set. More trials would now and then serve one more user, but admission tries many sets.
constexpr Allowance kProbeTrials = {60, 4};
// Iterations of the beam solver in one trial. A schedule that needs more is seldom the best.
constexpr Allowance kTrialIterations = {30, 10};
// Passes of the dual ascent: for the bound of a plan, and for the early and the final proof of infeasibility.
constexpr Allowance kBoundPasses = {24, 4}, kEarlyProofPasses = {12, 3}, kFinalProofPasses = {200, 3};
// Passes of each proof that bounds the highest rate. More tighten that bound by a few percent in crowded frames.
constexpr Allowance kBriefProofPasses = {24, 3};
// The work of pricing all link sets once, in iterations of the beam solver. Restarts are charged this much.
constexpr int kPricingWork = 8;

// ---- The exact penalty on the budgets -------------------------------------------------------------------------------

// The weight is in watts for each watt over a budget. A low first weight keeps the multipliers moderate, so they rank
// link sets well. Faster growth needs fewer searches, but each starts further from its answer.
constexpr double kFirstPenaltyWeight = 3, kPenaltyGrowth = 30, kLastPenaltyWeight = 1e7;
// Large fees raise the last weight by up to this factor, so that the penalty can outweigh them.
constexpr double kMostFeeFactor = 1e4;
// An admitted set lies near the budgets, so its probe and its final search start from higher weights.
constexpr double kProbePenaltyWeight = 10, kAdmittedPenaltyWeight = 90;
// The search for the highest rate starts at this weight. A higher one ranks link sets worse, and a lower one stays over
// the budgets.
constexpr double kAdaptingPenaltyWeight = 30;
// This weight, times the fee over the least budget, makes the budgets hard. A higher one slows the beam solver.
constexpr double kStrictPenaltyWeight = 1e3;
// The weight stops growing once the penalty outweighs the fees and this share of the power, unless the excess has just
// fallen below the second share of what it was. Waiting longer finds few further plans.
constexpr double kOutweighedPower = 0.5, kExcessProgress = 0.95;
// Small fees are this share of the penalty for doubling the least budget, so that they only break ties. That search is
// worth its time only if it scales the fees by less than the second number.
constexpr double kSmallFee = 1e-3, kMostSmallFeeShare = 0.1;

// ---- Giving up on a frame -------------------------------------------------------------------------------------------

// Crowding is claimed past this multiple of the budgets. A lower one would be proved less often, and cost more.
constexpr double kHopelessPower = 30;
// A schedule that exceeds the budgets by this share of their sum, after the named stage, is unlikely to become a plan.
// Lower shares refuse a frame sooner, and waste more proofs on frames that have a plan.
constexpr double kFarAtFirst = 0.4, kFarAfterRounds = 0.1, kFarAfterTwoRounds = 0.04, kFarAfterMoves = 0.02;
// A frame goes to admission control early only if it uses this share of all budgets. A lower share would shed users
// that fit.
constexpr double kNearlyAllBudgets = 0.95;
// Past this fee over the least budget, fees keep useful links off, so high power is no reason to give up.
constexpr double kNegligibleFee = 0.1;
// A miss within this share of all budgets is solved again, which takes time but reports a smaller shortfall.
constexpr double kNearMiss = 0.4;
// More steps of the crowding proof decide more frames, but every large frame pays for them.
constexpr int kMostCrowdingSteps = 12;
// Its multipliers start at this multiple of the sum that they must reach, and one that is too high falls to this share
// of its limit. Larger falls end sooner, but may miss a proof.
constexpr double kCrowdingHeadroom = 8, kCrowdingUndercut = 0.9;

// ---- Assignment rounds ----------------------------------------------------------------------------------------------

// The most rounds, and the most in a row that find no better schedule. Later rounds seldom beat the local search.
constexpr int kMostRounds = 20, kMostIdleRounds = 2;
// The multipliers move this share of the way to those of the last trial. Whole steps would make the rounds cycle.
constexpr double kInterferenceStep = 0.5, kBudgetStep = 0.4;
// The greedy schedule prefers a kept link unless a new one has this many times its gain. It trades fees against power.
constexpr double kKeptLinkPreference = 4;

// ---- Column generation ----------------------------------------------------------------------------------------------

// Link sets are sought this many at a time. Larger batches need fewer iterations, but price more useless sets. This is
// not the number of vector lanes, so that every build searches alike.
constexpr int kColumnBatch = 8;
// While interference is free, the search ranks sets almost exactly, so this many are enough to find a user's best.
constexpr int kFreeColumnBatch = 1;
// A set may rival a user's first one if its beam looks at most this share costlier. A wider margin prices more sets.
constexpr double kRivalMargin = 0.04;
// Column generation ends after this many iterations, or once new columns promise less than this share of the cost.
constexpr int kMostColumnIterations = 30;
constexpr double kColumnTolerance = 1e-4;
// An unpriced set is presumed to pay this share of what the user's best set pays for interference. A higher share
// prices fewer sets, and may overlook a good one. The bound does not rely on it.
constexpr double kPresumedInterference = 0.7;
// A set's rate is split over the segments to this tolerance. The error in its cost is about the square of it.
constexpr double kSplitTolerance = 1e-4;
// The pool holds this many columns, within these limits for each user. A full pool weakens the bound, and a larger one
// slows the simplex method. The upper limit must stay below the size of its hash table.
constexpr int kPoolColumns = 24000, kLeastUserColumns = 96, kMostUserColumns = 320;
// A set's cost counts its coherent interference at this many users, or at all users up to the second number when a gap
// is being proved. More users tighten the bound, and the time grows with their cube.
constexpr int kFewVictims = 16, kMostVictims = 48;
// The search over one user's sets visits this many nodes. The rest count at a relaxed cost, which weakens the bound.
constexpr int kMostSetNodes = 1500;
// For a user with more links than this, that search runs in several cones. Narrower cones prune better, but each is a
// search of its own.
constexpr int kLinksForOneCone = 10, kCones = 4;

// ---- Local search ---------------------------------------------------------------------------------------------------

// A move must save this share of the objective. Smaller savings are not worth the further step that they cause.
constexpr double kLeastGain = 2e-5;
// The search ends after this many failed trials in a row. Moves are tried best first, so later ones seldom succeed.
constexpr int kMovePatience = 12;
// A move that is estimated to lose is still tried, up to this share of a user's cost of interference. Doubtful moves
// may lose the second share of the objective. Wider margins cost trials.
constexpr double kEstimateError = 0.01, kDoubtfulError = 0.2;
// A user may drop one of its weakest links and add one of its strongest others. More choices cost pricing time.
constexpr int kMostDrops = 6, kMostAdds = 8;
// The moves that are kept, and the chains that are explored from one change. Higher limits find rare moves, and cost
// time.
constexpr int kMostMoves = 96, kMostChainVisits = 1500;
// A frame is weakly coupled within this gap to the bound without interference. Sets that then look costlier by the
// second share of a user's cost are not priced. A wider gap saves time in more frames, and risks some power.
constexpr double kWeakCouplingGap = 0.04, kNeighbourMargin = 0.03;

// ---- Restarts -------------------------------------------------------------------------------------------------------

// Restarts run if the local search improved on the rounds by this share, or if the rates are more nonlinear than the
// second number. Otherwise the multipliers rank schedules well, and restarts would only cost time.
constexpr double kMisleadingGain = 1e-3, kTrustedNonlinearity = 0.1;
// A restart changes each multiplier's logarithm by up to the first number, after it raises each satellite's cost of
// power to the second. Small changes return to the same schedule, and large ones give poor schedules.
constexpr double kPerturbation = 0.4, kBudgetFlattening = 0.7;
// One restart may fail for each such share of the objective that the relaxation promises to save. The least count holds
// only while there is no plan.
constexpr double kPromisePerRestart = 0.002, kLeastIdleRestarts = 3.0, kMostIdleRestarts = 6;
// Restarts may take this work in a frame of this many users. They get more where they gain most: in smaller frames, at
// nonlinear rates (up to a limit), and while there is no plan.
constexpr int kRestartWork = 250;
constexpr double kRestartUsers = 12.0, kWorkPerNonlinearity = 30, kMostNonlinearity = 0.3, kWorkWithoutPlan = 3;

// ---- Searches for a small frame whose gap stays open ----------------------------------------------------------------

// Doubtful moves are tried past this gap, if at most this many schedules were seen. A lower gap slows easy frames.
constexpr double kDoubtfulGap = 0.015;
constexpr int kFewSchedules = 2;
// Algorithm 1 takes far longer than the search, so it runs only past this gap, or past the second if it is cheap.
constexpr double kReweightingGap = 0.12, kCheapReweightingGap = 0.07;
// Its time grows as L U^4. It is cheap below the first size, or the second if a budget binds, and never runs past the
// third.
constexpr double kCheapReweighting = 2e4, kCheapIfBudgetBinds = 1e5, kLargestReweighting = 1e6;
// The small branch and bound takes time exponential in the pairs, so both they and its beam solves are limited.
constexpr int kMostBranchingPairs = 32, kMostBranchSolves = 400, kBranchIterations = 40;
// It prunes a branch that cannot save this share of the plan's cost. A smaller share costs many more solves.
constexpr double kBranchGap = 0.004, kBranchTolerance = 1e-4;

// ---- Dual ascent ----------------------------------------------------------------------------------------------------

// Below the first gap no ascent is run, below the second a short one, and past the third the limits on interference are
// tightened too. Lower values narrow the gap of easy frames, and take time.
constexpr double kCloseGap = 0.005, kNarrowGap = 0.05, kWideGap = 0.1;
// A relaxation needs less power than a plan, so it starts from this share of the plan's multipliers.
constexpr double kRelaxedMultiplierShare = 0.3;
// A proof of infeasibility scales the budget multipliers to this size, at which the cost of power no longer matters. It
// follows those of the nearest miss up to the second factor, since larger ones only reflect the penalty weight.
constexpr double kProofMultiplier = 1e6, kMostMissMultiplier = 4.0;
// The cheap passes without interference multipliers, for a bound and for a proof, and the times that each tightens the
// limits on interference. They leave fewer passes for the rest.
constexpr int kFreePasses = 2, kFreeProofPasses = 4, kMostTightenings = 3;
// A pass is slow if it closes less than this share of the gap. The ascent survives so many slow passes in a row.
constexpr double kSlowProgress = 0.04;
constexpr int kProofPatience = 3, kBoundPatience = 1;
// The ascent has settled once the multipliers change by this share. The last ones are used in place of the best if
// their gap is within the second share, which saves a pass.
constexpr double kSettledChange = 0.03, kNearBestGap = 0.01;
// More groups give tighter limits on interference, and each costs a pass. A proof repeats them while its gap falls
// below this share of what it was.
constexpr int kBoundGroups = 3, kProofGroups = 12;
constexpr double kGroupProgress = 0.9;
// While one group has no multipliers, the others keep this share of theirs, since all link sets become cheaper.
constexpr double kGroupCaution = 0.9;
// A limit that falls below this share of its range is worth another evaluation of the dual function.
constexpr double kLimitProgress = 0.7;
// The subgradient step of a budget multiplier starts at the first length, or at least the second after new limits. It
// shrinks when it reverses and grows otherwise. Long steps oscillate, and short ones use up the passes.
constexpr double kFirstDualStep = 0.6, kResumedDualStep = 0.15, kDualStepShrink = 0.5, kDualStepGrowth = 1.2;
// After that step, the interference multipliers stay below their estimate by this share of the change in its logarithm.
// Too high a multiplier costs far more of the bound than too low a one.
constexpr double kMultiplierCaution = 0.2;

// ---- The beam solver ------------------------------------------------------------------------------------------------

// Relative duality gaps: of a trial in a hurry, of an ordinary trial, of the final plan, of a subproblem of Algorithm
// 1, and of `beamform`. A looser trial saves iterations, but may rank two schedules wrongly.
constexpr double kRoughTolerance = 1e-3, kTrialTolerance = 1e-5, kFinalTolerance = 1e-7, kSubproblemTolerance = 1e-7,
                 kBeamTolerance = 1e-8;
// The iterations of one solve, and of one with linearised rates. They only end solves that fail to converge.
constexpr int kMostIterations = 100, kMostLinearisedIterations = 200;
// With two segments the fast iteration gets about four times what it usually needs, before the slower one takes over.
constexpr int kMostTwoSegmentIterations = 20;
// The slower one converges poorly past this penalty weight. Over budget, it stops once a step gains under this share.
constexpr double kMostFractionalWeight = 1e6, kLeastGainOverBudget = 1e-3;
// A solve with two segments gives up at this multiple of the budgets. Its dual is only an estimate, so 1 would be
// unsafe.
constexpr double kHopelessDual = 100;
// The solve that measures a shortfall for the diagnosis. More effort would report a slightly smaller one.
constexpr double kShortfallWeight = 1e3, kShortfallTolerance = 1e-4;
constexpr int kShortfallIterations = 40, kShortfallIterationsIfLarge = 8;
// The interference multipliers are raised this often before a schedule counts as impossible. After 18 raises the cost
// of power is below rounding. In a large frame, late raises are costly and find only beams far over budget.
constexpr int kMostRaises = 18, kMostRaisesIfLarge = 7;
// The trust region lets a step change each multiplier by the factor exp(radius). A larger one needs fewer steps, but
// more of them are rejected.
constexpr double kFirstTrustRadius = 1.4, kLeastTrustRadius = 1e-3, kMostTrustRadius = 6;
// Mehrotra's method takes up to this many steps on one quadratic model, each up to this share of the way to a bound.
// Its corrector counts in full if the predictor's length is over the last number. Bolder values risk stalling at a
// bound.
constexpr int kMostBarrierSteps = 40;
constexpr double kStepToBoundary = 0.995, kTrustedPredictor = 0.3;
// Past this much memory, factoring the streams again takes less time than holding every batch's factors.
constexpr double kMostFactorBytes = 32e6;

// ---- Algorithm 1 ----------------------------------------------------------------------------------------------------

// Rounding treats a link with less than this share of its user's power as off. A lower share pays more fees.
constexpr double kLeastPowerShare = 0.01;
// Under a deadline, a plan is rounded once in this many iterations. Doing so more often delays the iterations.
constexpr int kFallbackPeriod = 4;

// ---- The first plan under a deadline --------------------------------------------------------------------------------

// In each pass over a rank, a user may raise the total power by this multiple of what it needs alone. More passes serve
// a few more users, and take longer.
constexpr double kFirstPlanGrowths[] = {4, 30, 1e100};
// The satellites that a user tries in each pass. Weaker ones seldom fit.
constexpr int kFirstPlanChoices = 4;
// Writing and rechecking a plan takes about this long for each link, user and antenna, so the search ends that early.
constexpr double kFinishingTime_s = 2.5e-9;

// ---- Admission control ----------------------------------------------------------------------------------------------

// Under a deadline, a frame of more users is admitted in growing blocks before a plan for everyone is sought. That
// delays a frame that fits a little, but one solve of the whole frame could use up the time.
constexpr int kLargeForDeadline = 48;
// The size of the first block, and the swaps allowed in all and for each user. Each swap costs a trial.
constexpr int kFirstBlock = 4, kMostSwaps = 60, kSwapsPerUser = 4;
// The swaps in a row that may fail. A handful of users can afford more.
constexpr int kSwapPatienceIfHandful = 8, kSwapPatience = 1;
// The number of users that fit is estimated as the power to these exponents: below the budgets, near them in a large
// frame, and above them. Higher ones take bolder steps, and overshoot more often.
constexpr double kSpareExponent = 0.42, kLastSpareExponent = 0.28, kOverloadExponent = 0.5;
// A large admitted set is full once it could grow by less than this share. The last users take as long as all others.
constexpr double kLeastSpareShare = 0.02;
// Diverged multipliers are scaled to this multiple of the bound, so that interference decides who is dropped.
constexpr double kDivergedMultiplierScale = 100;

// ---- Branch and bound to a requested gap ----------------------------------------------------------------------------

// Beams are solved to this share of the requested gap, and branches are bounded to the second. Smaller shares cost
// time.
constexpr double kBeamShareOfGap = 0.03, kBoundShareOfGap = 0.02;
// The penalty weight while there is no plan. It is moderate, so that near misses still have useful multipliers.
constexpr double kMissPenaltyWeight = 100;
// With no deadline, progress is first reviewed after this many branchings, and again whenever their number doubles.
constexpr Allowance kFirstReview = {4000, 8};
// The search ends if a review finds less than this share of the remaining gap closed. A lower share runs longer for
// little gain.
constexpr double kLeastProofProgress = 0.02;
// Past the first size, open branches drop their beams and restart more slowly. At the second, the search ends.
constexpr std::size_t kAmpleBytes = 96 << 20, kMostBytes = 256 << 20;
// Rounding remembers this many schedules, which trades memory for repeated trials.
constexpr std::size_t kMostRemembered = 1 << 18;
// Progress is reported this often. A report may have to wait for the interpreter.
constexpr double kReportInterval_s = 0.05;
// Each user hands this many of its best sets to the next iteration, and adds the beams of the best few as columns.
// Higher counts need fewer iterations, but make each slower.
constexpr int kLikelySets = 6, kColumnsPerIteration = 2;
// The multipliers stay in a box around the best so far, of this radius relative to their size. A small box stabilises
// column generation, and a large one lets it move faster.
constexpr double kFirstBoxRadius = 0.3, kLeastBoxRadius = 1e-4, kMostBoxRadius = 4;
// The box grows after a step that gains this share of its promise, and shrinks after one that loses the second share.
constexpr double kGoodStep = 0.6, kBadStep = 0.5;
// A multiplier near zero must be able to move, so the box adds these shares of a typical size for each kind.
constexpr double kInterferenceBox = 0.1, kBudgetBox = 0.5, kCapacityBox = 0.2;
// A branch is bounded to this share of its distance from the cutoff, which counts as at most the second share of the
// bound. Finer bounds save branches, but cost steps.
constexpr double kBranchPrecision = 0.02, kMostCutoffDistance = 0.05;
// These limit the steps of column generation in one branch, and its searches over all sets. Branching does the rest.
constexpr int kMostRelaxationSteps = 40, kMostFullSearches = 6;
// Within this share of a user's cost from the cutoff, all sets within the second multiple of that distance are listed,
// so that links can be fixed. Further away there are too many.
constexpr double kListingDistance = 0.1, kListingMargin = 1.2;
// Strong branching tries up to this many decisions, and trusts a pseudocost after this many observations. Higher counts
// give a smaller tree, but each try costs two relaxations.
constexpr int kMostCandidates = 4, kReliableCount = 2;
// A decision whose violation is under this share of the distance to the cutoff would not move the bound. In a
// decision's score, the weaker side counts as at least the second share of the stronger.
constexpr double kLeastViolation = 1e-4, kLeastSideGain = 0.02;
// Branching on a link is first guessed to gain this share of what is spent on it. A higher guess prefers links to
// ranges of interference.
constexpr double kLinkGainGuess = 0.1;
// A range of interference is split this share of the way from its mean to its farther end, but at a cost of at most the
// second share of the distance to the cutoff. A nearer split gives two similar children, and a farther one barely
// narrows the range.
constexpr double kLevelShare = 0.25, kLevelCost = 0.6;

// ---- The perspective relaxation -------------------------------------------------------------------------------------

// It runs past this gap, since branching closes a narrower one sooner. It ends when so many steps close less than this
// share of what was left.
constexpr double kGapForPerspective = 0.01, kLeastPerspectiveProgress = 0.05;
constexpr int kPerspectiveReviewSteps = 6;
// The first share of a link that is off in the plan, and the least share. A lower one is slow to grow back.
constexpr double kFirstShareIfOff = 0.2, kLeastShare = 1e-4;
// The budget multipliers start at this share of the plan's, since the relaxation needs less power.
constexpr double kPerspectiveMultiplierShare = 0.5;
// The step lengths, in logarithms, of the shares and of the budget multipliers. Longer steps are faster, until they
// oscillate.
constexpr double kShareStep = 1.3, kPerspectiveBudgetStep = 0.5;
// Each step solves its beams in this many iterations. Rough beams still give a valid bound, but a weaker one.
constexpr int kPerspectiveIterations = 20;

}  // namespace leofast::tuning
