#include "proof/cuts.hpp"

#include "base/dense.hpp"

namespace leofast {

void Cuts::prepare(const Problem& problem, double fee) {
  problem_ = &problem;
  couplings_ = Couplings(problem);
  fee_ = fee;
  records_.assign(problem.users * (problem.satellites + kSegments), {});
  std::fill_n(kinds_, kSegments + 1, Record{});
}

void Cuts::find(const Relaxation& relaxation, double cutoff, Branch& branch) {
  const double left = cutoff - branch.bound;
  found_.clear();
  for (int u = 0; u < problem_->users; ++u) add_cuts_of(u, relaxation, branch, left);
  const auto is_slight = [&](const Cut& cut) { return !(cut.violation > tuning::kLeastViolation * left); };
  found_.erase(std::remove_if(found_.begin(), found_.end(), is_slight), found_.end());
  if (found_.empty()) add_last_resort(branch);
  std::stable_sort(found_.begin(), found_.end(),
                   [&](const Cut& a, const Cut& b) { return promise(a, left) > promise(b, left); });
  branch.cuts.assign(found_.begin(), found_.begin() + std::min(tuning::kMostCandidates, size_of(found_)));
}

void Cuts::add_cuts_of(int user, const Relaxation& relaxation, const Branch& branch, double left) {
  const Problem& problem = *problem_;
  const Patterns& patterns = relaxation.patterns();
  own_.clear();
  for (const Mixture::Part& part : relaxation.parts())
    if (patterns[part.pattern].user == user) own_.push_back(part);
  add_noise_cuts(user, relaxation, branch, left);
  for (int l : branch.allowed[user] - branch.forced[user]) {
    double share = 0, power = 0;
    for (const Mixture::Part& part : own_) {
      if (!patterns[part.pattern].links.has(l)) continue;
      share += part.amount;
      power += part.amount * patterns.loads(part.pattern)[couplings_.first_budget + l];
    }
    const double link_price =
        (problem.kept[user].has(l) ? 0 : fee_) +
        problem.sum_over_quotas(user, SatelliteSet{}.with(l), &branch.prices[couplings_.first_quota]);
    const double power_price = 1 + branch.prices[couplings_.first_budget + l];
    found_.push_back(
        {user, l, 0, 0, tuning::kLinkGainGuess * (1 - share) * (share * link_price + power * power_price)});
  }
}

void Cuts::add_noise_cuts(int user, const Relaxation& relaxation, const Branch& branch, double left) {
  const Problem& problem = *problem_;
  const Patterns& patterns = relaxation.patterns();
  const int segments = corner_count(problem, user) / 2;
  double mean[kSegments] = {0, 0};
  for (const Mixture::Part& part : own_)
    for (int s = 0; s < kSegments; ++s) mean[s] += part.amount * branch.noise_at(part.corner, s, user);
  // What the beams would cost more if each met the mean noise: in one segment, in the other, and in both.
  double loss[kSegments + 1] = {0, 0, 0};
  for (const Mixture::Part& part : own_) {
    const Patterns::Pattern& pattern = patterns[part.pattern];
    const double cost =
        part.amount * (pattern.cost + dot(branch.prices.data(), patterns.loads(part.pattern), couplings_.first_quota));
    const double own[kSegments] = {branch.noise_at(part.corner, 0, user), branch.noise_at(part.corner, 1, user)};
    const double changed[kSegments + 1][kSegments] = {{mean[0], own[1]}, {own[0], mean[1]}, {mean[0], mean[1]}};
    const double scale = Mixture::scale_for(problem, pattern, own);
    for (int k = 0; k <= kSegments; ++k) loss[k] += cost * (Mixture::scale_for(problem, pattern, changed[k]) - scale);
  }
  for (int s = 0; s < segments; ++s) {
    const int k = s * problem.users + user;
    const double above = branch.most_noise[k] - mean[s], below = mean[s] - branch.least_noise[k];
    // A cut at the mean would leave two sides alike. Far enough from it, one side is soon out of the race.
    const double level =
        above > below ? mean[s] + std::min(tuning::kLevelShare * above, tuning::kLevelCost * left / branch.prices[k])
                      : mean[s] - tuning::kLevelShare * below;
    const double share = std::abs(loss[s]) / (std::abs(loss[0]) + std::abs(loss[1]));
    if (level > branch.least_noise[k] && level < branch.most_noise[k])
      found_.push_back({user, SatelliteSet::kNone, s, level, share * loss[kSegments]});
  }
}

// The mixture looks like a plan, and yet the bound lies below the best one: the sets were not all searched, or the
// prices have not converged. Fewer free links help the first, and narrower ranges the second.
void Cuts::add_last_resort(const Branch& branch) {
  const Problem& problem = *problem_;
  for (int u = 0; u < problem.users; ++u) {
    const SatelliteSet free = branch.allowed[u] - branch.forced[u];
    if (!free.empty()) return found_.push_back({u, *free, 0, 0, 0});
  }
  Cut widest;
  double most_ratio = 1 + 1e-3;
  for (int u = 0; u < problem.users; ++u) {
    for (int s = 0; s < corner_count(problem, u) / 2; ++s) {
      const double least = branch.least_noise[s * problem.users + u], most = branch.most_noise[s * problem.users + u];
      if (most <= most_ratio * least) continue;
      most_ratio = most / least;
      widest = {u, SatelliteSet::kNone, s, std::sqrt(least * most), 0};
    }
  }
  if (widest.user >= 0) found_.push_back(widest);
}

int Cuts::index_of(const Cut& cut) const {
  const int own = cut.satellite == SatelliteSet::kNone ? problem_->satellites + cut.segment : cut.satellite;
  return cut.user * (problem_->satellites + kSegments) + own;
}

double Cuts::promise(const Cut& cut, double left) const {
  const Record &own = records_[index_of(cut)], &kind = kinds_[kind_of(cut)];
  double gains[2];
  for (int side = 0; side < 2; ++side) {
    // The kind's mean counts as one more observation.
    const double rate = kind.count == 0 ? 1
                                        : (own.gains[side] + kind.gains[side] / kind.count) /
                                              (own.violation + kind.violation / kind.count);
    gains[side] = std::min(rate * cut.violation, left);
  }
  return score(gains);
}

double Cuts::score(const double gains[2]) {
  const double least = tuning::kLeastSideGain * std::max(gains[0], gains[1]);
  return std::sqrt(std::max(gains[0], least)) * std::sqrt(std::max(gains[1], least));
}

void Cuts::learn(const Cut& cut, const double gains[2]) {
  if (cut.violation == 0) return;
  for (Record* record : {&records_[index_of(cut)], &kinds_[kind_of(cut)]}) {
    for (int side = 0; side < 2; ++side) record->gains[side] += gains[side];
    record->violation += cut.violation;
    ++record->count;
  }
}

bool Cuts::is_well_known(const Cut& cut) const { return records_[index_of(cut)].count >= tuning::kReliableCount; }

void Cuts::apply(const Cut& cut, int side, Branch& branch) {
  ++branch.depth;
  if (cut.satellite == SatelliteSet::kNone)
    (side == 0 ? branch.most_noise : branch.least_noise)[cut.segment * branch.allowed.size() + cut.user] = cut.level;
  else if (side == 0)
    branch.allowed[cut.user] = branch.allowed[cut.user].without(cut.satellite);
  else
    branch.forced[cut.user] = branch.forced[cut.user].with(cut.satellite);
}

}  // namespace leofast
