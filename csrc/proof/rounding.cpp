#include "proof/rounding.hpp"

#include "base/scaling.hpp"

namespace leofast {

void Rounding::prepare(const Context& context, Incumbent& incumbent) {
  context_ = context;
  incumbent_ = &incumbent;
  assignment_.prepare(context);
  local_search_.prepare(context, incumbent, assignment_);
  start_.reset(*context.problem);
  tried_.clear();
}

void Rounding::try_rounding(const Relaxation& relaxation, const Branch& branch) {
  const Problem& problem = *context_.problem;
  Incumbent& incumbent = *incumbent_;
  if (!round(relaxation)) return;
  if (tried_.size() == tuning::kMostRemembered) tried_.clear();
  // With two segments, the same links may have better beams near this branch's noise.
  const bool is_new = tried_.insert(hash_of(schedule_)).second;
  if (!is_new && !(is_whole_ && problem.two_segments)) return;
  start_.multipliers = relaxation.multipliers();
  std::fill(start_.noise.begin(), start_.noise.end(), 0);
  for (const BranchMaster::Part& part : relaxation.parts()) {
    const int u = relaxation.beams()[part.beam].user;
    for (int s = 0; s < kSegments; ++s)
      start_.noise[s * problem.users + u] += part.amount * branch.noise_at(part.corner, s, u);
  }
  incumbent.forget_schedules();
  incumbent.effort = {allowance(problem, tuning::kTrialsWithoutPlan)};
  if (incumbent.try_schedule(schedule_, start_, incumbent.plan_merit()) && is_new) local_search_.run();
}

// The sets with the largest amounts are taken first. A user none of whose sets still fits keeps the part of one that
// does.
bool Rounding::round(const Relaxation& relaxation) {
  const Problem& problem = *context_.problem;
  sets_.clear();
  amounts_.clear();
  for (const BranchMaster::Part& part : relaxation.parts()) {
    const BeamColumns::Beam& beam = relaxation.beams()[part.beam];
    int k = 0;
    while (k < size_of(sets_) && (sets_[k].user != beam.user || sets_[k].links != beam.links)) ++k;
    if (k == size_of(sets_)) {
      sets_.push_back({beam.user, beam.links});
      amounts_.push_back(0);
    }
    amounts_[k] += part.amount;
  }
  order_.resize(sets_.size());
  std::iota(order_.begin(), order_.end(), 0);
  sort_falling(order_, amounts_);
  is_whole_ = size_of(order_) >= problem.users && amounts_[order_[problem.users - 1]] > 0.99;
  schedule_.assign(problem.users, {});
  Slack slack(problem);
  for (bool takes_parts : {false, true}) {
    for (int k : order_) {
      const auto [u, links] = sets_[k];
      SatelliteSet free;
      for (int l : links)
        if (slack.admits(l, u)) free = free.with(l);
      if (!schedule_[u].empty() || (free != links && !takes_parts)) continue;
      schedule_[u] = free;
      for (int l : free) slack.take(l, u);
    }
  }
  return std::count(schedule_.begin(), schedule_.end(), SatelliteSet{}) == 0;
}

}  // namespace leofast
