#include "network/balance.hpp"

#include <functional>
#include <numeric>

namespace leofast::network {
namespace {

constexpr int kSweepsBeforeFocus = 6, kSweepsInFocus = 30;
constexpr double kLeastElasticity = 0.3;  // of a load by its price, as far as one step trusts it
constexpr double kLeastStiffness = 1e-5, kMostStiffness = 3;
// Once a user falls this short there will be no plan, and rough prices will do.
constexpr double kHopelessStrain = 2, kHopelessTolerance = 0.01;
constexpr double kMostLog = 200;  // keeps products of prices and noise within a double

Row widened(const float* values) {
  Row row;
  for (int k = 0; k < kStrip; ++k) row[k] = values[k];
  return row;
}

double sum_of(const Row& row) {
  Vec sum{};
  for (Vec part : row.part) sum += part;
  return sum_lanes(sum);
}

}  // namespace

void Ceilings::set(const Problem& problem, double dearness) {
  interference.resize(problem.users);
  budget.resize(problem.satellites);
  // Where fees dwarf the budgets, an excess has to cost more than the handover that would avoid it.
  for (int l = 0; l < problem.satellites; ++l)
    budget[l] = std::min(dearness / 4 * (1 + problem.handover / problem.budget[l]), 1e30);
  for (int u = 0; u < problem.users; ++u) {
    double reach = 0;
    for (int link : problem.links_of(u))
      reach = std::max(reach, problem.links[link].gain / (1 + 4 * budget[problem.links[link].satellite] / dearness));
    interference[u] = dearness * (std::expm1(problem.rate[u] / problem.share[0]) / reach + problem.handover);
  }
}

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
  scratch_.resize(context.team->size());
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

// The squared mean that adds coherently.
double Balance::heard_mean(int link, int segment) const {
  const Problem& problem = *context_.problem;
  const Link& own = problem.links[link];
  return own.gain * (streams_[own.user].anchor[segment] == link ? 1 : problem.coherence);
}

// The leak, and what the user pays for hearing its own scatter and phase errors.
double Balance::priced_leak(int link) const {
  const Link& own = context_.problem->links[link];
  const double late = prices.of(own.user, false), early = prices.of(own.user, own.kept) - late;
  return leak_[link] + late * (own.gain - heard_mean(link, 0) + own.variance) +
         early * (own.gain - heard_mean(link, 1) + own.variance);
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

void Balance::price_leaks(int satellite, int member) {
  const Problem& problem = *context_.problem;
  const Range pairs = problem.pairs_of(satellite);
  const int rows = padded(pairs.size()) / kStrip;
  Strip& weights = scratch_[member];
  grow(weights, rows);
  for (const bool kept : {false, true}) {
    const Aim& aim = *fleet_->aims()[2 * satellite + kept];
    if (aim.slots.empty()) continue;
    weights[rows - 1] = {};
    double* weight = &weights[0][0];
    for (int pair : pairs) *weight++ = problem.power_gain[pair] * prices.of(problem.listener[pair], kept);
    const float* spill = fleet_->spill(satellite, kept).data();
    for (int beam = 0; beam < size_of(aim.slots); ++beam) {
      Row harm{};
      for (int row = 0; row < rows; ++row, spill += kStrip) harm.add(weights[row], widened(spill));
      leak_[problem.link_at(satellite, aim.slots[beam])] =
          (problem.power_cost(kept) + prices.budget[satellite]) * aim.power[beam] + sum_of(harm);
    }
  }
}

// Splits each user's signal over its links and segments at the least cost, one user per lane.
void Balance::serve(const int* batch, int count, double margin) {
  const Problem& problem = *context_.problem;
  Pair reach{};
  Vec rate, noise[kSegments];
  for (int lane = 0; lane < kLanes; ++lane) {
    const int u = batch[std::min(lane, count - 1)];
    lanes(rate)[lane] = problem.rate[u];
    for (int s = 0; s < kSegments; ++s) lanes(noise[s])[lane] = users[u].noise[s] * (1 + margin);
    for (int k : on(u)) {
      const int link = on_[k];
      const double per_leak = portion_[link] = 1 / priced_leak(link), all = heard_mean(link, 0) * per_leak;
      lanes(reach.first)[lane] += all;
      if (!problem.is_early(problem.links[link])) continue;
      const double early = heard_mean(link, 1) * per_leak;
      lanes(reach.second)[lane] += early;
      lanes(reach.cross.re)[lane] += all == early ? all : std::sqrt(all) * std::sqrt(early);
    }
  }
  const SignalCost best = signal_cost(reach, rate, problem.share, noise, margin / 100);
  for (int lane = 0; lane < count; ++lane) {
    const int u = batch[lane];
    Stream& stream = streams_[u];
    const double drive[kSegments] = {lanes(best.drive[0].re)[lane], lanes(best.drive[1].re)[lane]};
    const double cross = lanes(reach.cross.re)[lane], cost = lanes(best.cost)[lane];
    const double signal[kSegments] = {lanes(reach.first)[lane] * drive[0] + cross * drive[1],
                                      cross * drive[0] + lanes(reach.second)[lane] * drive[1]};
    double price[kSegments], slope = 0;
    for (int s = 0; s < kSegments; ++s) {
      const double sinr = signal[s] * signal[s] / lanes(noise[s])[lane];
      price[s] = lanes(best.price[s])[lane] * sinr;
      slope += problem.share[s] * sinr / (1 + sinr);
    }
    // A user that falls short spends no more than at its ceiling.
    const double strain = users[u].strain = (price[0] + price[1]) / ceilings_->interference[u];
    const double volume = strain > 1 ? 1 / std::sqrt(strain) : 1;
    users[u].rate_price = cost / slope;
    stream.next_price[false] = eased(strain) * price[0];
    stream.next_price[true] = eased(strain) * (price[0] + price[1]);
    stream.own_noise[0] = stream.own_noise[1] = 0;
    for (int k : on(u)) {
      const int link = on_[k];
      const Link& own = problem.links[link];
      const int segments = 1 + problem.is_early(own);
      double pull = 0;
      for (int s = 0; s < segments; ++s) pull += drive[s] * std::sqrt(heard_mean(link, s));
      const double amplitude = amplitude_[link] = volume * pull * portion_[link];
      portion_[link] *= pull * pull / cost;
      for (int s = 0; s < segments; ++s)
        stream.own_noise[s] += (own.gain - heard_mean(link, s) + own.variance) * amplitude * amplitude;
    }
  }
}

// What the satellite's listeners hear of it, its load, and a Newton step for its budget's price.
void Balance::spread(int satellite, int member) {
  const Problem& problem = *context_.problem;
  const Range pairs = problem.pairs_of(satellite);
  const int rows = padded(pairs.size()) / kStrip;
  Satellite& own = satellites_[satellite];
  grow(scratch_[member], 2 * rows);
  Row* sums = scratch_[member].data();
  std::fill_n(sums, 2 * rows, Row{});
  double yielding = own.load = 0;
  for (const bool kept : {false, true}) {
    const Aim& aim = *fleet_->aims()[2 * satellite + kept];
    const float* spill = fleet_->spill(satellite, kept).data();
    for (int beam = 0; beam < size_of(aim.slots); ++beam) {
      const int link = problem.link_at(satellite, aim.slots[beam]);
      const double squared = amplitude_[link] * amplitude_[link], power = squared * aim.power[beam];
      own.load += power;
      yielding += power * (1 - portion_[link]);
      for (int row = 0; row < rows; ++row, spill += kStrip) sums[kept * rows + row].add(squared, widened(spill));
    }
  }
  const double *from_new = &sums[0][0], *from_kept = &sums[rows][0];
  for (int pair : pairs) {
    heard_[2 * std::size_t(pair)] = problem.power_gain[pair] * (*from_new++ + *from_kept);
    heard_[2 * std::size_t(pair) + 1] = problem.power_gain[pair] * *from_kept++;
  }

  const double price = prices.budget[satellite], aim = problem.budget[satellite] * (1 - margin_);
  own.next_level = own.mismatch = 0;
  if (own.load == 0 || (price == 0 && own.centre == 0 && own.load <= aim)) return;
  const double level = std::log1p(price), top = std::log1p(ceilings_->budget[satellite]);
  const double excess = std::log(own.load / aim) - own.stiffness * (level - own.centre);
  const double elasticity = kLeastElasticity + 2 * yielding / own.load + own.stiffness;
  own.next_level = std::clamp(level + std::clamp(excess / elasticity, -1.0, 1.0), 0.0, top);
  own.mismatch = std::abs(own.next_level - level) * elasticity;
}

void Balance::listen(int user) {
  const Problem& problem = *context_.problem;
  Stream& stream = streams_[user];
  double noise[kSegments] = {1 + stream.own_noise[0], 1 + stream.own_noise[1]};
  for (int k : problem.heard_by(user))
    for (int s = 0; s < kSegments; ++s) noise[s] += heard_[2 * std::size_t(problem.heard_pairs[k]) + s];
  stream.next_noise[0] = noise[0];
  stream.next_noise[1] = problem.two_segments ? noise[1] : 1;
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
