#include "search/admission_trials.hpp"

#include "search/diagnosis.hpp"

namespace leofast {
namespace {

constexpr double kWithoutLink = 1e12;  // This factor is applied to the cost of a user for whom no link is left.

}  // namespace

void AdmissionTrials::begin(const Context& context, BeamSolver& solver, Matching& matching, Priced& priced) {
  const Problem& whole = *(whole_ = context.problem);
  control_ = context.control;
  workers_ = context.workers;
  priced_ = &priced;
  matching_ = &matching;
  solver_ = &solver;
  whole_matching_.prepare(whole);
  whole_matching_.clear(whole.mean);
  is_crowded_.assign(whole.users, false);
  overload_ = last_overloaded_ = 0;
  chosen_.clear();
  kept_users_.clear();
  user_costs_.compute(whole, chosen_, trial_, {}, *control_);
  damped_.reset(whole);
}

AdmissionEffort AdmissionTrials::effort() const {
  AdmissionEffort effort;
  effort.first_block = tuning::kFirstBlock;
  effort.most_swaps = std::min(tuning::kMostSwaps, tuning::kSwapsPerUser * whole_->users);
  effort.patience = whole_->users <= tuning::kHandful ? tuning::kSwapPatienceIfHandful : tuning::kSwapPatience;
  return effort;
}

AdmissionTrials::Verdict AdmissionTrials::try_serving(const AdmittedSet& admitted, std::vector<double>& shortfall) {
  if (control_->should_stop()) return Verdict::kStopped;
  overload_ = 0;
  if (!match(admitted, shortfall)) return Verdict::kOverloaded;
  load_part();
  trial_.reset(part_);
  guess_.reset(part_);
  guess_.multipliers.budget = damped_.budget;
  for (int s = 0; s < kSegments; ++s)
    for (int k = 0; k < part_.users; ++k)
      guess_.multipliers.interference[s * part_.users + k] = damped_.interference[s * whole_->users + chosen_[k]];
  const Stop stop = priced_->probe(guess_, trial_);
  if (stop == Stop::kCutShort) return Verdict::kStopped;
  learn_multipliers();
  if (trial_.has_beams() && whole_->users > tuning::kHandful) overload_ = estimate_overload();
  if (stop == Stop::kAnyPlan) return Verdict::kFits;
  for (int u : chosen_) shortfall[whole_->user_of[u]] = user_costs_.of(u).cost;
  last_overloaded_ = part_.users;
  return Verdict::kOverloaded;
}

// Matches each admitted user to a link. If that fails, the users that compete for too few links fall short.
bool AdmissionTrials::match(const AdmittedSet& admitted, std::vector<double>& shortfall) {
  const Problem& whole = *whole_;
  chosen_.clear();
  whole_matching_.clear(whole.mean);
  std::fill(is_crowded_.begin(), is_crowded_.end(), false);
  bool all_matched = true;
  for (int u = 0; u < whole.users; ++u) {
    if (admitted[whole.user_of[u]] == AdmissionStatus::kOut) continue;
    chosen_.push_back(u);
    if (whole_matching_.add(u)) continue;
    all_matched = false;
    for (int v : chosen_) {
      if (!whole_matching_.is_crowded(v)) continue;
      is_crowded_[v] = true;
      shortfall[whole.user_of[v]] = user_costs_.of(v).cost;
    }
  }
  return all_matched;
}

// The cheapest users are admitted first and interference grows with their number, so the power grows faster than it.
double AdmissionTrials::estimate_overload() const {
  const double power = trial_.radiated();
  if (!trial_.within_budgets)
    return part_.users * (1 - std::pow(1 - priced_->excess() / power, tuning::kOverloadExponent));
  const double spare_ratio = part_.most_radiated / power;
  return part_.users *
         (1 - std::pow(spare_ratio, part_.users > tuning::kManyUsers && spare_ratio < 2 ? tuning::kLastSpareExponent
                                                                                        : tuning::kSpareExponent));
}

Context AdmissionTrials::load_part() {
  part_.load_part(*whole_, chosen_);
  const Context context = {&part_, control_, part_.users < tuning::kLeastUsersForThreads ? &alone_ : workers_};
  matching_->prepare(part_);
  solver_->prepare(context);
  priced_->prepare(context, *solver_, *matching_);
  return context;
}

void AdmissionTrials::learn_multipliers() {
  const Problem& whole = *whole_;
  if (!trial_.has_beams()) {
    // Multipliers that have diverged only show who is in the way, so they are scaled to a sensible size.
    std::vector<double>& multipliers = trial_.multipliers.interference;
    const double sum = std::accumulate(multipliers.begin(), multipliers.end(), 0.0);
    for (double& multiplier : multipliers)
      multiplier =
          sum > 0 && sum < kInfinity ? multiplier / sum * tuning::kDivergedMultiplierScale * priced_->lower_bound() : 0;
  }
  // A trial's own multipliers swing from one admitted set to the next, so the damped ones of the rounds are used.
  guess_ = trial_;
  if (trial_.has_beams()) guess_.multipliers = priced_->damped_multipliers();
  user_costs_.compute(whole, chosen_, guess_, priced_->assignment().capacity_multipliers(), *control_);
  if (!trial_.has_beams()) return;
  const Multipliers& latest = guess_.multipliers;
  damped_.reset(whole);
  damped_.budget = latest.budget;
  for (int u = 0; u < whole.users; ++u) damped_.interference[u] = user_costs_.of(u).interference_multiplier;
  for (int s = 0; s < kSegments; ++s)
    for (int k = 0; k < part_.users; ++k)
      damped_.interference[s * whole.users + chosen_[k]] = latest.interference[s * part_.users + k];
}

void AdmissionTrials::keep_plan() {
  kept_users_ = chosen_;
  std::swap(kept_, trial_);
  kept_guess_ = guess_;
}

// Returns whether the last trial was of a large set that fits and has almost no power to spare.
bool AdmissionTrials::is_full() const {
  const int size = size_of(chosen_);
  // One more user has just failed, and with two segments another try would be costly.
  const bool is_one_short = part_.two_segments && last_overloaded_ == size + 1;
  return size > tuning::kManyUsers && overload_ < 0 && (-overload_ < tuning::kLeastSpareShare * size || is_one_short);
}

void AdmissionTrials::estimate_costs(std::vector<double>& costs) {
  const Problem& whole = *whole_;
  std::fill(costs.begin(), costs.end(), kInfinity);
  if (stage::nearly_full.is_on() && is_full()) return;
  for (int u = 0; u < whole.users; ++u) {
    if (fails_alone(whole, u)) continue;
    const bool is_chosen = std::binary_search(chosen_.begin(), chosen_.end(), u);
    const bool lacks_link = is_chosen ? is_crowded_[u] : !whole_matching_.could_add(u);
    costs[whole.user_of[u]] = user_costs_.of(u).cost * (lacks_link ? kWithoutLink : 1);
  }
}

Context AdmissionTrials::take_kept(Solution& plan) {
  chosen_ = kept_users_;
  plan = kept_;
  return load_part();
}

}  // namespace leofast
