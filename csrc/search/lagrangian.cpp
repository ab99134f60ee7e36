#include "search/lagrangian.hpp"

namespace leofast {
namespace {

constexpr double kRounding = 1e-9;  // This share of each term is given up to cover rounding.
constexpr double kLeastNoiseLimit = 1.001;

// Bounds the power that a user can receive from these satellites, (sum_l a_l sqrt(p_l))^2, over all powers p that are
// within the budgets and sum to at most `most_power`. Any multiplier on that sum gives a valid bound, and water-filling
// finds the best one.
double most_heard(const Problem& problem, SatelliteSet senders, int user, double most_power) {
  double amplitude[kMaxSatellites], all_at_budget = 0;
  for (int l : senders) {
    amplitude[l] = std::sqrt(problem.gain(l, user) + problem.variance[problem.pair(l, user)]);
    all_at_budget += amplitude[l] * std::sqrt(problem.budget[l]);
  }
  double least = problem.most_radiated < kInfinity ? all_at_budget : kInfinity;
  SatelliteSet unsaturated = senders, before;
  for (double left = most_power; unsaturated != before && left > 0 && left < kInfinity;) {
    double squares = 0;
    for (int l : unsaturated) squares += amplitude[l] * amplitude[l];
    if (squares == 0) break;
    const double multiplier = std::sqrt(squares / left) / 2;
    double limit = multiplier * most_power;
    before = unsaturated;
    for (int l : senders) {
      const double wanted = amplitude[l] / (2 * multiplier), root = std::min(wanted, std::sqrt(problem.budget[l]));
      limit += root * (amplitude[l] - multiplier * root);
      if (root == wanted || !unsaturated.has(l)) continue;
      unsaturated = unsaturated.without(l);
      left -= problem.budget[l];
    }
    least = std::min(least, limit);
  }
  return senders.empty() ? 0 : least * least * (1 + kRounding);
}

}  // namespace

void list_fees(const Problem& problem, double fee, std::vector<double>& fees) {
  fees.resize(problem.users * problem.satellites);
  for (int u = 0; u < problem.users; ++u)
    for (int l = 0; l < problem.satellites; ++l) fees[u * problem.satellites + l] = problem.kept[u].has(l) ? 0 : fee;
}

void limit_noise(const Problem& problem, double most_cost, double fee, std::vector<double>& most_noise) {
  SatelliteSet senders[kSegments];
  bool any_new = false;
  double most_radiated = most_cost;
  for (int u = 0; u < problem.users; ++u) {
    if (problem.kept[u].empty()) most_radiated -= fee;
    senders[0] = senders[0] | problem.usable[u];
    senders[1] = senders[1] | problem.always_on(u);
    any_new |= problem.usable[u] != problem.kept[u];
  }
  const double most_power[kSegments] = {most_radiated / problem.power_cost(!any_new), most_radiated};
  most_noise.resize(kSegments * problem.users);
  for (int s = 0; s < kSegments; ++s)
    for (int u = 0; u < problem.users; ++u)
      most_noise[s * problem.users + u] = 1 + most_heard(problem, senders[s], u, most_power[s]);
}

void Lagrangian::prepare(const Context& context, LinkAssignment& assignment) {
  context_ = context;
  assignment_ = &assignment;
  const Problem& problem = *context.problem;
  multipliers.reset(problem);
  safe_interference_multipliers.resize(kSegments * problem.users);
  fees_.resize(problem.users * problem.satellites);
  least_rise_.resize(problem.users);
  for (int corner = 0; corner < kCorners; ++corner) {
    corner_noise_[corner].assign(kSegments * problem.users, 1);
    tangents_[corner].resize(problem.users);
  }
}

void Lagrangian::begin(double most_cost, bool handovers) {
  const Problem& problem = *context_.problem;
  const double fee = handovers ? problem.handover : 0;
  corner_count_ = problem.two_segments ? kCorners : 2;
  multipliers.reset(problem);
  std::fill(safe_interference_multipliers.begin(), safe_interference_multipliers.end(), 0);
  list_fees(problem, fee, fees_);
  std::vector<double>& most_noise = corner_noise_[kCorners - 1];
  limit_noise(problem, most_cost, fee, most_noise);
  for (int k = 0; k < kSegments * problem.users; ++k)
    set_noise_limit(k / problem.users, k % problem.users, most_noise[k]);
}

void Lagrangian::set_noise_limit(int segment, int user, double most) {
  for (int corner = 0; corner < kCorners; ++corner)
    if (corner >> segment & 1)
      corner_noise_[corner][segment * context_.problem->users + user] = std::max(most, kLeastNoiseLimit);
}

bool Lagrangian::open(const Schedule& start) {
  const int users = context_.problem->users;
  if (corner_count_ < kCorners) std::fill_n(&multipliers.interference[users], users, 0);
  return assignment_->start_at(multipliers, corner_noise_[0], fees_, start);
}

// Brackets the minimum of one user's term, over its link sets and the corners of its range of noise.
LinkAssignment::Bracket Lagrangian::evaluate_user(int user, Effort effort) {
  const int users = context_.problem->users;
  const double span[kSegments] = {corner_noise_[3][user] - 1, corner_noise_[3][users + user] - 1};
  const double multiplier[kSegments] = {multipliers.interference[user], multipliers.interference[users + user]};
  LinkAssignment::Bracket term = {kInfinity, kInfinity}, base{};
  double rise[kCorners] = {0, 0, 0, kInfinity};
  least_rise_[user] = 0;
  for (int corner = 0; corner < corner_count_; ++corner) {
    const double rebate = (corner & 1 ? multiplier[0] * span[0] : 0) + (corner & 2 ? multiplier[1] * span[1] : 0);
    const bool limits_noise = effort == Effort::kProveAndLimit && corner == 1 && multiplier[0] + multiplier[1] == 0;
    const double enough = effort == Effort::kEstimate ? -kInfinity : limits_noise ? kInfinity : term.lower + rebate;
    LinkAssignment::Bracket cost =
        assignment_->bracket(user, corner_noise_[corner], tangents_[corner][user], enough, effort != Effort::kProve);
    if (corner == 0) base = cost;
    cost.lower = std::max(cost.lower, base.lower);  // more noise never costs less
    if (limits_noise) least_rise_[user] = (cost.lower - base.lower) * (1 - 1e-6);
    rise[corner] = cost.upper < LinkAssignment::kUnaffordable ? std::max(cost.upper - base.upper, 0.0) : 0;
    const double lower = cost.lower - rebate - kRounding * (std::abs(cost.lower) + rebate);
    term = {std::isnan(lower) ? -kInfinity : std::min(term.lower, lower), std::min(term.upper, cost.upper - rebate)};
  }
  const double shrink = rise[1] + rise[2] > rise[3] ? rise[3] / (rise[1] + rise[2]) : 1;
  for (int s = 0; s < kSegments && effort != Effort::kProve; ++s)
    safe_interference_multipliers[s * users + user] = shrink * rise[1 + s] / span[s];
  return term;
}

bool Lagrangian::evaluate(Effort effort, Value& value) {
  const Problem& problem = *context_.problem;
  for (int corner = 0; corner < corner_count_; ++corner)
    assignment_->find_tangents(corner_noise_[corner], tangents_[corner]);
  value.budgets = 0;
  for (int l = 0; l < problem.satellites; ++l) value.budgets += multipliers.budget[l] * problem.budget[l];
  value.proved = value.estimate = -(1 + kRounding) * (value.budgets + assignment_->capacity_value());
  for (int u = 0; u < problem.users; ++u) {
    if (context_.control->should_stop()) return false;
    const LinkAssignment::Bracket term = evaluate_user(u, effort);
    value.proved += term.lower;
    value.estimate += term.upper;
  }
  if (!std::isfinite(value.proved)) value.proved = -kInfinity;
  return std::isfinite(value.estimate);
}

// If a user's interference multiplier is zero, its term rises with the interference that it receives, at least along
// the chord between its two corners. In a plan that costs at most `target`, that rise cannot exceed the gap between the
// dual value and `target`, which limits the interference.
bool Lagrangian::tighten_noise_limits(double target, const Value& value) {
  const double gap = std::max(target - value.proved, 0.0);
  bool fell_far = false;
  for (int u = 0; u < context_.problem->users; ++u) {
    if (!(least_rise_[u] > gap && least_rise_[u] < LinkAssignment::kUnaffordable / 2)) continue;
    set_noise_limit(0, u, 1 + gap / least_rise_[u] * (corner_noise_[1][u] - 1));
    fell_far |= gap < tuning::kLimitProgress * least_rise_[u];
    least_rise_[u] = 0;
  }
  return fell_far;
}

}  // namespace leofast
