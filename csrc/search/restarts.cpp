#include "search/restarts.hpp"

namespace leofast {

void Restarts::prepare(const Context& context, Incumbent& incumbent, Market& market, Descent& descent) {
  context_ = context;
  incumbent_ = &incumbent;
  market_ = &market;
  descent_ = &descent;
  at_.reset(*context.problem);
  schedule_.resize(context.problem->users);
}

void Restarts::run(bool prices_misled) {
  if (!stage::restarts.is_on()) return;
  Incumbent& incumbent = *incumbent_;
  const bool prices_are_trusted =
      incumbent.has_plan() && !prices_misled && nonlinearity() <= tuning::kTrustedNonlinearity;
  if (prices_are_trusted || !incumbent.leader().has_beams() || incumbent.is_weakly_coupled()) return;
  random_state_ = incumbent.schedules_seen();
  const double work_limit = most_work();
  for (int restart = 0, idle = 0, most_idle = 1; idle < most_idle; ++restart) {
    if (incumbent.effort.work >= work_limit || !incumbent.may_try()) return;
    at_.start_from(incumbent.leader());
    if (restart > 0) shake_prices();
    if (!market_->open(at_.prices, at_.noise, incumbent.fees(), incumbent.leader().links)) return;
    market_->clear();
    incumbent.effort.work += 2 * tuning::kPricingWork;
    if (restart == 0) most_idle = patience();
    ++idle;
    if (most_idle == 0 || !market_->round(schedule_) || !incumbent.is_new(schedule_)) continue;
    const Solution& champion = incumbent.set_leader_aside();
    if (incumbent.try_schedule(schedule_, champion)) descent_->run();
    if (incumbent.keep_better_leader(tuning::kLeastGain * champion.objective)) idle = 0;
  }
}

// The mean square of SINR / (1 + SINR): 0 where power is linear in the rate, and near 1 where beams must null each
// other.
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

// How many restarts in a row may fail, by what the market at the leader's own prices promises to save.
int Restarts::patience() const {
  double promise = -market_->simplex().objective();
  for (int u = 0; u < context_.problem->users; ++u) promise += market_->pool().offers(u)[0].cost;
  const double restarts = promise / (tuning::kPromisePerRestart * incumbent_->leader().objective);
  return static_cast<int>(std::max(incumbent_->has_plan() ? 0.0 : tuning::kLeastIdleRestarts,
                                   std::min(tuning::kMostIdleRestarts, restarts)));
}

void Restarts::shake_prices() {
  for (double& price : at_.prices.budget)
    price = std::max(std::pow(1 + price, tuning::kBudgetFlattening) * random_factor() - 1, 0.0);
  for (double& price : at_.prices.interference) price *= random_factor() * random_factor();
}

double Restarts::random_factor() {
  random_state_ = random_state_ * 6364136223846793005ULL + 1442695040888963407ULL;
  return std::exp(tuning::kPerturbation * (static_cast<double>(random_state_ >> 11) * 0x1p-52 - 1));
}

}  // namespace leofast
