#include "network/balance.hpp"

#include <utility>

namespace leofast::network {
namespace {

constexpr double kMostLog = 200;  // keeps products of prices and noise within a double

}  // namespace

void Balance::prepare(const Context& context, const Fleet& fleet, const Ceilings& ceilings) {
  context_ = context;
  fleet_ = &fleet;
  ceilings_ = &ceilings;
  const Problem& problem = *context.problem;
  prices.reset(problem);
  users.assign(problem.users, {});
  streams_.assign(problem.users, {});
  satellites_.assign(problem.satellites, {});
  first_on_.assign(problem.users + 1, 0);
  for (auto* values : {&amplitude_, &portion_}) values->assign(problem.links.size(), 0);
  heard_.assign(kSegments * problem.listener.size(), 0);
  scratch_.resize(context.workers->size());
}

void Balance::set_links(const Schedule& links, const Anchors& anchors) {
  const Problem& problem = *context_.problem;
  on_.clear();
  served_.clear();
  stiffness_ = tuning::kFirstProximalWeight;
  for (Satellite& own : satellites_) own.last_step = own.excess = 0;
  for (int u = 0; u < problem.users; ++u) {
    for (int link : problem.links_of(u))
      if (links[link]) on_.push_back(link);
    first_on_[u + 1] = size_of(on_);
    if (on(u).size() > 0) {
      served_.push_back(u);
      continue;
    }
    prices.of(u, false) = prices.of(u, true) = 0;
    users[u].strain = users[u].rate_price = 0;
    streams_[u] = {};
  }
  leak_ = fleet_->leaks();
  std::fill(amplitude_.begin(), amplitude_.end(), 0);
  choose_anchors(anchors);
  for (int first = 0; first < size_of(served_); first += kLanes)
    serve(&served_[first], std::min(kLanes, size_of(served_) - first), 1e-3);
  for (int u : served_)
    for (const bool kept : {false, true}) prices.of(u, kept) = streams_[u].next_price[kept];
}

// The receiver locks to its strongest link, which gives it no less than the anchor that is presumed here.
bool Balance::choose_anchors(const Anchors& given) {
  const Problem& problem = *context_.problem;
  const Anchors before = anchors();
  std::vector<int> undecided;
  for (int u = 0; u < problem.users; ++u) {
    int* anchor = streams_[u].anchor;
    double best[kSegments] = {-1, -1};
    for (int k : on(u)) {
      const Link& link = problem.links[on_[k]];
      const double reach = link.gain / (leak_[on_[k]] + prices.of(u, link.kept) * link.variance);
      for (int s = 0; s <= problem.is_early(link); ++s) {
        if (reach <= best[s]) continue;
        best[s] = reach;
        anchor[s] = on_[k];
      }
    }
    if (!given.empty() && given[u] != kNoLink)
      std::fill_n(anchor, 1 + problem.is_early(problem.links[given[u]]), given[u]);
    else if (best[1] >= 0 && anchor[0] != anchor[1] && problem.coherence < 1)
      undecided.push_back(u);
  }
  for (int first = 0; first < size_of(undecided); first += kLanes)
    prefer_kept_anchors(&undecided[first], std::min(kLanes, size_of(undecided) - first));
  return anchors() != before;
}

// These users' best link is new. If it is the anchor of the main segment, the kept link that serves the handover
// segment turns partly into noise there. So it may be cheaper to stay locked to the kept link throughout.
void Balance::prefer_kept_anchors(const int* batch, int count) {
  Vec rate, noise[kSegments];
  for (int lane = 0; lane < kLanes; ++lane) {
    const int u = batch[std::min(lane, count - 1)];
    lanes(rate)[lane] = context_.problem->rate[u];
    for (int s = 0; s < kSegments; ++s)
      lanes(noise[s])[lane] = std::max(users[u].noise[s] - streams_[u].own_noise[s], 1.0);
  }
  const auto costs = [&] {
    return signal_cost(reach_of(batch, count), rate, context_.problem->share, noise, 1e-3).cost;
  };
  const Vec on_new_link = costs();
  int new_link[kLanes];
  for (int lane = 0; lane < count; ++lane)
    new_link[lane] = std::exchange(streams_[batch[lane]].anchor[0], streams_[batch[lane]].anchor[1]);
  const Vec on_kept_link = costs();
  for (int lane = 0; lane < count; ++lane)
    if (lanes(on_new_link)[lane] < lanes(on_kept_link)[lane]) streams_[batch[lane]].anchor[0] = new_link[lane];
}

Anchors Balance::anchors() const {
  Anchors anchors(streams_.size(), kNoLink);
  for (int u = 0; u < size_of(streams_) && context_.problem->coherence < 1; ++u) anchors[u] = streams_[u].anchor[0];
  return anchors;
}

bool Balance::settle(double margin, int most_sweeps) {
  margin_ = margin;
  for (int l = 0; l < size_of(satellites_); ++l) satellites_[l].centre = std::log1p(prices.budget[l]);
  anderson_.restart();
  bool is_settled = sweep();
  for (int done = 1; !is_settled && done < most_sweeps && !context_.control->stopped(); ++done) {
    advance();
    is_settled = sweep();
  }
  adapt_stiffness();
  // What those without a link would hear tells what admitting them would cost.
  for (int u = 0; u < size_of(users); ++u) {
    if (on(u).size() > 0) continue;
    listen(u);
    std::copy_n(streams_[u].next_noise, kSegments, users[u].noise);
  }
  return is_settled;
}

// From the prices and the noise to the beams, and on to the next prices and noise. Returns whether those agree.
bool Balance::sweep() {
  const int satellites = size_of(satellites_), count = size_of(served_);
  context_.progress->work += size_of(context_.problem->listener);
  context_.share_out(satellites, kSatellitesPerRun, [&](int l, int member) { price_leaks(l, member); });
  context_.share_out(batches_of(count), kUsersPerRun / kLanes, [&](int batch, int) {
    serve(&served_[batch * kLanes], std::min(kLanes, count - batch * kLanes), margin_);
  });
  context_.share_out(satellites, kSatellitesPerRun, [&](int l, int member) { spread(l, member); });
  if (!context_.share_out(count, kUsersPerRun, [&](int k, int) { listen(served_[k]); })) return false;
  const auto users_all = [&](const auto& test) { return std::all_of(served_.begin(), served_.end(), test); };
  tolerance_ = users_all([&](int u) { return users[u].strain < tuning::kHopelessPenaltyRatio; })
                   ? margin_
                   : std::max(margin_, tuning::kHopelessTolerance);
  return users_all([&](int u) { return mismatch(u) < tolerance_; }) &&
         std::all_of(satellites_.begin(), satellites_.end(),
                     [&](const Satellite& own) { return own.mismatch < tolerance_ / 2; });
}

// Prices need less care than noise, as an error in them costs only its square.
double Balance::mismatch(int user) const {
  const Stream& stream = streams_[user];
  double worst = std::abs(stream.next_price[true] / prices.of(user, true) - 1) / 10;
  for (int s = 0; s < kSegments; ++s)
    worst = std::max(worst, std::abs(stream.next_noise[s] / users[user].noise[s] - 1));
  return std::isnan(worst) ? kInfinity : worst;
}

// One accelerated step, in logarithms: prices and noise span many decades, and must stay positive.
void Balance::advance() {
  const int segments = 1 + context_.problem->two_segments;
  const auto log_of = [](double value) {
    return value > 0 ? std::clamp(std::log(value), -kMostLog, kMostLog) : -kMostLog;
  };
  point_.clear();
  image_.clear();
  for (int u : served_) {
    for (int s = 0; s < segments; ++s) {
      point_.insert(point_.end(), {log_of(prices.of(u, s)), log_of(users[u].noise[s])});
      image_.insert(image_.end(), {log_of(streams_[u].next_price[s]), log_of(streams_[u].next_noise[s])});
    }
  }
  for (int l = 0; l < size_of(satellites_); ++l) {
    point_.push_back(std::log1p(prices.budget[l]));
    image_.push_back(satellites_[l].next_level);
  }
  anderson_.advance(point_, image_);
  const double* next = point_.data();
  for (int u : served_) {
    for (int s = 0; s < segments; ++s) {
      prices.of(u, s) = std::exp(*next++);
      users[u].noise[s] = std::exp(std::max(*next++, 0.0));
    }
    prices.of(u, true) = std::max(prices.of(u, false), prices.of(u, segments == 2));
  }
  for (int l = 0; l < size_of(satellites_); ++l) {
    const double level = satellites_[l].next_level > 0 ? *next : 0;
    prices.budget[l] = std::clamp(std::expm1(level), 0.0, ceilings_->budget[l]);
    ++next;
  }
}

// The Barzilai-Borwein rule: the weight follows how much the excesses fell for the last step of the multipliers.
void Balance::adapt_stiffness() {
  double step_squared = 0, step_times_fall = 0, fall_squared = 0;
  for (int l = 0; l < size_of(satellites_); ++l) {
    Satellite& own = satellites_[l];
    const double step = std::log1p(prices.budget[l]) - own.centre, fall = own.excess - stiffness_ * step;
    if (prices.budget[l] > 0 && prices.budget[l] < ceilings_->budget[l]) {
      step_squared += own.last_step * own.last_step;
      step_times_fall += own.last_step * fall;
      fall_squared += fall * fall;
    }
    own.excess = stiffness_ * step;
    own.last_step = step;
  }
  if (step_squared == 0) return;
  const double curvature = step_times_fall > 0 ? fall_squared / step_times_fall : 0;
  stiffness_ = std::clamp(curvature, tuning::kProximalFall * stiffness_, tuning::kProximalRise * stiffness_);
  stiffness_ = std::clamp(stiffness_, tuning::kLeastProximalWeight, tuning::kMostProximalWeight);
}

bool Balance::are_budgets_settled() const {
  return std::all_of(satellites_.begin(), satellites_.end(),
                     [&](const Satellite& own) { return std::abs(own.excess) < tolerance_ / 2; });
}

Balance::Totals Balance::totals() const {
  const Problem& problem = *context_.problem;
  Totals totals;
  for (int k = 0; k < size_of(fleet_->aims()); ++k) {
    const Aim& aim = *fleet_->aims()[k];
    for (int beam = 0; beam < size_of(aim.slots); ++beam) {
      const double amplitude = amplitude_[problem.link_at(k / 2, aim.slots[beam])];
      totals.cost += problem.power_cost(k % 2) * amplitude * amplitude * aim.power[beam];
    }
  }
  totals.is_feasible = totals.cost < kInfinity;
  double priced_noise = 0;
  for (int u : served_) {
    if (users[u].strain > 1)
      totals.penalty += users[u].noise[0] * ceilings_->interference[u] * std::log(users[u].strain);
    totals.is_feasible &= users[u].strain <= 1;
    priced_noise += prices.of(u, true) * users[u].noise[0];
    for (int s = 0; s < kSegments; ++s) {
      const double unforeseen = streams_[u].next_noise[s] - users[u].noise[s] * (1 + margin_);
      if (!(unforeseen <= 0)) totals.penalty += prices.of(u, s) * unforeseen;
      totals.is_feasible &= unforeseen <= 0;
    }
  }
  const double with_shortfalls = totals.cost + totals.penalty;
  double priced_power = 0, priced_excess = 0, worst_excess = 0;
  for (int l = 0; l < problem.satellites; ++l) {
    const double excess = satellites_[l].load - problem.budget[l];
    priced_power += (1 + prices.budget[l]) * satellites_[l].load;
    priced_excess += prices.budget[l] * excess;
    if (excess <= 0) continue;
    worst_excess = std::max(worst_excess, excess / problem.budget[l]);
    totals.penalty += ceilings_->budget[l] * excess;
    totals.is_feasible = false;
  }
  totals.lagrangian = with_shortfalls + priced_excess - margin_ * priced_noise;
  // Interference amplifies the power that the margin adds, by the ratio of priced noise to priced power.
  totals.is_near_miss =
      priced_excess > 0 && worst_excess < tuning::kMarginsInNearMiss * margin_ * (1 + priced_noise / priced_power);
  return totals;
}

}  // namespace leofast::network
