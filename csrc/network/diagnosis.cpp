#include "network/diagnosis.hpp"

#include <numeric>

#include "base/diagnosis.hpp"
#include "network/matching.hpp"

namespace leofast::network {
namespace {

struct DiagnosedFrame {
  const Problem& problem;

  int most_links(int user) const { return problem.most_links[user]; }
  template <class Visit>
  void for_each_link(int user, const Visit& visit) const {
    for (int index : problem.links_of(user)) {
      const Link& link = problem.links[index];
      if (link.is_open()) visit({index, link.satellite, link.gain, link.variance, problem.is_always_on(link)});
    }
  }
};

bool lacks_links(const Problem& problem, Diagnosis& diagnosis) {
  Matching matching;
  std::vector<int> everyone(problem.users);
  std::iota(everyone.begin(), everyone.end(), 0);
  Schedule links(problem.links.size());
  if (matching.fit(problem, everyone, std::vector<double>(links.size()), links).empty()) return false;
  diagnosis.cause = Cause::kTooFewLinks;
  for (int u : matching.crowded_users()) diagnosis.users.push_back(problem.user_of[u]);
  for (int l = 0; l < problem.satellites; ++l) {
    if (!matching.is_full(l) && !matching.is_full(problem.handover_constraint(l))) continue;
    diagnosis.satellites.push_back(problem.satellite_of[l]);
    if (!matching.is_full(l) && problem.capacity[problem.handover_constraint(l)] < problem.capacity[l])
      diagnosis.cause = Cause::kTooFewHandovers;
  }
  return true;
}

bool proves_for_lone_users(const Problem& problem, Diagnosis& diagnosis) {
  return diagnose::proves_without_search(DiagnosedFrame{problem}, diagnosis,
                                         [&] { return lacks_links(problem, diagnosis); });
}

}  // namespace

double most_rate(const Problem& problem, int user) {
  const DiagnosedFrame frame{problem};
  double rate = 0;
  for (int s = 0; s < kSegments && problem.share[s] > 0; ++s)
    rate += problem.share[s] *
            std::log1p(std::min(diagnose::budget_limit(frame, user, s), diagnose::scatter_limit(frame, user, s)));
  return rate;
}

std::vector<double> eligible_rates(const Cells& cells, const std::int32_t* ranks) {
  std::vector<double> rates = cells.members().rate;
  for (int u = 0; u < size_of(rates); ++u)
    if (diagnose::cause_when_alone(DiagnosedFrame{cells.members()}, u) != Cause::kUnknown) rates[u] = 0;
  cells.drop_misfits(ranks, rates);
  return rates;
}

bool proves_without_search(const Cells& cells, Diagnosis& diagnosis) {
  if (!cells.are_shared()) return proves_for_lone_users(cells.centres, diagnosis);
  if (diagnose::proves_without_search(DiagnosedFrame{cells.members()}, diagnosis, [] { return false; })) return true;
  Problem relaxed;
  cells.relax({}, nullptr, relaxed);
  const bool is_proved = proves_for_lone_users(relaxed, diagnosis);
  // Each member alone has a link, so a cell without one has members that cannot use the same.
  if (diagnosis.cause == Cause::kUnreachable) diagnosis.cause = Cause::kNoCommonSatellite;
  cells.name_members(diagnosis.users);
  return is_proved;
}

void explain_miss(const Problem& problem, const Solution& miss, Diagnosis& diagnosis) {
  diagnosis.reset(0, 0);
  const auto multiplier = [&](int user) { return miss.multipliers.of(user, true); };
  if (std::any_of(miss.users.begin(), miss.users.end(), [](const auto& user) { return user.penalty_ratio > 1; }))
    return diagnose::explain_interference(DiagnosedFrame{problem}, Cause::kCrowding, diagnosis, multiplier);
  diagnose::explain_excess(DiagnosedFrame{problem}, miss.powers.data(), diagnosis, multiplier);
}

}  // namespace leofast::network
