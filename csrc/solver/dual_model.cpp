#include "solver/dual_model.hpp"

namespace leofast {

void DualModel::reserve(const Problem& problem) {
  const int most = 2 * (problem.satellites + problem.users);
  for (auto* values : {&local.point, &local.gradient, &upper_bound, &offset}) values->reserve(most);
  local.curvature.reserve(most * most);
  multipliers_.reset(problem);
  power_scale_.assign(problem.users, 1);
}

void DualModel::add_variable(double value, double most, double trust_offset) {
  local.point.push_back(std::min(value, most));
  local.gradient.push_back(0);
  upper_bound.push_back(most);
  offset.push_back(trust_offset);
}

void DualModel::begin(Streams& streams, const Multipliers& start, double penalty_weight) {
  streams_ = &streams;
  const Problem& problem = streams.problem();
  const LinkWeights* weights = streams.weights();
  for (auto* values : {&local.point, &local.gradient, &upper_bound, &offset}) values->clear();
  multipliers_.reset(problem);
  for (int l = 0; l < problem.satellites; ++l) add_variable(start.budget[l], penalty_weight, 1);
  for (int l = 0; weights && weights->penalty > 0 && l < problem.satellites; ++l) {
    double doubling = weights->penalty;  // This becomes the least count multiplier that doubles some link's cost.
    for (int u = 0; u < problem.users; ++u)
      doubling = std::min(doubling, objective_cost(problem, weights, l, u) / weights->per_power[problem.pair(l, u)]);
    add_variable(start.count[l], weights->penalty, doubling);
  }
  satellite_variables_ = local.size();
}

void DualModel::set_satellite_multipliers(const std::vector<double>& x) {
  const int satellites = streams_->problem().satellites;
  local.point = x;
  std::copy_n(x.begin(), satellites, multipliers_.budget.begin());
  std::copy(x.begin() + satellites, x.begin() + satellite_variables_, multipliers_.count.begin());
}

double DualModel::unit_cost(int satellite, int user) const {
  const Problem& problem = streams_->problem();
  const LinkWeights* weights = streams_->weights();
  return objective_cost(problem, weights, satellite, user) + multipliers_.budget[satellite] +
         (weights ? multipliers_.count[satellite] * weights->per_power[problem.pair(satellite, user)] : 0);
}

void DualModel::evaluate_satellites(Evaluation& evaluation) {
  const Problem& problem = streams_->problem();
  const LinkWeights* weights = streams_->weights();
  const int satellites = problem.satellites;
  double load[kMaxSatellites], count[kMaxSatellites];
  std::fill_n(load, satellites, 0);
  std::fill_n(count, satellites, 0);
  evaluation = {};
  evaluation.rounding = streams_->effects().rounding;
  for (int u = 0; u < problem.users; ++u) {
    for (int l : streams_->links()[u]) {
      const double power = power_scale_[u] * streams_->effects().power[problem.pair(l, u)];
      load[l] += power;
      if (weights) count[l] += power * weights->per_power[problem.pair(l, u)];
      evaluation.cost += power * objective_cost(problem, weights, l, u);
    }
  }
  evaluation.dual = evaluation.objective = evaluation.cost;
  for (int l = 0; l < satellites; ++l) {
    const double excess = local.gradient[l] = load[l] - problem.budget[l];
    evaluation.overshoot = std::max(evaluation.overshoot, excess / problem.budget[l]);
    if (excess > kFeasibilityTolerance * problem.budget[l]) evaluation.objective += upper_bound[l] * excess;
    if (!weights) continue;
    const double excess_links = count[l] - problem.max_users[l];
    if (satellite_variables_ > satellites) local.gradient[satellites + l] = excess_links;
    evaluation.excess_links += std::max(excess_links, 0.0);
  }
  if (weights) evaluation.objective += weights->penalty * evaluation.excess_links;
  for (int j = 0; j < satellite_variables_; ++j) evaluation.dual += local.point[j] * local.gradient[j];
}

void DualModel::record(const Evaluation& evaluation, Solution& solution) const {
  const Problem& problem = streams_->problem();
  const StreamEffects& effects = streams_->effects();
  record_multipliers(solution);
  solution.links = streams_->links();
  streams_->copy_beams(power_scale_, solution.coefficients);
  for (int u = 0; u < problem.users; ++u) {
    for (int l = 0; l < problem.satellites; ++l)
      solution.power[problem.pair(l, u)] = power_scale_[u] * effects.power[problem.pair(l, u)];
    for (int k = u; k < kSegments * problem.users; k += problem.users)
      solution.signal[k] = std::sqrt(power_scale_[u]) * effects.signal[k];
  }
  solution.cost = evaluation.cost;
  solution.objective = evaluation.objective;
  solution.excess_links = evaluation.excess_links;
  solution.within_budgets = evaluation.overshoot <= kFeasibilityTolerance;
}

}  // namespace leofast
