#include "network/plan_in_hand.hpp"

#include <map>

#include "network/shedding.hpp"

namespace leofast::network {

void PlanInHand::prepare(const Context& context, const Candidates* candidates, const double* credits_w,
                         double recheck_s) {
  context_ = context;
  candidates_ = candidates;
  credits_w_ = credits_w;
  deadline_s_ = context.control->deadline_s();
  recheck_s_ = recheck_s;
  const FrameView& frame = context.problem->frame;
  callers_pairs_.assign(frame.satellites, 0);
  for (int p = 0; p < frame.pairs && recheck_s > 0; ++p) ++callers_pairs_[frame.ends[2 * p]];
  plan_.links.assign(context.problem->links.size(), false);
}

bool PlanInHand::is_served(const Schedule& links, int user) const {
  for (int link : context_.problem->links_of(user))
    if (links[link]) return true;
  return false;
}

int PlanInHand::compare_users(const Schedule& links) const {
  const Problem& problem = *context_.problem;
  std::map<std::int32_t, int> gained;  // by rank
  int returning = 0;
  for (int u = 0; u < problem.users; ++u) {
    const int change = is_served(links, u) - serves(u);
    if (change == 0) continue;
    gained[candidates_ ? candidates_->ranks[problem.user_of[u]] : 0] += change;
    if (candidates_ && candidates_->served_before[problem.user_of[u]]) returning += change;
  }
  for (const auto& [rank, change] : gained)
    if (change != 0) return change;
  return returning;
}

// The time for writing a plan's beams, and for the caller's recheck of them.
double PlanInHand::delivery_s(const Solution& solution) const {
  const Problem& problem = *context_.problem;
  double time_s = 0;
  for (int l = 0; l < problem.satellites; ++l) {
    const int beams = size_of(solution.groups[2 * l]->slots) + size_of(solution.groups[2 * l + 1]->slots);
    if (beams == 0) continue;
    time_s += tuning::kWritingTime_s * beams * problem.frame.antennas +
              recheck_s_ * (beams + tuning::kRecheckOverhead) * callers_pairs_[problem.satellite_of[l]];
  }
  return time_s;
}

double PlanInHand::merit(const Solution& solution) const {
  const Problem& problem = *context_.problem;
  double sum = 0;
  for (int link = 0; link < size_of(problem.links); ++link) {
    const Link& own = problem.links[link];
    sum += problem.power_cost(own.kept) * solution.powers[link];
    if (solution.links[link])
      sum += problem.fee(own) - (credits_w_ ? credits_w_[problem.callers_pair(own)] / problem.unit_w : 0);
  }
  return sum;
}

void PlanInHand::offer(const Solution& solution) {
  const int gained = compare_users(solution.links);
  if (gained < 0 || (gained == 0 && (!plan_.is_feasible || merit(solution) > merit(plan_)))) return;
  const double last_moment_s = deadline_s_ - delivery_s(solution);
  if (context_.control->elapsed_s() > last_moment_s) return context_.control->expire();
  context_.control->set_deadline(last_moment_s);
  plan_ = solution;
  int served = 0;
  for (int u = 0; u < context_.problem->users; ++u) served += serves(u);
  context_.progress->plans.push_back({context_.progress->work, served, merit(plan_) * context_.problem->unit_w});
}

void PlanInHand::salvage(const BeamSolver& solver, const Schedule& links) {
  if (compare_users(links) <= 0 || rested_++ < rest_) return;
  const std::size_t plans_before = context_.progress->plans.size();
  PowerControl powers = solver.power_control;
  Schedule left = links;
  Solution iterate;
  for (int pass = 0; pass < tuning::kMostSalvagePasses && compare_users(left) > 0; ++pass) {
    const bool has_converged = powers.converge(tuning::kFirstPlan.margin, tuning::kFirstPlan.most_sweeps);
    if (context_.control->stopped()) return;
    solver.record(left, powers, powers.totals(), iterate);
    if (iterate.is_feasible) {
      offer(iterate);
      break;
    }
    if (candidates_) {
      const Shedding shedding(*context_.problem, candidates_->ranks, iterate);
      offer(shedding.those_that_fit(powers));
      left = shedding.without_obstacles(solver.mmse_beams);
    }
    if (left != iterate.links)
      powers.list_links(left);
    else if (has_converged)
      break;
  }
  rest_ = context_.progress->plans.size() > plans_before ? 0 : 2 * rest_ + 1;
  rested_ = 0;
}

}  // namespace leofast::network
