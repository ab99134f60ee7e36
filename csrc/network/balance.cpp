#include "network/balance.hpp"

#include <functional>
#include <numeric>

namespace leofast::network {
namespace {

constexpr int kSweepsBeforeFocus = 6, kSweepsInFocus = 30;
constexpr double kLeastStiffness = 1e-5, kMostStiffness = 3;
// Once a user falls this short there will be no plan, and rough prices will do.
constexpr double kHopelessStrain = 2, kHopelessTolerance = 0.01;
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

void Balance::set_links(const Schedule& links) {
  const Problem& problem = *context_.problem;
  on_.clear();
  for (int u = 0; u < problem.users; ++u) {
    for (int link : problem.links_of(u))
      if (links[link]) on_.push_back(link);
    first_on_[u + 1] = size_of(on_);
    if (on(u).size() > 0) continue;
    prices.of(u, false) = prices.of(u, true) = 0;
    users[u].strain = users[u].rate_price = 0;
    streams_[u] = {};
  }
  leak_ = fleet_->leaks();
  std::fill(amplitude_.begin(), amplitude_.end(), 0);
  choose_anchors();
  focus_on_all();
  for (int first = 0; first < size_of(focus_users_); first += kLanes)
    serve(&focus_users_[first], std::min(kLanes, size_of(focus_users_) - first), 1e-3);
  for (int u : focus_users_)
    for (const bool kept : {false, true}) prices.of(u, kept) = streams_[u].next_price[kept];
}

// The receiver locks to the strongest link, which gives no less than the one presumed here.
void Balance::choose_anchors() {
  const Problem& problem = *context_.problem;
  for (int u = 0; u < problem.users; ++u) {
    double best[kSegments] = {-1, -1};
    for (int k : on(u)) {
      const Link& link = problem.links[on_[k]];
      const double reach = link.gain / (leak_[on_[k]] + prices.of(u, link.kept) * link.variance);
      for (int s = 0; s <= problem.is_early(link); ++s) {
        if (reach <= best[s]) continue;
        best[s] = reach;
        streams_[u].anchor[s] = on_[k];
      }
    }
  }
}

void Balance::focus_on_all() {
  focus_users_.clear();
  for (int u = 0; u < context_.problem->users; ++u)
    if (on(u).size() > 0) focus_users_.push_back(u);
  focus_satellites_.resize(context_.problem->satellites);
  std::iota(focus_satellites_.begin(), focus_satellites_.end(), 0);
}

// Narrows the iteration to the satellites of unsettled users, and all whom those serve. Returns false, and keeps the
// focus, if that would save little.
bool Balance::focus_on_unsettled() {
  const Problem& problem = *context_.problem;
  double worst = 0;
  for (int u : focus_users_) worst = std::max(worst, mismatch(u));
  const double notable = std::max(tolerance_ / 4, 1e-2 * worst);
  std::vector<char> is_busy(problem.satellites);
  for (int l : focus_satellites_) is_busy[l] = satellites_[l].mismatch > notable;
  for (int u : focus_users_)
    if (mismatch(u) > notable)
      for (int k : on(u)) is_busy[problem.links[on_[k]].satellite] = true;
  if (3 * std::count(is_busy.begin(), is_busy.end(), true) > problem.satellites) return false;
  const auto keep = [](std::vector<int>& items, const auto& test) {
    items.erase(std::remove_if(items.begin(), items.end(), std::not_fn(test)), items.end());
  };
  keep(focus_satellites_, [&](int l) { return is_busy[l]; });
  keep(focus_users_, [&](int u) {
    return std::any_of(&on_[on(u).first], on_.data() + on(u).last,
                       [&](int link) { return is_busy[problem.links[link].satellite]; });
  });
  return true;
}

bool Balance::settle(double margin, int most_sweeps) {
  margin_ = margin;
  for (int l = 0; l < size_of(satellites_); ++l) satellites_[l].centre = std::log1p(prices.budget[l]);
  anderson_.restart();
  bool is_settled = sweep();
  for (int done = 1; !is_settled && done < most_sweeps && !context_.control->stopped(); ++done) {
    if (done % kSweepsBeforeFocus == 2 && focus_on_unsettled()) {
      anderson_.restart();
      for (int local = 0; local < kSweepsInFocus && !is_settled && !context_.control->stopped(); ++local) {
        advance();
        is_settled = sweep();
      }
      anderson_.restart();
      focus_on_all();
    } else {
      advance();
    }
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
  const int satellites = size_of(focus_satellites_), count = size_of(focus_users_);
  context_.share_out(satellites, kSatellitesPerRun,
                     [&](int k, int member) { price_leaks(focus_satellites_[k], member); });
  context_.share_out(batches_of(count), kUsersPerRun / kLanes, [&](int batch, int) {
    serve(&focus_users_[batch * kLanes], std::min(kLanes, count - batch * kLanes), margin_);
  });
  context_.share_out(satellites, kSatellitesPerRun, [&](int k, int member) { spread(focus_satellites_[k], member); });
  if (!context_.share_out(count, kUsersPerRun, [&](int k, int) { listen(focus_users_[k]); })) return false;
  const auto users_all = [&](const auto& test) { return std::all_of(focus_users_.begin(), focus_users_.end(), test); };
  tolerance_ = users_all([&](int u) { return users[u].strain < kHopelessStrain; })
                   ? margin_
                   : std::max(margin_, kHopelessTolerance);
  return users_all([&](int u) { return mismatch(u) < tolerance_; }) &&
         std::all_of(focus_satellites_.begin(), focus_satellites_.end(),
                     [&](int l) { return satellites_[l].mismatch < tolerance_ / 2; });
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
  for (int u : focus_users_) {
    for (int s = 0; s < segments; ++s) {
      point_.insert(point_.end(), {log_of(prices.of(u, s)), log_of(users[u].noise[s])});
      image_.insert(image_.end(), {log_of(streams_[u].next_price[s]), log_of(streams_[u].next_noise[s])});
    }
  }
  for (int l : focus_satellites_) {
    point_.push_back(std::log1p(prices.budget[l]));
    image_.push_back(satellites_[l].next_level);
  }
  anderson_.advance(point_, image_);
  const double* next = point_.data();
  for (int u : focus_users_) {
    for (int s = 0; s < segments; ++s) {
      prices.of(u, s) = std::exp(*next++);
      users[u].noise[s] = std::exp(std::max(*next++, 0.0));
    }
    prices.of(u, true) = std::max(prices.of(u, false), prices.of(u, segments == 2));
  }
  for (int l : focus_satellites_) {
    const double level = satellites_[l].next_level > 0 ? *next : 0;
    prices.budget[l] = std::clamp(std::expm1(level), 0.0, ceilings_->budget[l]);
    ++next;
  }
}

void Balance::adapt_stiffness() {
  for (int l = 0; l < size_of(satellites_); ++l) {
    Satellite& own = satellites_[l];
    const double move = std::log1p(prices.budget[l]) - own.centre;
    own.held_back = own.stiffness * std::abs(move);
    if (std::abs(move) > 0.3 * std::abs(own.last_move) && own.last_move != 0)
      own.stiffness =
          std::clamp(own.stiffness * (move * own.last_move < 0 ? 3 : 0.25), kLeastStiffness, kMostStiffness);
    own.last_move = move;
  }
}

bool Balance::are_budgets_settled() const {
  return std::all_of(satellites_.begin(), satellites_.end(),
                     [&](const Satellite& own) { return own.held_back < tolerance_ / 2; });
}

Balance::Totals Balance::totals() const {
  const Problem& problem = *context_.problem;
  Totals totals = {0, 0, true};
  for (int k = 0; k < size_of(fleet_->aims()); ++k) {
    const Aim& aim = *fleet_->aims()[k];
    for (int beam = 0; beam < size_of(aim.slots); ++beam) {
      const double amplitude = amplitude_[problem.link_at(k / 2, aim.slots[beam])];
      totals.cost += problem.power_cost(k % 2) * amplitude * amplitude * aim.power[beam];
    }
  }
  for (int l = 0; l < problem.satellites; ++l) {
    if (satellites_[l].load <= problem.budget[l]) continue;
    totals.penalty += prices.budget[l] * (satellites_[l].load - problem.budget[l]);
    totals.is_feasible = false;
  }
  for (int u : focus_users_) {
    if (users[u].strain > 1)
      totals.penalty += users[u].noise[0] * ceilings_->interference[u] * std::log(users[u].strain);
    totals.is_feasible &= users[u].strain <= 1;
    for (int s = 0; s < kSegments; ++s) {
      const double unforeseen = streams_[u].next_noise[s] - users[u].noise[s] * (1 + margin_);
      if (!(unforeseen <= 0)) totals.penalty += prices.of(u, s) * unforeseen;
      totals.is_feasible &= unforeseen <= 0;
    }
  }
  totals.is_feasible &= totals.cost < kInfinity;
  return totals;
}

}  // namespace leofast::network
