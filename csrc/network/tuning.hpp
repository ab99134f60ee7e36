// The asynchronous solver's optional stages and tuning constants, each with what it trades off. None of them affects
// whether a plan is feasible or a bound is valid. Mathematical constants and guards against rounding stay where they
// are used. docs/real-links.md has a table of what each stage gains, from asv_benchmarks/asynchronous_stages.py.
#pragma once

#include "base/stage.hpp"
#include "network/problem.hpp"

namespace leofast::network {

namespace stage {

// ---- Finding a plan -------------------------------------------------------------------------------------------------

// Repeats the auction at updated multipliers. Without it, the links are assigned once.
inline Stage reassignment{"asynchronous.reassignment"};
// Averages the links' costs over the rounds, so that users do not all flee to the same satellite.
inline Stage damping{"asynchronous.damping"};
// Makes a user more reluctant to change its links each time that it has changed them.
inline Stage hysteresis{"asynchronous.hysteresis"};
// Raises the penalty weights and searches again, while they are too light to force a feasible schedule.
inline Stage penalty_growth{"asynchronous.penalty_growth"};
// Shrinks the safety margin of power control, where that margin alone may be what exceeds a budget.
inline Stage margin_refinement{"asynchronous.margin_refinement"};
// Tries small changes to the schedules of a small frame.
inline Stage local_search{"asynchronous.local_search"};
// Searches a small frame again from randomly perturbed costs, while it has no plan or its gap is open.
inline Stage restarts{"asynchronous.restarts"};
// Moves terminals that point to other satellites than their close neighbours', one at a time.
inline Stage separation{"asynchronous.separation"};
// Forces such a terminal onto a better satellite that its neighbours hold, and keeps that if they find others cheaply.
inline Stage forced_moves{"asynchronous.forced_moves"};
// Solves for the beams of the final schedule more accurately.
inline Stage polish{"asynchronous.polish"};

// ---- Bounding the power, and proving that no plan exists ------------------------------------------------------------

// Raises the multipliers of interference in the lower bound. Without it, the bound ignores interference.
inline Stage dual_ascent{"asynchronous.dual_ascent"};
// Improves the multipliers of the budgets by subgradient steps, for the bound and for proofs of infeasibility.
inline Stage budget_subgradient{"asynchronous.budget_subgradient"};

// ---- Saving time ----------------------------------------------------------------------------------------------------

// Starts from the multipliers of the last frame's plan.
inline Stage warm_start{"asynchronous.warm_start"};
// Without a last plan, starts a large frame from a guess of interference that is based on how close its users stand.
inline Stage crowding_guess{"asynchronous.crowding_guess"};
// Finds only rough beams on the first schedules, which are soon replaced.
inline Stage rough_start{"asynchronous.rough_start"};
// Leaves the users that hardly hear a satellite out of its factorisation.
inline Stage weak_listeners{"asynchronous.weak_listeners"};
// Finds the beams of a satellite with many listeners in single precision, where that costs next to no power.
inline Stage single_precision{"asynchronous.single_precision"};
// Chooses the links of cells by their centres first, before any beams are found for their members.
inline Stage centres{"asynchronous.centres"};
// Secures a plan of matched filters before the search, if there is a deadline.
inline Stage first_plan{"asynchronous.first_plan"};
// Speeds up power control by Anderson acceleration.
inline Stage anderson{"asynchronous.anderson"};

// ---- Overload -------------------------------------------------------------------------------------------------------

// Runs admission control on the overloaded part of a large network alone.
inline Stage hotspot{"asynchronous.hotspot"};
// Gives an admitted set that nearly fits further rounds, before anyone is dropped.
inline Stage second_chance{"asynchronous.second_chance"};

}  // namespace stage

// How accurately the beams on one schedule are found.
struct Accuracy {
  // Power control aims this far, relatively, on the safe side of every rate and budget, and stops within it.
  double margin;
  // A satellite's beam directions are recomputed once the mean square of the relative change in its multipliers exceeds
  // this. Stale directions cost at most about a quarter of it. If it is infinite, the beams are matched filters.
  double drift;
  int most_updates;  // of the beam directions
  int most_sweeps;   // of power control, after each update
  // The limit on updates while the budgets' multipliers still move. At 0 the margin is not refined either.
  int most_tight_updates = 0;
  bool takes_first_plan = false;  // The updates end at the first feasible iterate that no budget holds back.
};

// How long auctions and beam solves alternate.
struct StoppingRule {
  int most_rounds;
  int patience;         // The rounds in a row that may pass without a gain.
  double least_gain;    // A smaller share of the cost of power is no gain.
  double least_relief;  // Without a plan, the penalties must fall by this share in a round.
  Accuracy accuracy;
  // The first auction has a single phase. The second round gives accurate costs, not averaged with the first's.
  bool has_one_rough_round = false;
  bool takes_any_plan = false;
};

namespace tuning {

// ---- The size of a frame --------------------------------------------------------------------------------------------

// Up to this many pairs a round is so brief that more rounds and finer beams are worth their time.
constexpr int kMostPairsInSmallFrame = 8000;
constexpr double kMostPairsToPolishCells = 1e6;
// Local search runs up to this product of pairs and links. Beyond it one move gains too little for a beam solve.
constexpr double kLargestLocalSearch = 1e5;
// Up to this product, admission control solves its trials accurately and swaps users, which admits one more at times.
constexpr double kLargestExactAdmission = 3e5;

// ---- Penalties ------------------------------------------------------------------------------------------------------

// The first penalty weights, as multiples of the multipliers without interference. Lighter weights keep the multipliers
// near an overloaded place calm, but let infeasible schedules look good.
constexpr double kFirstPenalty = 100;
// A budget's weight is this share of a user's, so that the budget gives way before its users fall short.
constexpr double kBudgetPenaltyShare = 0.25;
// The weights grow by this factor after a search without a plan. Smaller steps need more searches.
constexpr double kPenaltyGrowth = 100;
// In local search they grow by this factor, at most this often, when an infeasible schedule beats the plan.
constexpr double kLocalPenaltyGrowth = 10;
constexpr int kMostLocalPenaltyGrowths = 3;

// ---- Alternating between the auction and the beams ------------------------------------------------------------------

// The auction's epsilon, as a share of a user's cost: at the start of the first round and of later ones, and at the end
// of later ones. A smaller epsilon gives a better assignment after more bids.
constexpr double kColdEpsilon = 0.1, kWarmEpsilon = 0.02, kLastEpsilon = 0.002;
// Epsilon shrinks by this factor from phase to phase. Faster shrinking has fewer phases, each with more bids.
constexpr double kEpsilonShrink = 0.3;
// After this many visits to one constraint its steps grow by this factor each time, which ends a bidding war at some
// cost in accuracy. At the last count the auction gives up, and a matching repairs the schedule.
constexpr int kCalmVisits = 30, kMostVisits = 400;
constexpr double kHasteGrowth = 1.1;
// A multiplier may rise past the value that drives a user out by this share of the user's cost. Wider steps save bids.
constexpr double kWidestStep = 0.1;
// The branch and bound over one user's link sets stops at this many nodes. More nodes tighten the bound a little.
constexpr int kMostSetNodes = 600;
// Each change of a user's links makes its other links look this much costlier. More ends cycles sooner, but freezes
// poor choices.
constexpr double kHysteresis = 0.01;
// The last plan may raise a first guess of interference or of a budget's multiplier by at most this factor. A higher
// limit helps in steady overload, and misleads when the overload has passed.
constexpr double kMostGuess = 30;
// This share of the interference that matched filters would cause is guessed to remain. More buys more links at first.
constexpr double kNoisePerCrowding = 0.75;
// A user crowds the others at each satellite that has this share of its largest gain, since neighbours may differ in
// which is the strongest. A smaller share counts more users that will be served from elsewhere.
constexpr double kNearlyStrongest = 0.8;
// The drift allowed in the first round, its factor from round to round, and the margin that goes with it. Rougher beams
// are quicker, but give the next auction worse multipliers.
constexpr double kFirstDrift = 0.2, kDriftShrink = 0.2, kMarginPerDrift = 0.03;
constexpr int kFirstSweeps = 7, kRoughUpdates = 2;
// A search that is near a plan waits at least this many rounds for the penalties to fall.
constexpr int kPatienceNearPlan = 3;
// Without a plan, a beam solve is abandoned only above this multiple of the incumbent's cost of power, since it needs
// converged multipliers to guide the next step. A higher multiple costs updates.
constexpr double kCutoffWithoutPlan = 3;

// ---- Local search ---------------------------------------------------------------------------------------------------

// It starts only above the first gap, and gets its whole effort from the second. Lower values spend time on plans that
// can gain little.
constexpr double kLeastGapToSearch = 0.008, kGapForFullSearch = 0.03;
// With credits for later frames the gap says nothing, and every frame gets this share of the effort.
constexpr double kSearchWithCredits = 0.1;
// Without a plan, each search gets this share of the effort. More finds more plans at the edge of feasibility, and
// takes longer to give up.
constexpr double kSearchForPlan = 0.5;
// A trial whose merit was predicted to within this share of the cost counts as this many idle ones. That spares the
// frames which the auction handles well.
constexpr double kGoodPrediction = 0.005;
constexpr int kWeightOfPredictedTrial = 5;
// It ends after this many trials in a row without a gain, or fewer in a larger frame: the second constant over the
// product of pairs and links. More trials escape deeper local optima, in proportionally more time.
constexpr double kMostIdleTrials = 160, kLocalSearchWork = 3e6;
// Gains extend a search to at most this multiple of those trials, which limits the time of the hardest frames.
constexpr int kMostExtension = 4;
// A move must be able to gain this share of the cost of power. A smaller share tries many more moves for little.
constexpr double kLeastLocalGain = 0.002;
// A user's moves add only this many of its best links, and drop only this many of its weakest and strongest. More would
// make the neighbourhood of a user with many satellites cubic in their number.
constexpr int kMostLinksToChange = 8;
// Without a plan, a fall of the penalties by this share counts as a gain.
constexpr double kLocalRelief = 0.03;
// A move's estimate may be off by its user's cost of interference. Moves are pruned at the whole of that, and ranked at
// this share of it. A larger share tries the moves of crowded users sooner.
constexpr double kOptimismInRanking = 0.3;
// A move of rank r waits as if its origin were costlier by this share times log(1 + r). A larger share searches deeper
// and less widely.
constexpr double kRankHandicap = 0.1;
// Only this many moves of each schedule are queued, which limits the memory.
constexpr int kMostNeighbours = 100;
// A move that shifts less than this share of its user's signal is tried only if it promises to gain the second share of
// the cost. Lower limits waste trials on links that carry nothing.
constexpr double kSlightShift = 0.03, kClearGain = 1e-3;
// There are at most this many restarts, each with this share of the effort. They end once the given number have agreed
// with the plan's cost to within the given share. More restarts lose fewer of the hardest frames, in proportionally
// more time.
constexpr int kMostRestarts = 10, kAgreements = 4;
constexpr double kRestartEffort = 0.25, kAgreement = 0.003;
// The logarithm of the largest factor by which a restart perturbs a link's cost. A larger one starts further afield.
constexpr double kRestartPerturbation = 5;

// ---- Beams on given links -------------------------------------------------------------------------------------------

// For `beamform`, whose beams are the result.
constexpr Accuracy kBestBeams = {1e-7, 1e-7, 60, 100, 100};
// For the -mrt baselines. Their directions never change, so an update only restarts the acceleration.
constexpr Accuracy kMatchedBeams = {1e-10, kInfinity, 3, 100};
// The updates allowed while budgets are tight. A frame too large for local search gets them only after a search
// without a plan. More of them decide narrower cases.
constexpr int kTightUpdates = 25;
// Open anchors may change this often in one solve, and on given links they may do so in this many first updates even
// while budgets are tight. More changes let a binding budget swap them back and forth.
constexpr int kMostAnchorChanges = 5, kEarlyUpdates = 3;
// An infeasible solve is abandoned once this many updates have each changed the penalties by less than this share.
constexpr int kMostIdleUpdates = 3;
constexpr double kLeastRelief = 0.01;
// An excess of up to this many margins may be due to the margin, which then shrinks by the given factor.
constexpr double kMarginsInNearMiss = 3, kMarginShrink = 0.1;
// The first proximal weight on a budget's multiplier, in a solve with few updates and in one that may take many. A
// light weight converges at once where the directions hardly matter, and oscillates where they do.
constexpr double kQuickProximalWeight = 0.04, kSafeProximalWeight = 0.1;
// The range of that weight, and its greatest factors down and up in one update. Wider ones adapt sooner, and less
// steadily.
constexpr double kLeastProximalWeight = 1e-5, kMostProximalWeight = 3;
constexpr double kProximalFall = 1.0 / 3, kProximalRise = 10;
// A step on a budget's multiplier assumes at least this elasticity of the load. Less takes longer and riskier steps.
constexpr double kLeastElasticity = 0.3;
// Once a user's penalty ratio is this high there will be no plan, and this rough tolerance saves sweeps.
constexpr double kHopelessPenaltyRatio = 2, kHopelessTolerance = 0.01;
// Anderson acceleration combines this many steps, and starts afresh when the squared residual grows by this factor. A
// longer history removes more slow modes, but costs more and misleads where the map is not linear.
constexpr int kAndersonDepth = 8;
constexpr double kMostResidualGrowth = 25;
// Gram matrices of this many entries in all are kept from step to step. More save time and cost memory.
constexpr std::size_t kMostGramEntries = 1 << 23;
// A satellite with more listeners than this leaves out those whose weight is below this multiple of the change that the
// drift allows. Their weights may add to the last multiple of that limit. Higher values save time, and cost power.
constexpr int kAlwaysHeeded = 64;
constexpr double kLeastWeightPerChange = 5, kMostLeftOut = 64;
// Single precision may add this many margins to the cost, up to the given share. More lets it serve more crowded users.
constexpr double kRoundingPerMargin = 10, kMostRounding = 1e-4;
// Beams that left listeners out are found again once the drift allowed is this many times smaller than it was for them.
constexpr double kOutdatedDrift = 5;
// A cell's signal is split over its links in at most this many steps in one sweep. The next sweep goes on from there.
constexpr int kMostSplitRounds = 8;

// ---- Terminals that point -------------------------------------------------------------------------------------------

// A move must gain this share of its user's cost, and there are at most this many passes over the users.
constexpr double kLeastSeparationGain = 1e-3;
constexpr int kMostSeparationPasses = 20;
// A user responds to a forced move if their conflict is this share of its cost. A lower share tries more users.
constexpr double kNeighboursConflict = 0.05;
// Below this share of the noise at the peak gain, a satellite is ignored in the estimate for another way of pointing.
constexpr double kFaintInterference = 1e-3;

// ---- The lower bound ------------------------------------------------------------------------------------------------

// The auction's epsilon and the drift in a pass. Smaller ones tighten the bound a little, in longer passes.
constexpr double kBoundEpsilon = 0.005, kBoundDrift = 5e-4;
// The ascent stops when a pass gains less than this share.
constexpr double kLeastBoundGain = 0.002;
// Budgets are priced if the plan has a multiplier above the first value. The relaxation needs less power than the plan,
// so they start at the given share of the plan's.
constexpr double kLeastBudgetMultiplier = 0.01, kBudgetMultiplierShare = 0.5;
// The first subgradient step, and its factors after a turn and otherwise. Longer steps arrive sooner or overshoot.
constexpr double kFirstSubgradientStep = 0.6, kStepAfterTurn = 0.5, kStepGrowth = 1.2;

// ---- Admission control ----------------------------------------------------------------------------------------------

// Serving one user may cost this many budgets at the margin before it falls short, in a small and in a large frame.
// Less keeps the multipliers calm, which gains more in a large admitted set than its last user would.
constexpr double kWorthInSmallFrame = 10, kWorth = 1, kMostAdmissionPenalty = 1e7;
// A user of a higher rank is worth this many times as much, so that those on trial fall short first.
constexpr double kSecureWorth = 30;
// A user below this penalty ratio, with everyone admitted, is expected to fit. A higher limit offers more at first.
constexpr double kEasyPenaltyRatio = 0.3;
// A large frame gets further rounds while it misses by fewer users than this, and each round leaves less than the given
// share of the penalties. A small one gets the given rounds while its penalties are below this multiple of its cost.
constexpr double kNearMissUsers = 2, kMostPenaltyLeft = 0.8, kHopelessPenalty = 2;
constexpr int kSecondChanceRounds = 6;
// This share of the estimated overload is dropped at once. Dropping fewer chooses them better, in more trials.
constexpr double kDropShare = 0.2;
// After an overload of this many users the next trial is overloaded too, and one update will do.
constexpr double kFarOverload = 2.5;
// The accuracy of a trial, and of one that is expected to fit. Finer ones admit a few more users.
constexpr Accuracy kRoughTrial = {1e-3, 0.05, 2, 25}, kExpectedFit = {1e-3, 0.05, 4, 40};

// ---- Deadlines ------------------------------------------------------------------------------------------------------

// The first plan's power control, and its penalty weights. A wider margin and lighter weights show sooner who does not
// fit, and drop some users that would.
constexpr Accuracy kFirstPlan = {0.15, kInfinity, 1, 3};
constexpr double kFirstPlanPenalty = 30;
// A user gets this many links in the first plan for each unit of its crowding. More serve more users, and take longer.
constexpr double kLinksPerCrowding = 3;
// An iterate that is not feasible gets this many more runs of power control, at this margin or a wider one, with users
// dropped between them.
constexpr int kMostSalvagePasses = 5;
constexpr double kSalvageMargin = 0.03;
// Users are dropped for another run only if that may serve this share more than the plan in hand, or a higher rank. A
// smaller share delays the search more often. A plan of higher ranks may also serve this share fewer users.
constexpr double kLeastSalvageGain = 0.01;
// A beam is blamed for a user's shortfall only if it makes up this share of that user's noise.
constexpr double kLoudShare = 0.1;
// This is held back per beam and antenna, for writing the plan and for the recheck's reading of it.
constexpr double kWritingTime_s = 8e-9;
// A quick proof of overload may blame every user, and this is then held back per pair for the caller to word it.
constexpr double kExplainingTime_s = 4e-8;
// In the recheck, a pair's response takes as long as this many beams. radio/interference.py has the same figure.
constexpr double kRecheckOverhead = 3;
// It has a shortcut for the matched filters of a planar array, in which a row or a column takes as long as this many
// antennas.
constexpr double kRecheckOfMatched = 3.6;

}  // namespace tuning

// How hard each stage tries in one frame. Effort is counted in work and never in time, and it does not depend on the
// form of the responses, so a frame gives the same plan however it is posed.
struct Effort {
  explicit Effort(const Problem& problem) {
    const double pairs = size_of(problem.receiver), size = pairs * size_of(problem.links);
    is_small = pairs <= tuning::kMostPairsInSmallFrame;
    admits_exactly = size <= tuning::kLargestExactAdmission;
    rounds = is_small ? StoppingRule{16, 3, 5e-4, 0.1, {3e-4, 4e-3, 4, 40}}
                      : StoppingRule{10, 1, 1e-3, 0.1, {1e-3, 8e-4, 4, 40, 0, true}, true};
    if (!stage::reassignment.is_on()) rounds.most_rounds = 1;
    polish = is_small ? Accuracy{1e-6, 1e-6, 30, 100} : Accuracy{1e-5, 1e-4, 3, 60, 0, true};
    // New directions for all the members of a large network would double its time, for a tenth of a percent.
    if (problem.shares_beams() && pairs > tuning::kMostPairsToPolishCells) polish.drift = rounds.accuracy.drift;
    if (size <= tuning::kLargestLocalSearch) {
      rounds.accuracy.most_tight_updates = tuning::kTightUpdates;
      local_trials = static_cast<int>(std::min(tuning::kMostIdleTrials, tuning::kLocalSearchWork / (size + 1)));
    }
    penalty_levels = !stage::penalty_growth.is_on() ? 1 : is_small ? 4 : 2;
    guesses_crowding = !is_small && stage::crowding_guess.is_on();
    bound_passes = is_small ? 12 : 3;
    proof_passes = is_small ? 100 : 20;
  }

  bool is_small, admits_exactly, guesses_crowding;
  StoppingRule rounds;
  Accuracy polish;
  int local_trials = 0;  // The trials in a row without a gain that end a local search. Zero means none is run.
  int penalty_levels;    // The searches at ever heavier penalty weights, the first included.
  int bound_passes, proof_passes;
};

}  // namespace leofast::network
