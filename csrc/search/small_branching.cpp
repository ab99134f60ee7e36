#include "search/small_branching.hpp"

#include "search/slack.hpp"

namespace leofast {

void SmallBranching::prepare(const Context& context, Incumbent& incumbent, BeamSolver& solver) {
  context_ = context;
  incumbent_ = &incumbent;
  solver_ = &solver;
  const Problem& problem = *context.problem;
  applies_ = problem.users * problem.satellites <= tuning::kMostBranchingPairs;
  if (!applies_) return;
  const int depths = problem.users * problem.satellites + 1;
  grow(path_, depths);
  for (int depth = 0; depth < depths; ++depth) {
    path_[depth].fixed.resize(problem.users);
    path_[depth].relaxed.reset(problem);
  }
  allowed_.resize(problem.users);
}

void SmallBranching::run() {
  if (!applies_ || !stage::small_branching.is_on() || incumbent_->gap() < 2 * tuning::kBranchGap) return;
  const Problem& problem = *context_.problem;
  solves_left_ = tuning::kMostBranchSolves;
  path_[0].fixed.assign(problem.users, {});
  path_[0].relaxed.reset(problem);
  allowed_ = problem.usable;
  solve(0, path_[0].relaxed);
}

// A branch is worth searching only if its merit can be below this.
double SmallBranching::enough() const {
  if (!incumbent_->has_plan()) return kInfinity;
  return incumbent_->plan_merit() - tuning::kBranchGap * incumbent_->plan().total_cost(*context_.problem);
}

// Solves the relaxation on the links in `allowed_`, and branches further if it may hold a better plan.
void SmallBranching::solve(int depth, const Solution& start) {
  Branch& branch = path_[depth];
  const double fees = least_fees(branch.fixed, allowed_);
  if (!(fees < enough()) || --solves_left_ < 0 || incumbent_->is_done()) return;
  const double cutoff = std::min(enough() - fees, 2 * context_.problem->most_radiated);
  branch.relaxed.start_from(start);
  solver_->solve(allowed_, nullptr, kStrictBudgets, {tuning::kBranchTolerance, cutoff, tuning::kBranchIterations},
                 branch.relaxed);
  if (branch.relaxed.within_budgets) split(depth);
}

void SmallBranching::split(int depth) {
  const Problem& problem = *context_.problem;
  const Branch& branch = path_[depth];
  const Solution& relaxed = branch.relaxed;
  const auto is_hopeless = [&] { return !(relaxed.cost + least_fees(branch.fixed, relaxed.links) < enough()); };
  if (is_hopeless()) return;
  const auto [l, u] = strongest_open_link(branch);
  if (l == SatelliteSet::kNone) {
    incumbent_->judge(relaxed);
    return;
  }
  Branch& child = path_[depth + 1];
  child.fixed = branch.fixed;
  child.fixed[u] = child.fixed[u].with(l);
  allowed_ = relaxed.links;
  if (rule_out_what_cannot_fit(problem, child.fixed, allowed_)) {
    solve(depth + 1, relaxed);
  } else {
    child.relaxed = relaxed;
    split(depth + 1);
  }
  if (is_hopeless()) return;
  child.fixed = branch.fixed;
  for (int v = 0; v < problem.users; ++v) allowed_[v] = relaxed.links[v].without(v == u ? l : SatelliteSet::kNone);
  solve(depth + 1, relaxed);
}

// Among the links that have a fee or help to break a limit, returns the one with the largest share of its user's power.
SmallBranching::Link SmallBranching::strongest_open_link(const Branch& branch) const {
  const Problem& problem = *context_.problem;
  const Solution& relaxed = branch.relaxed;
  const Slack slack(problem, relaxed.links);
  Link best;
  double best_part = -1;
  for (int u = 0; u < problem.users; ++u) {
    double power = 1e-300;
    for (int l : relaxed.links[u]) power += relaxed.power[problem.pair(l, u)];
    for (int l : relaxed.links[u] - branch.fixed[u]) {
      bool is_open =
          incumbent_->fees()[u * problem.satellites + l] > 0 || relaxed.links[u].size() > problem.max_links[u];
      problem.for_each_capacity(u, SatelliteSet{}.with(l), [&](int k) { is_open |= slack.left(k) < 0; });
      const double part = relaxed.power[problem.pair(l, u)] / power;
      if (!is_open || part <= best_part) continue;
      best = {l, u};
      best_part = part;
    }
  }
  return best;
}

// Bounds the fees of a branch from below. The bound is infinite if some user is left without a link that has any gain.
double SmallBranching::least_fees(const Schedule& fixed, const Schedule& allowed) const {
  const Problem& problem = *context_.problem;
  double sum = incumbent_->fees_of(fixed);
  for (int u = 0; u < problem.users; ++u) {
    double first_link = kInfinity;
    for (int l : allowed[u]) {
      const double fee = fixed[u].has(l) ? 0 : incumbent_->fees()[u * problem.satellites + l];
      sum += std::min(fee, 0.0);
      if (problem.gain(l, u) > 0) first_link = std::min(first_link, std::max(fee, 0.0));
    }
    sum += first_link;
  }
  return sum;
}

}  // namespace leofast
