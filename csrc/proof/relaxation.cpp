#include "proof/relaxation.hpp"

#include "search/room.hpp"

namespace leofast {
namespace {

constexpr double kMostBudgetPrice = 1e7;  // times what the fees and the power come to

}  // namespace

void Relaxation::prepare(const Context& context, Streams& streams, double fee) {
  context_ = context;
  couplings_ = Couplings(*context.problem);
  fee_ = fee;
  dual_.prepare(context, streams, fee);
  for (auto* values : {&sizes_, &units_, &floors_, &ceilings_}) values->resize(couplings_.count);
}

Relaxation::End Relaxation::solve(Branch& branch, double cutoff, double least_tolerance) {
  const Problem& problem = *context_.problem;
  if (Room(problem, branch.forced).is_overdrawn()) return End::kClosed;
  rule_out_what_cannot_fit(problem, branch.forced, branch.allowed);
  if (!dual_.begin(branch)) return End::kClosed;
  if (!start(branch)) return End::kFailed;
  BranchDual::Value value;
  for (int proof = 0; proof < tuning::kMostFullSearches; ++proof) {
    climb(branch, cutoff, least_tolerance);
    // Looking at every set that could still be of use pays only when they are few.
    const double left = std::max(cutoff - best_, 0.0);
    value = dual_.prove(branch.prices,
                        left < tuning::kListingDistance * scale_ / problem.users ? tuning::kListingMargin * left : 0);
    if (value.proved == -kInfinity) return End::kFailed;
    branch.bound = std::max(branch.bound, value.proved);
    if (branch.bound >= cutoff) return End::kClosed;
    dual_.add_patterns(patterns_);
    const double lost = best_ - value.estimate;
    best_ = value.estimate;
    if (lost < tolerance(cutoff, least_tolerance)) break;
  }
  if (!std::isfinite(solve_mixture(branch.prices)) || context_.control->stopped()) return End::kFailed;
  if (stage::link_fixing.is_on()) dual_.fix_links(cutoff - value.proved, branch);
  store(branch);
  return End::kOpen;
}

bool Relaxation::start(Branch& branch) {
  patterns_.clear(couplings_);
  for (int index = 0; index < branch.patterns.size(); ++index)
    if (const Patterns::Pattern& pattern = branch.patterns[index]; branch.admits(pattern.user, pattern.links))
      patterns_.add(pattern, branch.patterns.loads(index));
  best_ = dual_.estimate(branch.prices);
  if (best_ == -kInfinity) return false;
  dual_.add_patterns(patterns_);
  radius_ = tuning::kFirstBoxRadius;
  measure_prices(branch.prices);
  for (int k = 0; k < couplings_.count; ++k) units_[k] = scale_ / sizes_[k];
  return mixture_.start(context_, branch, patterns_, fee_, units_, scale_);
}

// Raises the estimate over the likely sets, until the mixture promises little more.
void Relaxation::climb(Branch& branch, double cutoff, double least_tolerance) {
  for (int step = 0; step < tuning::kMostRelaxationSteps && best_ < cutoff + 1e-3 * least_tolerance; ++step) {
    const double promise = solve_mixture(branch.prices) - best_;
    // Beside dear handovers, a budget's price may have to grow for many steps before it counts.
    const bool must_grow = promise > 0 && radius_ >= tuning::kFirstBoxRadius && mixture_.breaks_a_budget();
    if (!must_grow &&
        !(promise > tolerance(cutoff, least_tolerance) * std::min(1.0, radius_ / tuning::kFirstBoxRadius)))
      return;
    mixture_.read_prices(proposed_);
    const double gain = dual_.estimate(proposed_) - best_;
    if (context_.control->stopped()) return;
    if (gain > -kInfinity) dual_.add_patterns(patterns_);
    if (gain > 0) {
      branch.prices = proposed_;
      best_ += gain;
    }
    const double change = gain > tuning::kGoodStep * promise ? 2 : gain > -tuning::kBadStep * promise ? 1 : 0.5;
    radius_ = std::clamp(change * radius_, tuning::kLeastBoxRadius, tuning::kMostBoxRadius);
  }
}

double Relaxation::tolerance(double cutoff, double least_tolerance) const {
  return std::max(tuning::kBranchPrecision * std::min(cutoff - best_, tuning::kMostCutoffDistance * std::abs(best_)),
                  least_tolerance);
}

// By how much each price may sensibly move.
void Relaxation::measure_prices(const std::vector<double>& prices) {
  const Problem& problem = *context_.problem;
  const double* budget_prices = &prices[couplings_.first_budget];
  scale_ = 0;
  for (int u = 0; u < problem.users; ++u) {
    double reach = 0;
    for (int l : problem.usable[u]) reach += problem.gain(l, u) / (1 + budget_prices[l]);
    const double alone = std::expm1(problem.rate[u]) / reach;
    double sum = 0;
    for (int k = u; k < couplings_.first_budget; k += problem.users) sum += prices[k];
    for (int k = u; k < couplings_.first_budget; k += problem.users)
      sizes_[k] = prices[k] + tuning::kInterferenceBox * std::max(alone, sum);
    scale_ += std::max(alone, sum);
  }
  for (int l = 0; l < problem.satellites; ++l)
    sizes_[couplings_.first_budget + l] = tuning::kBudgetBox * (1 + budget_prices[l]);
  for (int k = couplings_.first_quota; k < couplings_.count; ++k)
    sizes_[k] = prices[k] + fee_ + tuning::kCapacityBox * scale_ / problem.users;
}

double Relaxation::solve_mixture(const std::vector<double>& centre) {
  const Problem& problem = *context_.problem;
  measure_prices(centre);
  for (int k = 0; k < couplings_.count; ++k) {
    floors_[k] = std::max(centre[k] - radius_ / (1 + radius_) * sizes_[k], 0.0);
    ceilings_[k] = centre[k] + radius_ * sizes_[k];
  }
  for (int u = 0; u < problem.users && problem.two_segments; ++u)
    if (problem.early(u).empty()) floors_[problem.users + u] = ceilings_[problem.users + u] = 0;
  for (int l = 0, k = couplings_.first_budget; l < problem.satellites; ++l, ++k)
    ceilings_[k] = std::max(floors_[k], std::min(ceilings_[k], kMostBudgetPrice * (1 + fee_ / problem.budget[l])));
  return mixture_.solve(floors_, ceilings_);
}

void Relaxation::store(Branch& branch) const {
  dual_.store_likely_sets(branch);
  branch.patterns = {};
  branch.patterns.clear(couplings_);
  std::vector<int> used;
  for (const Mixture::Part& part : mixture_.parts()) used.push_back(part.pattern);
  std::sort(used.begin(), used.end());
  used.erase(std::unique(used.begin(), used.end()), used.end());
  for (int index : used) {
    branch.patterns.add(patterns_[index], patterns_.loads(index));
    const auto is_same = [&](const Branch::UserSet& set) {
      return set.user == patterns_[index].user && set.links == patterns_[index].links;
    };
    if (std::none_of(branch.likely_sets.begin(), branch.likely_sets.end(), is_same))
      branch.likely_sets.push_back({patterns_[index].user, patterns_[index].links});
  }
}

}  // namespace leofast
