#include "search/diagnosis.hpp"

#include "base/diagnosis.hpp"

namespace leofast {
namespace {

struct DiagnosedFrame {
  const Problem& problem;

  int most_links(int user) const { return problem.max_links[user]; }
  template <class Visit>
  void for_each_link(int user, const Visit& visit) const {
    for (int l : problem.usable[user]) {
      const int pair = problem.pair(l, user);
      if (problem.gain(l, user) > 0)
        visit({pair, l, problem.gain(l, user), problem.variance[pair], problem.always_on(user).has(l)});
    }
  }
};

auto summed_over_segments(const Problem& problem, const Multipliers& multipliers) {
  return [&](int user) { return multipliers.interference[user] + multipliers.interference[problem.users + user]; };
}

}  // namespace

bool fails_alone(const Problem& problem, int user) {
  return diagnose::cause_when_alone(DiagnosedFrame{problem}, user) != Cause::kUnknown;
}

bool proves_without_search(const Problem& problem, Matching& matching, Schedule& scratch, Diagnosis& diagnosis) {
  return diagnose::proves_without_search(DiagnosedFrame{problem}, diagnosis, [&] {
    if (matching.find(problem.mean, scratch)) return false;
    diagnosis.cause = matching.lacks_handovers() ? Cause::kTooFewHandovers : Cause::kTooFewLinks;
    for (int l : matching.full_satellites()) diagnosis.satellites.push_back(problem.satellite_of[l]);
    for (int u = 0; u < problem.users; ++u)
      if (matching.is_crowded(u)) diagnosis.users.push_back(problem.user_of[u]);
    return true;
  });
}

void explain_crowding(const Problem& problem, const Multipliers& multipliers, Cause cause, Diagnosis& diagnosis) {
  diagnose::explain_interference(DiagnosedFrame{problem}, cause, diagnosis, summed_over_segments(problem, multipliers));
}

void explain_miss(const Problem& problem, const Solution& miss, Diagnosis& diagnosis) {
  if (!miss.has_beams()) return explain_crowding(problem, miss.multipliers, Cause::kInterference, diagnosis);
  diagnose::explain_excess(DiagnosedFrame{problem}, miss.power.data(), diagnosis,
                           summed_over_segments(problem, miss.multipliers));
}

}  // namespace leofast
