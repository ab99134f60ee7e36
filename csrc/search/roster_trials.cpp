#include "search/roster_trials.hpp"

#include "search/diagnosis.hpp"

namespace leofast {
namespace {

constexpr double kWithoutLink = 1e12;  // times the price of a user for whom no link is left

}  // namespace

void RosterTrials::begin(const Context& context, BeamSolver& solver, Cover& cover, Priced& priced) {
  const Problem& whole = *(whole_ = context.problem);
  control_ = context.control;
  workers_ = context.workers;
  priced_ = &priced;
  cover_ = &cover;
  solver_ = &solver;
  whole_cover_.prepare(whole);
  whole_cover_.clear(whole.mean);
  is_crowded_.assign(whole.users, false);
  overload_ = last_overloaded_ = 0;
  chosen_.clear();
  kept_users_.clear();
  quotes_.compute(whole, chosen_, trial_, {});
  steady_.reset(whole);
}

AdmissionEffort RosterTrials::pace() const {
  AdmissionEffort pace;
  pace.first_block = tuning::kFirstBlock;
  pace.most_swaps = std::min(tuning::kMostSwaps, tuning::kSwapsPerUser * whole_->users);
  pace.patience = whole_->users <= tuning::kHandful ? tuning::kSwapPatienceIfHandful : tuning::kSwapPatience;
  return pace;
}

RosterTrials::Verdict RosterTrials::try_serving(const AdmittedSet& roster, std::vector<double>& shortfall) {
  if (control_->should_stop()) return Verdict::kStopped;
  overload_ = 0;
  if (!match(roster, shortfall)) return Verdict::kOverloaded;
  load_part();
  trial_.reset(part_);
  guess_.reset(part_);
  guess_.prices.budget = steady_.budget;
  for (int s = 0; s < kSegments; ++s)
    for (int k = 0; k < part_.users; ++k)
      guess_.prices.interference[s * part_.users + k] = steady_.interference[s * whole_->users + chosen_[k]];
  const Stop stop = priced_->probe(guess_, trial_);
  if (stop == Stop::kCutShort) return Verdict::kStopped;
  learn_prices();
  if (trial_.has_beams() && whole_->users > tuning::kHandful) overload_ = estimate_overload();
  if (stop == Stop::kAnyPlan) return Verdict::kFits;
  for (int u : chosen_) shortfall[whole_->user_of[u]] = quotes_.of(u).price;
  last_overloaded_ = part_.users;
  return Verdict::kOverloaded;
}

// Gives each user of the roster a link. If that fails, those who compete for too few fall short.
bool RosterTrials::match(const AdmittedSet& roster, std::vector<double>& shortfall) {
  const Problem& whole = *whole_;
  chosen_.clear();
  whole_cover_.clear(whole.mean);
  std::fill(is_crowded_.begin(), is_crowded_.end(), false);
  bool all_matched = true;
  for (int u = 0; u < whole.users; ++u) {
    if (roster[whole.user_of[u]] == AdmissionStatus::kOut) continue;
    chosen_.push_back(u);
    if (whole_cover_.add(u)) continue;
    all_matched = false;
    for (int v : chosen_) {
      if (!whole_cover_.is_crowded(v)) continue;
      is_crowded_[v] = true;
      shortfall[whole.user_of[v]] = quotes_.of(v).price;
    }
  }
  return all_matched;
}

// The cheapest users come first, and they interfere more as they get more, so the power grows faster than their number.
double RosterTrials::estimate_overload() const {
  const double power = trial_.radiated();
  if (!trial_.within_budgets)
    return part_.users * (1 - std::pow(1 - priced_->excess() / power, tuning::kOverloadExponent));
  const double room = part_.most_radiated / power;
  return part_.users * (1 - std::pow(room, part_.users > tuning::kManyUsers && room < 2 ? tuning::kLastSpareExponent
                                                                                        : tuning::kSpareExponent));
}

Context RosterTrials::load_part() {
  part_.load_part(*whole_, chosen_);
  const Context context = {&part_, control_, part_.users < tuning::kLeastUsersForThreads ? &alone_ : workers_};
  cover_->prepare(part_);
  solver_->prepare(context);
  priced_->prepare(context, *solver_, *cover_);
  return context;
}

void RosterTrials::learn_prices() {
  const Problem& whole = *whole_;
  if (!trial_.has_beams()) {
    // Prices that have run away only point at who is in the way, so give them a size.
    std::vector<double>& prices = trial_.prices.interference;
    const double sum = std::accumulate(prices.begin(), prices.end(), 0.0);
    for (double& price : prices)
      price = sum > 0 && sum < kInfinity ? price / sum * tuning::kDivergedMultiplierScale * priced_->lower_bound() : 0;
  }
  // A trial's own prices swing from one roster to the next, so those that the rounds have steadied serve better.
  guess_ = trial_;
  if (trial_.has_beams()) guess_.prices = priced_->steady_prices();
  quotes_.compute(whole, chosen_, guess_, priced_->market().quota_prices());
  if (!trial_.has_beams()) return;
  const Prices& latest = guess_.prices;
  steady_.reset(whole);
  steady_.budget = latest.budget;
  for (int u = 0; u < whole.users; ++u) steady_.interference[u] = quotes_.of(u).interference_price;
  for (int s = 0; s < kSegments; ++s)
    for (int k = 0; k < part_.users; ++k)
      steady_.interference[s * whole.users + chosen_[k]] = latest.interference[s * part_.users + k];
}

void RosterTrials::keep_plan() {
  kept_users_ = chosen_;
  std::swap(kept_, trial_);
  kept_guess_ = guess_;
}

// Whether the last trial was of a large roster that fits, and is all but the largest.
bool RosterTrials::is_full() const {
  const int size = size_of(chosen_);
  const bool is_one_short = part_.two_segments && last_overloaded_ == size + 1;  // a second try would be dear
  return size > tuning::kManyUsers && overload_ < 0 && (-overload_ < tuning::kLeastSpareShare * size || is_one_short);
}

void RosterTrials::estimate_costs(std::vector<double>& prices) {
  const Problem& whole = *whole_;
  std::fill(prices.begin(), prices.end(), kInfinity);
  if (stage::nearly_full.is_on() && is_full()) return;
  for (int u = 0; u < whole.users; ++u) {
    if (fails_alone(whole, u)) continue;
    const bool is_chosen = std::binary_search(chosen_.begin(), chosen_.end(), u);
    const bool lacks_link = is_chosen ? is_crowded_[u] : !whole_cover_.has_room_for(u);
    prices[whole.user_of[u]] = quotes_.of(u).price * (lacks_link ? kWithoutLink : 1);
  }
}

Context RosterTrials::take_kept(Solution& plan) {
  chosen_ = kept_users_;
  plan = kept_;
  return load_part();
}

}  // namespace leofast
