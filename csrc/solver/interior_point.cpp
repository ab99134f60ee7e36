#include "solver/interior_point.hpp"

namespace leofast {
namespace {

// If the interference multipliers overshoot by far, a beam is a difference of huge terms and can seem to need no power.
// An iterate with a larger relative error than this is not recorded.
constexpr double kMostRounding = 1e-4;

double largest_product(const DualModel& model) {
  double largest = 0;
  for (int j = 0; j < model.local.size(); ++j) {
    const double x = model.local.point[j], slope = model.local.gradient[j];
    largest = std::max(largest, slope < 0 ? -slope * x : slope * std::min(x, model.upper_bound[j] - x));
  }
  return largest;
}

// A budget may stay exceeded only once its multiplier has reached the penalty weight.
bool respects_budgets(const DualModel& model, const Evaluation& at, int satellites) {
  if (at.overshoot <= kFeasibilityTolerance) return true;
  for (int l = 0; l < satellites; ++l)
    if (model.local.point[l] > 0.9 * model.upper_bound[l]) return true;
  return false;
}

}  // namespace

void InteriorPoint::prepare(const Problem& problem) {
  const int most = 2 * (problem.satellites + problem.users);
  barrier_step_.reserve(most);
  for (auto* values : {&x_, &lower_, &upper_, &accepted_.point, &accepted_.gradient}) values->reserve(most);
  accepted_.curvature.reserve(most * most);
}

Report InteriorPoint::solve(DualModel& model, const Stopping& stopping, Solution& solution) {
  Report report;
  const auto end = [&](Outcome outcome) {
    report.outcome = outcome;
    return report;
  };
  solution.forget_beams();
  x_ = model.local.point;
  radius_ = tuning::kFirstTrustRadius;
  promised_ = 0;
  Evaluation at, accepted;
  while (report.iterations++ < stopping.most_iterations) {
    const DualModel::State state = model.evaluate(x_, at);
    if (state == DualModel::State::kStopped) return end(Outcome::kStopped);
    if (state == DualModel::State::kUnbounded && promised_ == 0) {
      if (!solution.has_beams()) solution.multipliers = model.multipliers();
      return end(Outcome::kUnbounded);
    }
    const double scale = at.scale();
    const double least_barrier = 0.1 * stopping.tolerance * scale / model.local.size();
    const double gained = state == DualModel::State::kUnbounded ? -kInfinity : at.dual - accepted.dual;
    const double noise = accepted.uncertainty + std::max(stopping.tolerance, 1e-11) * accepted.scale();
    if (promised_ > 0 && gained + noise < 0) {
      double longest = 0;
      for (int j = 0; j < accepted_.size(); ++j)
        longest =
            std::max(longest, std::abs(std::log((x_[j] + model.offset[j]) / (accepted_.point[j] + model.offset[j]))));
      radius_ = std::min(radius_, longest) / 3;
      if (radius_ > 1e-6 || state == DualModel::State::kUnbounded) {
        take_barrier_step(model, 0.1 * stopping.tolerance * accepted.scale() / model.local.size(), accepted.scale());
        continue;
      }
      radius_ = tuning::kFirstTrustRadius;
    }
    if (promised_ > 0)
      radius_ = std::clamp(gained + noise > promised_ / 2 ? 2 * radius_ : radius_ / 2, tuning::kLeastTrustRadius,
                           tuning::kMostTrustRadius);

    report.dual = at.dual - at.uncertainty;
    const bool meets_rates = at.shortfall <= kFeasibilityTolerance;
    const bool solved = meets_rates && at.objective - report.dual <= stopping.tolerance * scale &&
                        respects_budgets(model, at, size_of(solution.multipliers.budget));
    if (!solved && report.dual > stopping.cutoff) {
      if (!solution.has_beams()) model.record_multipliers(solution);
      return end(Outcome::kAboveCutoff);
    }
    const bool is_best = meets_rates && at.objective < std::min(solution.objective, stopping.cutoff);
    if (solved || (is_best && at.rounding < kMostRounding)) {
      model.record(at, solution);
      solution.gap = (at.objective - report.dual) / scale;
      report.primal_residual = std::max(at.overshoot, at.shortfall);
      report.dual_residual = largest_product(model) / scale;
    }
    if (solved) return end(Outcome::kSolved);
    accepted = at;
    model.accept();
    if (!step(model, least_barrier, scale)) return end(Outcome::kStopped);
  }
  report.iterations = stopping.most_iterations;
  return end(Outcome::kStalled);
}

bool InteriorPoint::step(DualModel& model, double least_barrier, double scale) {
  // While every constraint is slack and its multiplier is near zero, the central path is known without any curvature.
  bool all_slack = true;
  for (int j = 0; j < model.local.size(); ++j)
    all_slack &= model.local.gradient[j] < 0 && model.local.point[j] < 1e-4 * model.offset[j];
  if (all_slack) {
    for (int j = 0; j < model.local.size(); ++j) x_[j] = std::min(x_[j], -least_barrier / model.local.gradient[j]);
    promised_ = 0;
    return true;
  }
  if (!model.find_curvature()) return false;
  accepted_ = model.local;
  take_barrier_step(model, least_barrier, scale);
  return true;
}

void InteriorPoint::take_barrier_step(const DualModel& model, double least_barrier, double scale) {
  const int n = accepted_.size();
  const double growth = std::exp(radius_);
  lower_.resize(n);
  upper_.resize(n);
  for (int j = 0; j < n; ++j) {
    const double size = accepted_.point[j] + model.offset[j];
    lower_[j] = std::max(0.0, size / growth - model.offset[j]);
    upper_[j] = std::min(model.upper_bound[j], size * growth - model.offset[j]);
  }
  barrier_step_.solve(accepted_, lower_, upper_, least_barrier, scale, x_);
  promised_ = std::max(accepted_.gain(x_), least_barrier);
}

}  // namespace leofast
