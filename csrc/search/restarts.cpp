#include "search/restarts.hpp"

namespace leofast {

void Restarts::prepare(const Context& context, Incumbent& incumbent, LinkAssignment& assignment,
                       LocalSearch& local_search) {
  context_ = context;
  incumbent_ = &incumbent;
  assignment_ = &assignment;
  local_search_ = &local_search;
  at_.reset(*context.problem);
  schedule_.resize(context.problem->users);
}

void Restarts::run(bool multipliers_misled) {
  if (!stage::restarts.is_on()) return;
  Incumbent& incumbent = *incumbent_;
  const bool multipliers_are_trusted =
      incumbent.has_plan() && !multipliers_misled && nonlinearity() <= tuning::kTrustedNonlinearity;
  if (multipliers_are_trusted || !incumbent.current().has_beams() || incumbent.is_weakly_coupled()) return;
  random_state_ = incumbent.schedules_seen();
  const double work_limit = most_work();
  for (int restart = 0, idle = 0, most_idle = 1; idle < most_idle; ++restart) {
    if (incumbent.effort.work >= work_limit || !incumbent.may_try()) return;
    at_.start_from(incumbent.current());
    if (restart > 0) perturb_multipliers();
    if (!assignment_->start_at(at_.multipliers, at_.noise, incumbent.fees(), incumbent.current().links)) return;
    assignment_->generate_columns();
    incumbent.effort.work += 2 * tuning::kPricingWork;
    if (restart == 0) most_idle = patience();
    ++idle;
    if (most_idle == 0 || !assignment_->round(schedule_) || !incumbent.is_new(schedule_)) continue;
    const Solution& best_so_far = incumbent.set_current_aside();
    if (incumbent.try_schedule(schedule_, best_so_far)) local_search_->run();
    if (incumbent.keep_better_of_both(tuning::kLeastGain * best_so_far.objective)) idle = 0;
  }
}

// Returns the mean square of SINR / (1 + SINR). It is 0 where power is linear in the rate, and near 1 where each beam
// must null the other users.
double Restarts::nonlinearity() const {
  double sum = 0;
  for (double rate : context_.problem->rate) sum += std::expm1(-rate) * std::expm1(-rate);
  return sum / context_.problem->users;
}

double Restarts::most_work() const {
  const double smallness = std::clamp(tuning::kRestartUsers / context_.problem->users, 0.5, 2.0);
  return tuning::kRestartWork * smallness * smallness *
         (1 + tuning::kWorkPerNonlinearity * std::min(nonlinearity(), tuning::kMostNonlinearity)) *
         (incumbent_->has_plan() ? 1 : tuning::kWorkWithoutPlan);
}

// Returns how many restarts in a row may fail. It is more if the master problem promises a larger saving.
int Restarts::patience() const {
  double promise = -assignment_->master().objective();
  for (int u = 0; u < context_.problem->users; ++u) promise += assignment_->pool().columns(u)[0].cost;
  const double restarts = promise / (tuning::kPromisePerRestart * incumbent_->current().objective);
  return static_cast<int>(std::max(incumbent_->has_plan() ? 0.0 : tuning::kLeastIdleRestarts,
                                   std::min(tuning::kMostIdleRestarts, restarts)));
}

void Restarts::perturb_multipliers() {
  for (double& multiplier : at_.multipliers.budget)
    multiplier = std::max(std::pow(1 + multiplier, tuning::kBudgetFlattening) * random_factor() - 1, 0.0);
  for (double& multiplier : at_.multipliers.interference) multiplier *= random_factor() * random_factor();
}

double Restarts::random_factor() {
  random_state_ = random_state_ * 6364136223846793005ULL + 1442695040888963407ULL;
  return std::exp(tuning::kPerturbation * (static_cast<double>(random_state_ >> 11) * 0x1p-52 - 1));
}

}  // namespace leofast
