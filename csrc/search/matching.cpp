#include "search/matching.hpp"

namespace leofast {

void Matching::prepare(const Problem& problem) {
  problem_ = &problem;
  match_.resize(problem.users);
}

void Matching::clear(const std::vector<double>& score) {
  score_ = &score;
  std::fill(match_.begin(), match_.end(), SatelliteSet::kNone);
  slack_ = Slack(*problem_);
}

bool Matching::add(int user) {
  seen_new_ = seen_all_ = {};
  unmatched_ = user;
  return augment(user, true);
}

bool Matching::could_add(int user) {
  seen_new_ = seen_all_ = {};
  return augment(user, false);
}

bool Matching::find(const std::vector<double>& score, Schedule& links) {
  clear(score);
  for (int u = 0; u < problem_->users; ++u)
    if (!add(u)) return false;
  for (int u = 0; u < problem_->users; ++u) links[u] = SatelliteSet{}.with(match_[u]);
  return true;
}

bool Matching::is_crowded(int user) const {
  const int l = match_[user];
  return user == unmatched_ || (l >= 0 && (problem_->kept[user].has(l) ? seen_all_ : seen_new_).has(l));
}

int Matching::best_satellite(int user, SatelliteSet among) const {
  int best = SatelliteSet::kNone;
  for (int l : among) {
    if (problem_->gain(l, user) == 0) continue;
    if (best < 0 || (*score_)[problem_->pair(l, user)] > (*score_)[problem_->pair(best, user)]) best = l;
  }
  return best;
}

void Matching::move(int user, int satellite) {
  if (match_[user] >= 0) slack_.give_back(match_[user], user);
  slack_.take(match_[user] = satellite, user);
}

// Searches for an augmenting path. The user takes a free link if there is one, and otherwise moves another user aside.
bool Matching::augment(int user, bool is_for_real) {
  const Problem& problem = *problem_;
  const SatelliteSet kept = problem.kept[user];
  const auto unseen = [&] { return (kept - seen_all_) | (problem.usable[user] - seen_new_); };
  SatelliteSet free;
  for (int l : unseen())
    if (slack_.admits(l, user)) free = free.with(l);
  if (const int l = best_satellite(user, free); l >= 0) {
    if (is_for_real) move(user, l);
    return true;
  }
  for (int l; (l = best_satellite(user, unseen())) >= 0;) {
    // If the satellite lacks a handover and not a link, it does not help to move a user on a kept link.
    const bool moves_kept = slack_.has_handover(l, user), moves_new = !seen_new_.has(l);
    seen_new_ = seen_new_.with(l);
    if (moves_kept) seen_all_ = seen_all_.with(l);
    for (int other = 0; other < problem.users; ++other) {
      if (match_[other] != l || !(problem.kept[other].has(l) ? moves_kept : moves_new)) continue;
      if (!augment(other, is_for_real)) continue;
      if (is_for_real) move(user, l);
      return true;
    }
  }
  return false;
}

}  // namespace leofast
