#include "proof/relaxation.hpp"

#include "search/slack.hpp"

namespace leofast {
namespace {

// This is relative to the costs of power and of fees, and guards against rounding.
constexpr double kMostBudgetMultiplier = 1e7;

}  // namespace

void Relaxation::prepare(const Context& context, Streams& streams, double fee) {
  context_ = context;
  couplings_ = Couplings(*context.problem);
  fee_ = fee;
  dual_.prepare(context, streams, fee);
  for (auto* values : {&sizes_, &units_, &box_low_, &box_high_}) values->resize(couplings_.count);
}

Relaxation::End Relaxation::solve(Branch& branch, double cutoff, double least_tolerance) {
  const Problem& problem = *context_.problem;
  if (Slack(problem, branch.forced).is_overdrawn()) return End::kClosed;
  rule_out_what_cannot_fit(problem, branch.forced, branch.allowed);
  if (!dual_.begin(branch)) return End::kClosed;
  if (!start(branch)) return End::kFailed;
  BranchDual::Value value;
  for (int proof = 0; proof < tuning::kMostFullSearches; ++proof) {
    ascend(branch, cutoff, least_tolerance);
    // Listing every set that could still be of use pays only near the cutoff, where there are few.
    const double left = std::max(cutoff - best_, 0.0);
    value = dual_.prove(branch.multipliers,
                        left < tuning::kListingDistance * scale_ / problem.users ? tuning::kListingMargin * left : 0);
    if (value.proved == -kInfinity) return End::kFailed;
    branch.bound = std::max(branch.bound, value.proved);
    if (branch.bound >= cutoff) return End::kClosed;
    dual_.add_beams(beams_);
    const double lost = best_ - value.estimate;
    best_ = value.estimate;
    if (lost < tolerance(cutoff, least_tolerance)) break;
  }
  if (!std::isfinite(solve_master(branch.multipliers)) || context_.control->stopped()) return End::kFailed;
  if (stage::link_fixing.is_on()) dual_.fix_links(cutoff - value.proved, branch);
  store(branch);
  return End::kOpen;
}

bool Relaxation::start(Branch& branch) {
  beams_.clear(couplings_);
  for (int index = 0; index < branch.beams.size(); ++index)
    if (const BeamColumns::Beam& beam = branch.beams[index]; branch.admits(beam.user, beam.links))
      beams_.add(beam, branch.beams.loads(index));
  best_ = dual_.estimate(branch.multipliers);
  if (best_ == -kInfinity) return false;
  dual_.add_beams(beams_);
  radius_ = tuning::kFirstBoxRadius;
  measure_multipliers(branch.multipliers);
  for (int k = 0; k < couplings_.count; ++k) units_[k] = scale_ / sizes_[k];
  return master_.start(context_, branch, beams_, fee_, units_, scale_);
}

// Raises the estimate over the likely sets, until the master problem promises little more.
void Relaxation::ascend(Branch& branch, double cutoff, double least_tolerance) {
  for (int step = 0; step < tuning::kMostRelaxationSteps && best_ < cutoff + 1e-3 * least_tolerance; ++step) {
    const double promise = solve_master(branch.multipliers) - best_;
    // If the fees are high, a budget multiplier may have to grow for many steps before it has any effect.
    const bool must_grow = promise > 0 && radius_ >= tuning::kFirstBoxRadius && master_.breaks_a_budget();
    if (!must_grow &&
        !(promise > tolerance(cutoff, least_tolerance) * std::min(1.0, radius_ / tuning::kFirstBoxRadius)))
      return;
    master_.read_multipliers(proposed_);
    const double gain = dual_.estimate(proposed_) - best_;
    if (context_.control->stopped()) return;
    if (gain > -kInfinity) dual_.add_beams(beams_);
    if (gain > 0) {
      branch.multipliers = proposed_;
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

// Finds a typical size for each multiplier, which scales its box.
void Relaxation::measure_multipliers(const std::vector<double>& multipliers) {
  const Problem& problem = *context_.problem;
  const double* budget_multipliers = &multipliers[couplings_.first_budget];
  scale_ = 0;
  for (int u = 0; u < problem.users; ++u) {
    double gain_per_cost = 0;
    for (int l : problem.usable[u]) gain_per_cost += problem.gain(l, u) / (1 + budget_multipliers[l]);
    const double alone = std::expm1(problem.rate[u]) / gain_per_cost;
    double sum = 0;
    for (int k = u; k < couplings_.first_budget; k += problem.users) sum += multipliers[k];
    for (int k = u; k < couplings_.first_budget; k += problem.users)
      sizes_[k] = multipliers[k] + tuning::kInterferenceBox * std::max(alone, sum);
    scale_ += std::max(alone, sum);
  }
  for (int l = 0; l < problem.satellites; ++l)
    sizes_[couplings_.first_budget + l] = tuning::kBudgetBox * (1 + budget_multipliers[l]);
  for (int k = couplings_.first_capacity; k < couplings_.count; ++k)
    sizes_[k] = multipliers[k] + fee_ + tuning::kCapacityBox * scale_ / problem.users;
}

double Relaxation::solve_master(const std::vector<double>& centre) {
  const Problem& problem = *context_.problem;
  measure_multipliers(centre);
  for (int k = 0; k < couplings_.count; ++k) {
    box_low_[k] = std::max(centre[k] - radius_ / (1 + radius_) * sizes_[k], 0.0);
    box_high_[k] = centre[k] + radius_ * sizes_[k];
  }
  for (int u = 0; u < problem.users && problem.two_segments; ++u)
    if (problem.always_on(u).empty()) box_low_[problem.users + u] = box_high_[problem.users + u] = 0;
  for (int l = 0, k = couplings_.first_budget; l < problem.satellites; ++l, ++k)
    box_high_[k] =
        std::max(box_low_[k], std::min(box_high_[k], kMostBudgetMultiplier * (1 + fee_ / problem.budget[l])));
  return master_.solve(box_low_, box_high_);
}

void Relaxation::store(Branch& branch) const {
  dual_.store_likely_sets(branch);
  branch.beams = {};
  branch.beams.clear(couplings_);
  std::vector<int> used;
  for (const BranchMaster::Part& part : master_.parts()) used.push_back(part.beam);
  std::sort(used.begin(), used.end());
  used.erase(std::unique(used.begin(), used.end()), used.end());
  for (int index : used) {
    branch.beams.add(beams_[index], beams_.loads(index));
    const auto is_same = [&](const Branch::UserSet& set) {
      return set.user == beams_[index].user && set.links == beams_[index].links;
    };
    if (std::none_of(branch.likely_sets.begin(), branch.likely_sets.end(), is_same))
      branch.likely_sets.push_back({beams_[index].user, beams_[index].links});
  }
}

}  // namespace leofast
