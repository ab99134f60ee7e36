#include "search/cover.hpp"

namespace leofast {

void Cover::prepare(const Problem& problem) {
  problem_ = &problem;
  match_.resize(problem.users);
  room_.resize(problem.satellites);
}

bool Cover::find(const std::vector<double>& score, Schedule& links) {
  std::fill(match_.begin(), match_.end(), SatelliteSet::kNone);
  room_ = problem_->capacity;
  with_room_ = {};
  for (int l = 0; l < problem_->satellites; ++l)
    if (room_[l] > 0) with_room_ = with_room_.with(l);
  for (unmatched_ = 0; unmatched_ < problem_->users; ++unmatched_) {
    visited_ = {};
    if (!place(unmatched_, score)) return false;
  }
  for (int u = 0; u < problem_->users; ++u) links[u] = SatelliteSet{}.with(match_[u]);
  return true;
}

int Cover::favourite(int user, SatelliteSet among, const std::vector<double>& score) const {
  int best = SatelliteSet::kNone;
  for (int l : problem_->usable[user] & among) {
    if (problem_->gain(l, user) == 0) continue;
    if (best < 0 || score[problem_->pair(l, user)] > score[problem_->pair(best, user)]) best = l;
  }
  return best;
}

// Takes a free link if there is one, and otherwise moves another user aside.
bool Cover::place(int user, const std::vector<double>& score) {
  if (const int l = favourite(user, with_room_, score); l >= 0) {
    match_[user] = l;
    if (--room_[l] == 0) with_room_ = with_room_.without(l);
    return true;
  }
  for (int l; (l = favourite(user, problem_->usable[user] - visited_, score)) >= 0;) {
    visited_ = visited_.with(l);
    for (int other = 0; other < problem_->users; ++other) {
      if (match_[other] != l || !place(other, score)) continue;
      match_[user] = l;
      return true;
    }
  }
  return false;
}

}  // namespace leofast
