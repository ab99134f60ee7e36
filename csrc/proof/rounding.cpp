#include "proof/rounding.hpp"

#include "base/scaling.hpp"

namespace leofast {

void Rounding::prepare(const Context& context, Incumbent& incumbent) {
  context_ = context;
  incumbent_ = &incumbent;
  market_.prepare(context);
  descent_.prepare(context, incumbent, market_);
  start_.reset(*context.problem);
  tried_.clear();
}

void Rounding::try_mixture(const Relaxation& relaxation, const Branch& branch) {
  const Problem& problem = *context_.problem;
  Incumbent& incumbent = *incumbent_;
  if (!round(relaxation)) return;
  if (tried_.size() == tuning::kMostRemembered) tried_.clear();
  // With two segments, the same links may have better beams near this branch's noise.
  const bool is_new = tried_.insert(hash_of(schedule_)).second;
  if (!is_new && !(is_whole_ && problem.two_segments)) return;
  start_.prices = relaxation.prices();
  std::fill(start_.noise.begin(), start_.noise.end(), 0);
  for (const Mixture::Part& part : relaxation.parts()) {
    const int u = relaxation.patterns()[part.pattern].user;
    for (int s = 0; s < kSegments; ++s)
      start_.noise[s * problem.users + u] += part.amount * branch.noise_at(part.corner, s, u);
  }
  incumbent.forget_schedules();
  incumbent.effort = {allowance(problem, tuning::kTrialsWithoutPlan)};
  if (incumbent.try_schedule(schedule_, start_, incumbent.plan_merit()) && is_new) descent_.run();
}

// The sets that the mixture uses most come first. A user whose sets no longer fit keeps what is left of one.
bool Rounding::round(const Relaxation& relaxation) {
  const Problem& problem = *context_.problem;
  sets_.clear();
  amounts_.clear();
  for (const Mixture::Part& part : relaxation.parts()) {
    const Patterns::Pattern& pattern = relaxation.patterns()[part.pattern];
    int k = 0;
    while (k < size_of(sets_) && (sets_[k].user != pattern.user || sets_[k].links != pattern.links)) ++k;
    if (k == size_of(sets_)) {
      sets_.push_back({pattern.user, pattern.links});
      amounts_.push_back(0);
    }
    amounts_[k] += part.amount;
  }
  order_.resize(sets_.size());
  std::iota(order_.begin(), order_.end(), 0);
  sort_falling(order_, amounts_);
  is_whole_ = size_of(order_) >= problem.users && amounts_[order_[problem.users - 1]] > 0.99;
  schedule_.assign(problem.users, {});
  Room room(problem);
  for (bool takes_parts : {false, true}) {
    for (int k : order_) {
      const auto [u, links] = sets_[k];
      SatelliteSet free;
      for (int l : links)
        if (room.admits(l, u)) free = free.with(l);
      if (!schedule_[u].empty() || (free != links && !takes_parts)) continue;
      schedule_[u] = free;
      for (int l : free) room.take(l, u);
    }
  }
  return std::count(schedule_.begin(), schedule_.end(), SatelliteSet{}) == 0;
}

}  // namespace leofast
