#include "proof/branching_rule.hpp"

#include "base/dense.hpp"

namespace leofast {

void BranchingRule::prepare(const Problem& problem, double fee) {
  problem_ = &problem;
  couplings_ = Couplings(problem);
  fee_ = fee;
  records_.assign(problem.users * (problem.satellites + kSegments), {});
  std::fill_n(kinds_, kSegments + 1, Record{});
}

void BranchingRule::find(const Relaxation& relaxation, double cutoff, Branch& branch) {
  const double left = cutoff - branch.bound;
  found_.clear();
  for (int u = 0; u < problem_->users; ++u) add_decisions_of(u, relaxation, branch, left);
  const auto is_slight = [&](const Decision& decision) {
    return !(decision.violation > tuning::kLeastViolation * left);
  };
  found_.erase(std::remove_if(found_.begin(), found_.end(), is_slight), found_.end());
  if (found_.empty()) add_last_resort(branch);
  std::stable_sort(found_.begin(), found_.end(),
                   [&](const Decision& a, const Decision& b) { return promise(a, left) > promise(b, left); });
  branch.decisions.assign(found_.begin(), found_.begin() + std::min(tuning::kMostCandidates, size_of(found_)));
}

void BranchingRule::add_decisions_of(int user, const Relaxation& relaxation, const Branch& branch, double left) {
  const Problem& problem = *problem_;
  const BeamColumns& beams = relaxation.beams();
  own_.clear();
  for (const BranchMaster::Part& part : relaxation.parts())
    if (beams[part.beam].user == user) own_.push_back(part);
  add_noise_decisions(user, relaxation, branch, left);
  for (int l : branch.allowed[user] - branch.forced[user]) {
    double share = 0, power = 0;
    for (const BranchMaster::Part& part : own_) {
      if (!beams[part.beam].links.has(l)) continue;
      share += part.amount;
      power += part.amount * beams.loads(part.beam)[couplings_.first_budget + l];
    }
    const double link_charge =
        (problem.kept[user].has(l) ? 0 : fee_) +
        problem.sum_over_capacities(user, SatelliteSet{}.with(l), &branch.multipliers[couplings_.first_capacity]);
    const double unit_cost = 1 + branch.multipliers[couplings_.first_budget + l];
    found_.push_back({user, l, 0, 0, tuning::kLinkGainGuess * (1 - share) * (share * link_charge + power * unit_cost)});
  }
}

void BranchingRule::add_noise_decisions(int user, const Relaxation& relaxation, const Branch& branch, double left) {
  const Problem& problem = *problem_;
  const BeamColumns& beams = relaxation.beams();
  const int segments = corner_count(problem, user) / 2;
  double mean[kSegments] = {0, 0};
  for (const BranchMaster::Part& part : own_)
    for (int s = 0; s < kSegments; ++s) mean[s] += part.amount * branch.noise_at(part.corner, s, user);
  // Measures how much more the beams would cost if each met the mean noise in one segment, in the other, and in both.
  double loss[kSegments + 1] = {0, 0, 0};
  for (const BranchMaster::Part& part : own_) {
    const BeamColumns::Beam& beam = beams[part.beam];
    const double cost =
        part.amount * (beam.cost + dot(branch.multipliers.data(), beams.loads(part.beam), couplings_.first_capacity));
    const double own[kSegments] = {branch.noise_at(part.corner, 0, user), branch.noise_at(part.corner, 1, user)};
    const double changed[kSegments + 1][kSegments] = {{mean[0], own[1]}, {own[0], mean[1]}, {mean[0], mean[1]}};
    const double scale = BranchMaster::scale_for(problem, beam, own);
    for (int k = 0; k <= kSegments; ++k) loss[k] += cost * (BranchMaster::scale_for(problem, beam, changed[k]) - scale);
  }
  for (int s = 0; s < segments; ++s) {
    const int k = s * problem.users + user;
    const double above = branch.most_noise[k] - mean[s], below = mean[s] - branch.least_noise[k];
    // A split at the mean would give two similar children. Far enough from the mean, one child is soon pruned.
    const double level = above > below ? mean[s] + std::min(tuning::kLevelShare * above,
                                                            tuning::kLevelCost * left / branch.multipliers[k])
                                       : mean[s] - tuning::kLevelShare * below;
    const double share = std::abs(loss[s]) / (std::abs(loss[0]) + std::abs(loss[1]));
    if (level > branch.least_noise[k] && level < branch.most_noise[k])
      found_.push_back({user, SatelliteSet::kNone, s, level, share * loss[kSegments]});
  }
}

// The master's solution looks like a plan, yet the bound lies below the best plan. Either not all sets were searched,
// which fewer free links will mend, or the multipliers have not converged, which narrower ranges will mend.
void BranchingRule::add_last_resort(const Branch& branch) {
  const Problem& problem = *problem_;
  for (int u = 0; u < problem.users; ++u) {
    const SatelliteSet free = branch.allowed[u] - branch.forced[u];
    if (!free.empty()) return found_.push_back({u, *free, 0, 0, 0});
  }
  Decision widest;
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

int BranchingRule::index_of(const Decision& decision) const {
  const int own =
      decision.satellite == SatelliteSet::kNone ? problem_->satellites + decision.segment : decision.satellite;
  return decision.user * (problem_->satellites + kSegments) + own;
}

double BranchingRule::promise(const Decision& decision, double left) const {
  const Record &own = records_[index_of(decision)], &kind = kinds_[kind_of(decision)];
  double gains[2];
  for (int side = 0; side < 2; ++side) {
    // The mean over all decisions of this kind counts as one more observation.
    const double rate = kind.count == 0 ? 1
                                        : (own.gains[side] + kind.gains[side] / kind.count) /
                                              (own.violation + kind.violation / kind.count);
    gains[side] = std::min(rate * decision.violation, left);
  }
  return score(gains);
}

double BranchingRule::score(const double gains[2]) {
  const double least = tuning::kLeastSideGain * std::max(gains[0], gains[1]);
  return std::sqrt(std::max(gains[0], least)) * std::sqrt(std::max(gains[1], least));
}

void BranchingRule::learn(const Decision& decision, const double gains[2]) {
  if (decision.violation == 0) return;
  for (Record* record : {&records_[index_of(decision)], &kinds_[kind_of(decision)]}) {
    for (int side = 0; side < 2; ++side) record->gains[side] += gains[side];
    record->violation += decision.violation;
    ++record->count;
  }
}

bool BranchingRule::is_reliable(const Decision& decision) const {
  return records_[index_of(decision)].count >= tuning::kReliableCount;
}

void BranchingRule::apply(const Decision& decision, int side, Branch& branch) {
  ++branch.depth;
  if (decision.satellite == SatelliteSet::kNone)
    (side == 0 ? branch.most_noise : branch.least_noise)[decision.segment * branch.allowed.size() + decision.user] =
        decision.level;
  else if (side == 0)
    branch.allowed[decision.user] = branch.allowed[decision.user].without(decision.satellite);
  else
    branch.forced[decision.user] = branch.forced[decision.user].with(decision.satellite);
}

}  // namespace leofast
