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

int PlanInHand::count_users(const Schedule& links) const {
  int count = 0;
  for (int u = 0; u < context_.problem->users; ++u) count += is_served(links, u);
  return count;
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

// The first touch of fresh memory takes long, and varies too much to hold time back for. So it is done at once.
void PlanInHand::claim_memory(const Solution& solution) {
  const std::size_t size = static_cast<std::size_t>(solution.beam_count()) * context_.problem->frame.antennas;
  if (size <= memory_size_) return;
  void* more = std::realloc(static_cast<void*>(memory_.get()), size * sizeof(Complex));
  if (!more) throw std::bad_alloc();
  memory_.release();
  memory_.reset(static_cast<Complex*>(more));
  constexpr std::size_t kPage = 4096 / sizeof(Complex), kPagesPerCheck = 64;
  for (std::size_t pages = 1; memory_size_ < size; memory_size_ = std::min(memory_size_ + kPage, size), ++pages) {
    if (pages % kPagesPerCheck == 0 && context_.control->elapsed_s() > context_.control->deadline_s()) return;
    memory_.get()[memory_size_] = 0;
  }
}

// The time for writing a plan's beams, and for the caller's recheck of them.
double PlanInHand::delivery_s(const Solution& solution) const {
  const Problem& problem = *context_.problem;
  const double quick_share =
      std::min(tuning::kRecheckOfMatched * (problem.frame.rows + problem.frame.columns) / problem.frame.antennas, 1.0);
  double time_s = 0;
  for (int l = 0; l < problem.satellites; ++l) {
    int beams = 0;
    bool is_quick = !problem.frame.response;
    for (const bool kept : {false, true}) {
      const BeamGroup& group = *solution.groups[2 * l + kept];
      beams += size_of(group.slots);
      is_quick &= group.slots.empty() || group.form == BeamGroup::kFactors;
    }
    if (beams == 0) continue;
    time_s += tuning::kWritingTime_s * beams * problem.frame.antennas +
              recheck_s_ * (beams + tuning::kRecheckOverhead) * (is_quick ? quick_share : 1) *
                  callers_pairs_[problem.satellite_of[l]];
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

void PlanInHand::offer(const Solution& solution, bool is_last) {
  const int gained = compare_users(solution.links);
  if (gained < 0 || (gained == 0 && (!plan_.is_feasible || merit(solution) > merit(plan_)))) return;
  const int served = count_users(solution.links);
  if (!is_last && served < (1 - tuning::kLeastSalvageGain) * most_served_) return;
  const double last_moment_s = deadline_s_ - delivery_s(solution);
  if (context_.control->elapsed_s() < last_moment_s) claim_memory(solution);
  if (context_.control->elapsed_s() >= last_moment_s) return context_.control->expire();
  context_.control->set_deadline(last_moment_s);
  plan_ = solution;
  most_served_ = std::max(most_served_, served);
  context_.progress->plans.push_back({context_.progress->work, served, merit(plan_) * context_.problem->unit_w});
}

// Whether these links serve many more users than the plan does, or one that outranks some of the plan's.
bool PlanInHand::is_worth_a_delay(const Schedule& links) const {
  std::int32_t lowest_served = 0, highest_missing = std::numeric_limits<std::int32_t>::max();
  for (int u = 0; u < context_.problem->users; ++u) {
    const std::int32_t rank = candidates_->ranks[context_.problem->user_of[u]];
    if (serves(u))
      lowest_served = std::max(lowest_served, rank);
    else if (is_served(links, u))
      highest_missing = std::min(highest_missing, rank);
  }
  const bool gains_many = count_users(links) * (1 - tuning::kLeastSalvageGain) >= count_users(plan_.links);
  return compare_users(links) > 0 && (gains_many || highest_missing < lowest_served);
}

void PlanInHand::salvage(const BeamSolver& solver, const Schedule& links, double margin, bool has_converged) {
  if (compare_users(links) <= 0 || rested_++ < rest_) return;
  const int users_before = count_users(plan_.links);
  PowerControl powers = solver.power_control;
  Solution iterate;
  Schedule left = links;
  for (int pass = 0; !context_.control->stopped(); ++pass) {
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
    if ((left == iterate.links ? has_converged : !is_worth_a_delay(left)) || pass == tuning::kMostSalvagePasses) break;
    powers.list_links(left);
    has_converged = powers.converge(std::max(margin, tuning::kSalvageMargin), tuning::kFirstPlan.most_sweeps);
  }
  rest_ = count_users(plan_.links) > users_before ? 0 : 2 * rest_ + 1;
  rested_ = 0;
}

}  // namespace leofast::network
