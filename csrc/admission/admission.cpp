#include "admission/admission.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "admission/tuning.hpp"

namespace leofast {
namespace {

// The key of an admitted set is the exclusive or of its users' keys.
std::uint64_t key_of(int user) {
  std::uint64_t key = (user + 1) * 0x9E3779B97F4A7C15ULL;
  key = (key ^ (key >> 30)) * 0xBF58476D1CE4E5B9ULL;
  return key ^ (key >> 27);
}

std::uint64_t key_of(const AdmittedSet& admitted) {
  std::uint64_t key = 0;
  for (std::size_t u = 0; u < admitted.size(); ++u)
    if (admitted[u] != AdmissionStatus::kOut) key ^= key_of(static_cast<int>(u));
  return key;
}

int count_in(const AdmittedSet& admitted) {
  return static_cast<int>(admitted.size() - std::count(admitted.begin(), admitted.end(), AdmissionStatus::kOut));
}

template <class Key>
void sort_by(std::vector<int>& users, const Key& key) {
  std::sort(users.begin(), users.end(), [&](int a, int b) { return std::pair(key(a), a) < std::pair(key(b), b); });
}

}  // namespace

const AdmittedSet& Admission::run(AdmissionModel& model, const AdmissionEffort& effort, int users,
                                  const std::int32_t* ranks, const bool* served_before) {
  model_ = &model;
  effort_ = effort;
  users_ = users;
  served_before_ = served_before;
  swaps_left_ = effort.most_swaps;
  stopped_ = has_costs_ = false;
  likely_most_ = users;
  admitted_ = best_ = AdmittedSet(users, AdmissionStatus::kOut);
  refusals_.assign(users, 0);
  cost_.resize(users);
  overloaded_.clear();
  number_ranks(ranks);
  if (effort.expects_all_to_fit) offer_all();
  const int ranks_per_tier = (rank_count_ + tuning::kMostTiers - 1) / tuning::kMostTiers;
  for (tier_from_ = 0; tier_from_ < rank_count_ && !stopped_; tier_from_ = tier_to_) {
    tier_to_ = tier_from_ + ranks_per_tier;
    fill_tier(true);
    while (effort.offers_again && !stopped_ && offer_again()) continue;
  }
  if (stage::bring_back.is_on()) bring_back();
  return best_;
}

void Admission::number_ranks(const std::int32_t* ranks) {
  per_rank_.assign(ranks, ranks + users_);
  std::sort(per_rank_.begin(), per_rank_.end());
  per_rank_.erase(std::unique(per_rank_.begin(), per_rank_.end()), per_rank_.end());
  rank_count_ = static_cast<int>(per_rank_.size());
  rank_.resize(users_);
  for (int u = 0; u < users_; ++u)
    rank_[u] = static_cast<int>(std::lower_bound(per_rank_.begin(), per_rank_.end(), ranks[u]) - per_rank_.begin());
}

// Offers everyone at once. The few users that are dropped here are offered again later, in order of rank.
void Admission::offer_all() {
  tier_from_ = 0;
  tier_to_ = rank_count_;
  if (list_waiting()) offer_block(static_cast<int>(waiting_.size()));
}

// Offers blocks of the cheapest waiting users. When not even one more user fits, swaps decide whether its rank is full.
void Admission::fill_tier(bool is_first_pass) {
  if (!list_waiting()) return;
  const auto returning = std::count_if(waiting_.begin(), waiting_.end(), [&](int u) { return served_before_[u]; });
  int block = std::max({returning > 0 ? static_cast<int>(returning) : effort_.first_block, effort_.least_block, 1});
  if (!is_first_pass) block = effort_.least_block;
  int idle = 0;
  do {
    block = std::min(block, static_cast<int>(waiting_.size()));
    if (block == 1 && effort_.least_block == 1) {
      const bool was_doubted = refusals_[waiting_[0]] > 0;
      block += swap_to_fit(waiting_[0]) && !was_doubted && likely_most_ >= count_in(best_) + 2;
    } else {
      const int gained = offer_block(block);
      idle = gained > 0 ? 0 : idle + 1;
      const int likely_spare = static_cast<int>(likely_most_) - count_in(best_);
      block = std::max(std::min(gained == block ? 2 * block : gained / 2, likely_spare), effort_.least_block);
    }
  } while (!stopped_ && idle < effort_.most_idle_blocks && list_waiting());
}

// Returns whether that has gained enough users to do it once more.
bool Admission::offer_again() {
  const int before = count_in(best_);
  refusals_.assign(users_, 0);
  fill_tier(false);
  return count_in(best_) > before * (1 + tuning::kLeastRepeatedGain);
}

// Returns whether anyone of this tier is waiting.
bool Admission::list_waiting() {
  refresh_costs();
  waiting_.clear();
  for (int u = 0; u < users_; ++u)
    if (best_[u] == AdmissionStatus::kOut && rank_[u] >= tier_from_ && rank_[u] < tier_to_ &&
        refusals_[u] < tuning::kMostRefusals && std::isfinite(cost_[u]))
      waiting_.push_back(u);
  sort_by(waiting_, [&](int u) { return std::tuple(rank_[u], !served_before_[u] || refusals_[u] > 0, cost_[u]); });
  return !waiting_.empty();
}

// Adds the first `size` waiting users, then drops users until the rest fit or no longer beat the best set. Returns the
// number of users gained.
int Admission::offer_block(int size) {
  const int before = count_in(best_);
  admitted_ = best_;
  for (int k = 0; k < size; ++k) admitted_[waiting_[k]] = AdmissionStatus::kOnTrial;
  while (beats_best() && try_admitted_set() == Verdict::kOverloaded) drop_shortest();
  // A user that ends outside counts as refused, but it keeps a chance as long as smaller blocks are still to come.
  for (int k = 0; k < size; ++k)
    if (best_[waiting_[k]] == AdmissionStatus::kOut)
      refusals_[waiting_[k]] = effort_.least_block > 1 ? refusals_[waiting_[k]] + 1 : 1;
  return count_in(best_) - before;
}

// Drops users of the lowest rank first, and among those the ones with the largest shortfall. If only secure users fall
// short, any of the newly added users may be the cause.
void Admission::drop_shortest() {
  order_.clear();
  for (int u = 0; u < users_; ++u)
    if (admitted_[u] == AdmissionStatus::kOnTrial && shortfall_[u] > 0) order_.push_back(u);
  if (order_.empty()) {
    refresh_costs();
    for (int u = 0; u < users_; ++u) {
      if (!is_in(u) || best_[u] != AdmissionStatus::kOut) continue;
      order_.push_back(u);
      shortfall_[u] = cost_[u];
    }
  }
  sort_by(order_, [&](int u) { return std::pair(-rank_[u], -shortfall_[u]); });
  const int suspects = std::min(static_cast<int>(order_.size()), count_in(admitted_) - count_in(best_));
  const double wanted = model_->overload() > 0 ? std::min(model_->overload() + 0.5, tuning::kMostDropShare * suspects)
                                               : effort_.drop_share * suspects;
  const int drops = std::max(1, static_cast<int>(wanted));
  for (int k = 0; k < drops; ++k) admitted_[order_[k]] = AdmissionStatus::kOut;
}

// Adds one user. While the set is overloaded, it exchanges a costly user for a cheap one of the same rank. If that
// fails, the newcomer's rank is full in its group. Returns whether the newcomer fitted without any swap.
bool Admission::swap_to_fit(int newcomer) {
  const int swaps_before = swaps_left_;
  for (int u = 0; u < users_; ++u) admitted_[u] = rank_[u] > rank_[newcomer] ? AdmissionStatus::kOut : best_[u];
  admitted_[newcomer] = AdmissionStatus::kOnTrial;
  double least_overload = HUGE_VAL;
  for (int idle = 0; try_admitted_set() == Verdict::kOverloaded;) {
    const double overload = model_->overload() > 0 ? model_->overload() : 1;
    idle = overload < tuning::kSwapProgress * least_overload ? 0 : idle + 1;
    least_overload = std::min(least_overload, overload);
    const bool has_hope = idle < effort_.patience / std::clamp(least_overload, tuning::kSmallOverload, 1.0);
    const Swap swap = has_hope && swaps_left_ > 0 && stage::swaps.is_on() ? best_swap() : Swap{};
    if (swap.leaves < 0 ||
        model_->overload() > tuning::kSwapsAhead * std::max(swap.saving, 0.0) + 2 * tuning::kSmallOverload) {
      for (int u = 0; u < users_; ++u)
        if (rank_[u] == rank_[newcomer] && model_->group_of(u) == model_->group_of(newcomer))
          refusals_[u] = tuning::kMostRefusals;
      return false;
    }
    charge_swap();
    admitted_[swap.leaves] = AdmissionStatus::kOut;
    admitted_[swap.enters] = AdmissionStatus::kOnTrial;
  }
  return swaps_left_ == swaps_before;
}

Admission::Swap Admission::best_swap() {
  refresh_costs();
  order_.clear();
  for (int u = 0; u < users_; ++u)
    if (!is_in(u) && std::isfinite(cost_[u])) order_.push_back(u);
  sort_by(order_, [&](int u) { return std::pair(rank_[u], cost_[u]); });
  const int outsiders = static_cast<int>(order_.size());
  per_rank_.assign(rank_count_, outsiders);
  for (int k = outsiders - 1; k >= 0; --k) per_rank_[rank_[order_[k]]] = k;
  const std::uint64_t key = key_of(admitted_);
  Swap best;
  for (int u = 0; u < users_; ++u) {
    if (!(shortfall_[u] > 0)) continue;
    const int first = per_rank_[rank_[u]];
    for (int k = first; k < std::min(first + tuning::kSwapChoices, outsiders) && rank_[order_[k]] == rank_[u]; ++k) {
      const Swap swap = {u, order_[k], cost_[u] / cost_[order_[k]]};
      if (swap.ratio > best.ratio && !was_overloaded(key ^ key_of(u) ^ key_of(swap.enters))) best = swap;
    }
  }
  double sum = 0;
  for (int u = 0; u < users_; ++u) sum += is_in(u) ? cost_[u] : 0;
  if (best.leaves >= 0) best.saving = (cost_[best.leaves] - cost_[best.enters]) * count_in(admitted_) / sum;
  return best;
}

// Tries to serve each user that has lost its service, in place of a user of its rank that was not served before.
void Admission::bring_back() {
  if (stopped_) return;
  tier_from_ = 0;
  refresh_costs();
  waiting_.clear();
  for (int u = 0; u < users_; ++u)
    if (served_before_[u] && best_[u] == AdmissionStatus::kOut) waiting_.push_back(u);
  sort_by(waiting_, [&](int u) { return cost_[u]; });
  swaps_left_ = std::max(swaps_left_, effort_.most_swaps / 2);
  for (int user : waiting_) {
    if (swaps_left_ <= 0 || stopped_) return;
    order_.clear();
    for (int u = 0; u < users_; ++u)
      if (best_[u] != AdmissionStatus::kOut && !served_before_[u] && rank_[u] == rank_[user]) order_.push_back(u);
    if (order_.empty() || std::isinf(cost_[user])) continue;
    // A trial with both users admitted shows, by the shortfalls, which user is in the way of the returning one.
    admitted_ = best_;
    admitted_[user] = AdmissionStatus::kOnTrial;
    charge_swap();
    if (try_admitted_set() != Verdict::kOverloaded) continue;
    sort_by(order_, [&](int u) { return -shortfall_[u]; });
    order_.resize(std::min<std::size_t>(order_.size(), tuning::kSwapChoices));
    for (int other : order_) {
      admitted_[other] = AdmissionStatus::kOut;
      charge_swap();
      if (try_admitted_set() != Verdict::kOverloaded) break;
      admitted_[other] = AdmissionStatus::kOnTrial;
    }
  }
}

// Only sets that would beat the best one are tried, so a set that fits becomes the best.
Admission::Verdict Admission::try_admitted_set() {
  for (int u = 0; u < users_; ++u)
    if (is_in(u)) admitted_[u] = rank_[u] < tier_from_ ? AdmissionStatus::kSecure : AdmissionStatus::kOnTrial;
  shortfall_.assign(users_, 0);
  has_costs_ = false;
  const Verdict verdict = model_->try_serving(admitted_, shortfall_);
  likely_most_ = model_->overload() == 0 ? users_ : std::min<double>(count_in(admitted_) - model_->overload(), users_);
  stopped_ = verdict == Verdict::kStopped;
  if (verdict == Verdict::kOverloaded) overloaded_.push_back(key_of(admitted_));
  if (verdict == Verdict::kFits) {
    best_ = admitted_;
    model_->keep_plan();
  }
  return verdict;
}

// A swap in a large set uses up more of the allowance, because its trial is costly and one more user counts for less.
void Admission::charge_swap() {
  swaps_left_ -= static_cast<int>(std::clamp(std::pow(count_in(admitted_) / tuning::kUsersForCheapSwaps, 3), 1.0, 1e6));
}

void Admission::refresh_costs() {
  if (has_costs_) return;
  model_->estimate_costs(cost_);
  for (double& cost : cost_)
    if (std::isnan(cost)) cost = HUGE_VAL;
  has_costs_ = true;
}

bool Admission::beats_best() {
  per_rank_.assign(rank_count_ + 1, 0);
  for (int u = 0; u < users_; ++u) {
    const int change = is_in(u) - (best_[u] != AdmissionStatus::kOut);
    per_rank_[rank_[u]] += change;
    per_rank_[rank_count_] += change * served_before_[u];
  }
  const auto first = std::find_if(per_rank_.begin(), per_rank_.end(), [](int change) { return change != 0; });
  return first != per_rank_.end() && *first > 0;
}

bool Admission::was_overloaded(std::uint64_t key) const {
  return std::find(overloaded_.begin(), overloaded_.end(), key) != overloaded_.end();
}

}  // namespace leofast
