#include "search/bound.hpp"
#ifdef TRACE
#include <cstdio>
#include <cstdlib>
#endif

namespace leofast {
namespace {

constexpr double kRounding = 1e-9;      // given up, relative to the terms' size, to cover rounding
constexpr double kProofPrice = 1e4;     // budget prices at which the cost of power no longer matters
constexpr double kCloseEnough = 0.012;  // a gap at which more passes are not worth their time

// The most that a user can hear from these satellites, with powers p within the budgets and `most_power` in all:
// (sum_l a_l sqrt(p_l))^2. Any price on the total power gives a valid limit; the best one is sought.
double most_heard(const Problem& problem, SatelliteSet senders, int user, double most_power) {
  double amplitude[kMaxSatellites], all_at_budget = 0;
  for (int l : senders) {
    amplitude[l] = std::sqrt(problem.gain(l, user) + problem.variance[problem.pair(l, user)]);
    all_at_budget += amplitude[l] * std::sqrt(problem.budget[l]);
  }
  double least = problem.most_radiated < kInfinity ? all_at_budget : kInfinity;
  SatelliteSet free = senders;
  double left = most_power;
  for (bool saturated = true; saturated && left > 0 && left < kInfinity;) {
    double squares = 0;
    for (int l : free) squares += amplitude[l] * amplitude[l];
    if (squares == 0) break;
    least = std::min(least, [&] {
      const double price = std::sqrt(squares / left) / 2;
      double limit = price * most_power;
      for (int l : senders) {
        const double root = std::min(amplitude[l] / (2 * price), std::sqrt(problem.budget[l]));
        limit += root * (amplitude[l] - price * root);
      }
      return limit;
    }());
    const double level = left / squares;
    saturated = false;
    for (int l : free) {
      if (level * amplitude[l] * amplitude[l] <= problem.budget[l]) continue;
      free = free.without(l);
      left -= problem.budget[l];
      saturated = true;
    }
  }
  return least * least;
}

}  // namespace

void Bound::prepare(const Context& context, Market& market, Streams& streams) {
  context_ = context;
  market_ = &market;
  streams_ = &streams;
  const Problem& problem = *context.problem;
  prices_.reset(problem);
  fees_.resize(problem.users * problem.satellites);
  for (int corner = 0; corner < kCorners; ++corner) {
    corner_noise_[corner].assign(kSegments * problem.users, 1);
    tangents_[corner].resize(problem.users);
  }
  next_interference_prices_.resize(kSegments * problem.users);
  for (auto* values : {&load_, &step_, &last_excess_}) values->resize(problem.satellites);
  amounts_.resize(problem.users);
  reach_before_.resize(problem.users);
  layer_.resize(problem.users);
}

double Bound::unhindered() const {
  const Problem& problem = *context_.problem;
  double bound = 0;
  for (int u = 0; u < problem.users; ++u) {
    // The rate is concave in the SINR, so its mean over the frame must reach the SINR of the rate itself.
    double gain = 0;
    for (int l : problem.usable[u]) gain += problem.gain(l, u);
    bound += std::expm1(problem.rate[u]) / gain + (problem.kept[u].empty() ? problem.handover : 0);
  }
  return bound * (1 - kRounding);
}

void Bound::limit_interference(double most_radiated) {
  const Problem& problem = *context_.problem;
  SatelliteSet senders[kSegments];
  for (int u = 0; u < problem.users; ++u) {
    senders[0] = senders[0] | problem.usable[u];
    senders[1] = senders[1] | problem.early(u);
  }
  bool any_new = false;
  for (int u = 0; u < problem.users; ++u) any_new |= problem.usable[u] != problem.kept[u];
  const double most_power[kSegments] = {most_radiated / problem.power_cost(!any_new), most_radiated};
  for (int s = 0; s < kSegments; ++s) {
    for (int u = 0; u < problem.users; ++u) {
      const double most = 1 + std::max(most_heard(problem, senders[s], u, most_power[s]), 1e-3);
      for (int corner = 0; corner < kCorners; ++corner)
        corner_noise_[corner][s * problem.users + u] = corner >> s & 1 ? most : 1;
    }
  }
}

// The least that this user's term of the Lagrangian can be. Also sets its next interference prices: the highest at
// which hearing more interference, and being paid for it, does not undercut hearing none.
double Bound::certify_user(int user, double& base_cost) {
  const int users = context_.problem->users;
  const double span[kSegments] = {corner_noise_[3][user] - 1, corner_noise_[3][users + user] - 1};
  double least = kInfinity, rise[kCorners] = {0, 0, 0, kInfinity};
  for (int corner = 0; corner < corner_count(); ++corner) {
    double rebate = 0;
    for (int s = 0; s < kSegments; ++s)
      if (corner >> s & 1) rebate += prices_.interference[s * users + user] * span[s];
    const Market::Bracket cost = market_->bracket(user, corner_noise_[corner], tangents_[corner][user], least + rebate);
    least = std::min(least, cost.lower - rebate - kRounding * (std::abs(cost.lower) + rebate));
    if (corner == 0) base_cost = cost.lower;
    rise[corner] = std::max((cost.lower < least + rebate ? cost.lower : cost.upper) - base_cost, 0.0);
    if (!std::isfinite(rise[corner]) || rise[corner] > 1e190) rise[corner] = 0;
  }
  const double shrink = rise[1] + rise[2] > rise[3] ? rise[3] / (rise[1] + rise[2]) : 1;
  for (int s = 0; s < kSegments; ++s) next_interference_prices_[s * users + user] = shrink * rise[1 + s] / span[s];
  return std::isnan(least) ? -kInfinity : least;
}

// Sets `value_` to the bound at the present prices. Returns false if it was stopped.
bool Bound::run_pass(const Schedule& start, bool with_clearing) {
  const Problem& problem = *context_.problem;
  if (!market_->open(prices_, corner_noise_[0], fees_, start)) return false;
  if (with_clearing) market_->clear(true);
  if (context_.control->stopped()) return false;
  for (int corner = 0; corner < corner_count(); ++corner)
    market_->find_tangents(corner_noise_[corner], tangents_[corner]);
  budget_value_ = 0;
  for (int l = 0; l < problem.satellites; ++l) budget_value_ += prices_.budget[l] * problem.budget[l];
  value_ = -(1 + kRounding) * (budget_value_ + market_->capacity_value());
  double base = value_;
  for (int u = 0; u < problem.users; ++u) {
    if (context_.control->should_stop()) return false;
    double base_cost = 0;
    value_ += certify_user(u, base_cost);
    base += base_cost;
  }
#ifdef TRACE
  if (getenv("BTRACE")) {
    int n = 0;
    for (int u = 0; u < problem.users; ++u) n += market_->pool().count(u);
    fprintf(stderr, "pass %.1f base %.1f ratio %.4f %.4f sets %d imax %.1f q %.0f nu", value_ * problem.unit_w,
            base * problem.unit_w, value_ / budget_value_, base / budget_value_, n, corner_noise_[1][0],
            prices_.interference[0] * problem.unit_w);
    for (double v : prices_.budget) fprintf(stderr, " %.3g", v);
    fprintf(stderr, "\n");
  }
#endif
  return true;
}

// The satellites' loads in the relaxation's solution, which mixes a few sets for some users.
void Bound::measure_loads() {
  const Problem& problem = *context_.problem;
  std::fill(load_.begin(), load_.end(), 0);
  for (int depth = 0; depth < 3; ++depth) {
    int seen[kMaxUsers];
    std::fill_n(seen, problem.users, 0);
    std::fill(amounts_.begin(), amounts_.end(), 0);
    bool any = false;
    for (const Simplex::Choice& choice : market_->simplex().basis()) {
      if (choice.user < 0 || choice.amount < 1e-3 || seen[choice.user]++ != depth) continue;
      layer_[choice.user] = market_->pool().offers(choice.user)[choice.offer].links;
      amounts_[choice.user] = choice.amount;
      any = true;
    }
    if (!any) return;
    streams_->set_links(layer_, nullptr);
    if (!streams_->solve(prices_, {corner_noise_[0].data(), nullptr})) return;
    for (int u = 0; u < problem.users; ++u)
      for (int l : layer_[u]) load_[l] += amounts_[u] * streams_->effects().power[problem.pair(l, u)];
  }
}

double Bound::all_links_reach(int user) const {
  const Problem& problem = *context_.problem;
  double reach = 0;
  for (int l : problem.usable[user]) reach += problem.gain(l, user) / (problem.power_cost(l, user) + prices_.budget[l]);
  return reach;
}

// A subgradient step in the logarithm of each satellite's cost of power, shortened whenever it turns round.
void Bound::adjust_budget_prices() {
  const Problem& problem = *context_.problem;
  for (int u = 0; u < problem.users; ++u) reach_before_[u] = all_links_reach(u);
  for (int l = 0; l < problem.satellites; ++l) {
    const double excess = std::clamp(std::log(load_[l] / problem.budget[l]), -1.0, 1.0);
    if (std::isnan(excess)) continue;
    step_[l] = excess * last_excess_[l] < 0 ? step_[l] * 0.5 : std::min(step_[l] * 1.2, 1.0);
    last_excess_[l] = excess;
    prices_.budget[l] = std::max((1 + prices_.budget[l]) * std::exp(step_[l] * excess) - 1, 0.0);
  }
  for (int u = 0; u < problem.users; ++u) {
    // Too high an interference price costs far more than too low a one, so stay clear of the estimate.
    const double change = reach_before_[u] / all_links_reach(u);
    for (int k = u; k < kSegments * problem.users; k += problem.users)
      next_interference_prices_[k] *= change * std::exp(-0.2 * std::abs(std::log(change)));
  }
}

double Bound::below(const Solution& plan, double known_cost, int most_passes) {
  const Problem& problem = *context_.problem;
  double forced_handovers = 0;
  for (int u = 0; u < problem.users; ++u) {
    forced_handovers += problem.kept[u].empty() ? problem.handover : 0;
    for (int l = 0; l < problem.satellites; ++l)
      fees_[u * problem.satellites + l] = problem.kept[u].has(l) ? 0 : problem.handover;
  }
  limit_interference(known_cost * (1 + kRounding) - forced_handovers);
  prices_.reset(problem);
  bool budgets_bind = false;
  for (int l = 0; l < problem.satellites; ++l) {
    if (plan.prices.budget[l] < 1e-3) continue;
    prices_.budget[l] = 0.3 * plan.prices.budget[l];  // the relaxation needs less power than the plan
    budgets_bind = true;
  }
  std::fill(step_.begin(), step_.end(), 0.6);
  std::fill(last_excess_.begin(), last_excess_.end(), 0);
  layer_ = plan.links;
  double best = -kInfinity;
  for (int pass = 0, slow = 0; pass < most_passes && run_pass(plan.links, pass > 0 || budgets_bind); ++pass) {
    slow = value_ - best < 0.03 * (known_cost - value_) ? slow + 1 : 0;
    best = std::max(best, value_);
    if ((pass > 0 && best > (1 - kCloseEnough) * known_cost) || slow > (budgets_bind ? 1 : 0)) break;
    if (budgets_bind) {
      measure_loads();
      adjust_budget_prices();
    }
    prices_.interference = next_interference_prices_;
  }
  return std::min(best, known_cost);
}

bool Bound::proves_infeasible(const Solution& miss, int most_passes) {
  const Problem& problem = *context_.problem;
  if (!(problem.most_radiated < kInfinity)) return false;
  std::fill(fees_.begin(), fees_.end(), 0);
  limit_interference(kInfinity);
  prices_.reset(problem);
  double most_budget = 0;
  for (int l = 0; l < problem.satellites; ++l) most_budget = std::max(most_budget, problem.budget[l]);
  for (int l = 0; l < problem.satellites; ++l)
    prices_.budget[l] =
        kProofPrice * std::sqrt(std::min(1 + miss.prices.budget[l], 4.0)) * most_budget / problem.budget[l];
  market_->forget_capacity_prices();
  std::fill(step_.begin(), step_.end(), 0.6);
  std::fill(last_excess_.begin(), last_excess_.end(), 0);
  layer_ = miss.links;
  double best = -kInfinity;
  for (int pass = 0, slow = 0; pass < most_passes && run_pass(miss.links, true); ++pass) {
    if (value_ > problem.most_radiated) return true;
    const double margin = value_ / budget_value_;  // what the users need beyond the budgets, at these prices
    slow = margin - best < -0.05 * margin ? slow + 1 : 0;
    best = std::max(best, margin);
    if (slow > 5) break;
    measure_loads();
    adjust_budget_prices();
    prices_.interference = next_interference_prices_;
  }
  return false;
}

}  // namespace leofast
