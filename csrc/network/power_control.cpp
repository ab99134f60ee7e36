#include "network/power_control.hpp"

#include <utility>

namespace leofast::network {
namespace {

constexpr double kMostLog = 200;  // It keeps products of multipliers and noise within a double.
constexpr int kPairsPerBlock = 10000, kMostBlocks = 12;

}  // namespace

void PowerControl::prepare(const Context& context, const MmseBeams& mmse_beams, const PenaltyWeights& penalty_weights) {
  context_ = context;
  mmse_beams_ = &mmse_beams;
  penalty_weights_ = &penalty_weights;
  const Problem& problem = *context.problem;
  multipliers.reset(problem);
  users.assign(problem.users, {});
  streams_.assign(problem.users, {});
  satellites_.assign(problem.satellites, {});
  first_on_.assign(problem.users + 1, 0);
  for (auto* values : {&amplitude_, &portion_}) values->assign(problem.links.size(), 0);
  blocks_ = std::clamp(size_of(problem.receiver) / kPairsPerBlock, 1, kMostBlocks);
  heard_.assign(static_cast<std::size_t>(blocks_) * kSegments * problem.users, 0);
  scratch_.resize(context.workers->size());
  turns_.resize(context.workers->size());
  next_signal_.assign(problem.shared_beams.size(), 0);
}

void PowerControl::list_links(const Schedule& links) {
  const Problem& problem = *context_.problem;
  on_.clear();
  for (auto* list : {&served_, &lone_, &sharing_}) list->clear();
  cells_.clear();
  for (int u = 0; u < problem.users; ++u) {
    for (int link : problem.links_of(u))
      if (links[link]) on_.push_back(link);
    first_on_[u + 1] = size_of(on_);
    if (on(u).size() > 0) {
      served_.push_back(u);
      if (!problem.shares_beams() || !problem.is_shared[u]) {
        lone_.push_back(u);
        continue;
      }
      if (sharing_.empty() || !problem.are_cellmates(u, sharing_.back())) cells_.push_back({size_of(sharing_), 0});
      sharing_.push_back(u);
      cells_.back().last = size_of(sharing_);
      continue;
    }
    multipliers.of(u, false) = multipliers.of(u, true) = 0;
    users[u].penalty_ratio = users[u].rate_multiplier = 0;
    streams_[u] = {};
  }
  std::fill(amplitude_.begin(), amplitude_.end(), 0);
}

void PowerControl::set_links(const Schedule& links, const Anchors& anchors, double proximal_weight) {
  list_links(links);
  proximal_weight_ = proximal_weight;
  for (Satellite& own : satellites_) own.last_step = own.excess = 0;
  unit_cost_ = mmse_beams_->unit_costs();
  choose_anchors(anchors);
  split_all_signals(1e-3);
  update_signal_multipliers(true);
  for (int u : served_)
    for (const bool kept : {false, true}) multipliers.of(u, kept) = streams_[u].next_multiplier[kept];
}

// The receiver locks to its strongest link, which gives it no less than the anchor that is presumed here.
bool PowerControl::choose_anchors(const Anchors& given) {
  const Problem& problem = *context_.problem;
  const Anchors before = anchors();
  std::vector<int> undecided;
  for (int u : lone_) {
    int* anchor = streams_[u].anchor;
    double best[kSegments] = {-1, -1};
    for (int k : on(u)) {
      const Link& link = problem.links[on_[k]];
      const double gain_per_cost = link.gain / (unit_cost_[on_[k]] + multipliers.of(u, link.kept) * link.variance);
      for (int s = 0; s <= problem.is_always_on(link); ++s) {
        if (gain_per_cost <= best[s]) continue;
        best[s] = gain_per_cost;
        anchor[s] = on_[k];
      }
    }
    if (!given.empty() && given[u] != kNoLink)
      std::fill_n(anchor, 1 + problem.is_always_on(problem.links[given[u]]), given[u]);
    else if (best[1] >= 0 && anchor[0] != anchor[1] && problem.coherence < 1)
      undecided.push_back(u);
  }
  for (int first = 0; first < size_of(undecided); first += kLanes)
    prefer_kept_anchors(&undecided[first], std::min(kLanes, size_of(undecided) - first));
  return anchors() != before;
}

// These users' best link is new. If it is the anchor of the main segment, the kept link that serves the handover
// segment turns partly into noise there. So it may be cheaper to stay locked to the kept link throughout.
void PowerControl::prefer_kept_anchors(const int* batch, int count) {
  Vec rate, noise[kSegments];
  for (int lane = 0; lane < kLanes; ++lane) {
    const int u = batch[std::min(lane, count - 1)];
    lanes(rate)[lane] = context_.problem->rate[u];
    for (int s = 0; s < kSegments; ++s)
      lanes(noise[s])[lane] = std::max(users[u].noise[s] - streams_[u].own_noise[s], 1.0);
  }
  const auto costs = [&] {
    return signal_cost(gain_per_cost_of(batch, count), rate, context_.problem->share, noise, 1e-3).cost;
  };
  const Vec on_new_link = costs();
  int new_link[kLanes];
  for (int lane = 0; lane < count; ++lane)
    new_link[lane] = std::exchange(streams_[batch[lane]].anchor[0], streams_[batch[lane]].anchor[1]);
  const Vec on_kept_link = costs();
  for (int lane = 0; lane < count; ++lane)
    if (lanes(on_new_link)[lane] < lanes(on_kept_link)[lane]) streams_[batch[lane]].anchor[0] = new_link[lane];
}

Anchors PowerControl::anchors() const {
  Anchors anchors(streams_.size(), kNoLink);
  if (context_.problem->coherence < 1)
    for (int u : lone_) anchors[u] = streams_[u].anchor[0];
  return anchors;
}

bool PowerControl::converge(double margin, int most_sweeps) {
  margin_ = margin;
  for (int l = 0; l < size_of(satellites_); ++l) satellites_[l].centre = std::log1p(multipliers.budget[l]);
  anderson_.restart();
  bool has_converged = sweep();
  for (int done = 1; !has_converged && done < most_sweeps && !context_.control->stopped(); ++done) {
    advance();
    has_converged = sweep();
  }
  adapt_proximal_weight();
  update_signal_multipliers(false);
  // Admission control needs the interference at the users without a link, to estimate what serving them would cost.
  for (int u = 0; u < size_of(users); ++u) {
    if (on(u).size() > 0) continue;
    receive(u);
    std::copy_n(streams_[u].next_noise, kSegments, users[u].noise);
  }
  return has_converged;
}

// One fixed-point step, from the multipliers and the noise to the powers, and on to the next multipliers and noise.
// Returns whether the next values agree with the present ones.
bool PowerControl::sweep() {
  const int satellites = size_of(satellites_), count = size_of(served_);
  context_.progress->work += size_of(context_.problem->receiver);
  context_.share_out(satellites, kSatellitesPerRun, [&](int l, int member) { update_unit_costs(l, member); });
  split_all_signals(margin_);
  context_.share_out(blocks_, 1, [&](int block, int member) {
    double* heard = &heard_[kSegments * users.size() * block];
    std::fill_n(heard, kSegments * users.size(), 0);
    for (int l = block, done = 1; l < satellites; l += blocks_, ++done) {
      if (done % kSatellitesPerRun == 0 && context_.control->should_stop(member)) return;
      transmit(l, member, heard);
    }
  });
  if (!context_.share_out(count, kUsersPerRun, [&](int k, int) { receive(served_[k]); })) return false;
  const auto users_all = [&](const auto& test) { return std::all_of(served_.begin(), served_.end(), test); };
  tolerance_ = users_all([&](int u) { return users[u].penalty_ratio < tuning::kHopelessPenaltyRatio; })
                   ? margin_
                   : std::max(margin_, tuning::kHopelessTolerance);
  return users_all([&](int u) { return mismatch(u) < tolerance_; }) &&
         std::all_of(satellites_.begin(), satellites_.end(),
                     [&](const Satellite& own) { return own.mismatch < tolerance_ / 2; });
}

void PowerControl::split_all_signals(double margin) {
  const int count = size_of(lone_);
  context_.share_out(batches_of(count), kUsersPerRun / kLanes, [&](int batch, int) {
    split_signals(&lone_[batch * kLanes], std::min(kLanes, count - batch * kLanes), margin);
  });
  context_.share_out(size_of(cells_), kSearchesPerRun,
                     [&](int cell, int member) { share_beams(cells_[cell], margin, turns_[member]); });
}

// The multipliers need less accuracy than the noise, as an error in them raises the power only by its square.
double PowerControl::mismatch(int user) const {
  const Stream& stream = streams_[user];
  double worst = std::abs(stream.next_multiplier[true] / multipliers.of(user, true) - 1) / 10;
  for (int s = 0; s < kSegments; ++s)
    worst = std::max(worst, std::abs(stream.next_noise[s] / users[user].noise[s] - 1));
  return std::isnan(worst) ? kInfinity : worst;
}

// One accelerated step. It works in logarithms, because multipliers and noise span many decades and must stay positive.
void PowerControl::advance() {
  const int segments = 1 + context_.problem->two_segments;
  const auto log_of = [](double value) {
    return value > 0 ? std::clamp(std::log(value), -kMostLog, kMostLog) : -kMostLog;
  };
  point_.clear();
  image_.clear();
  for (int u : served_) {
    for (int s = 0; s < segments; ++s) {
      point_.insert(point_.end(), {log_of(multipliers.of(u, s)), log_of(users[u].noise[s])});
      image_.insert(image_.end(), {log_of(streams_[u].next_multiplier[s]), log_of(streams_[u].next_noise[s])});
    }
  }
  for (int l = 0; l < size_of(satellites_); ++l) {
    point_.push_back(std::log1p(multipliers.budget[l]));
    image_.push_back(satellites_[l].next_level);
  }
  anderson_.advance(point_, image_);
  const double* next = point_.data();
  for (int u : served_) {
    for (int s = 0; s < segments; ++s) {
      multipliers.of(u, s) = std::exp(*next++);
      users[u].noise[s] = std::exp(std::max(*next++, 0.0));
    }
    multipliers.of(u, true) = std::max(multipliers.of(u, false), multipliers.of(u, segments == 2));
  }
  for (int l = 0; l < size_of(satellites_); ++l) {
    const double level = satellites_[l].next_level > 0 ? *next : 0;
    multipliers.budget[l] = std::clamp(std::expm1(level), 0.0, penalty_weights_->budget[l]);
    ++next;
  }
}

// The Barzilai-Borwein rule: the weight follows how much the excesses fell for the last step of the multipliers.
void PowerControl::adapt_proximal_weight() {
  double step_squared = 0, step_times_fall = 0, fall_squared = 0;
  for (int l = 0; l < size_of(satellites_); ++l) {
    Satellite& own = satellites_[l];
    const double step = std::log1p(multipliers.budget[l]) - own.centre, fall = own.excess - proximal_weight_ * step;
    if (multipliers.budget[l] > 0 && multipliers.budget[l] < penalty_weights_->budget[l]) {
      step_squared += own.last_step * own.last_step;
      step_times_fall += own.last_step * fall;
      fall_squared += fall * fall;
    }
    own.excess = proximal_weight_ * step;
    own.last_step = step;
  }
  if (step_squared == 0) return;
  const double curvature = step_times_fall > 0 ? fall_squared / step_times_fall : 0;
  proximal_weight_ =
      std::clamp(curvature, tuning::kProximalFall * proximal_weight_, tuning::kProximalRise * proximal_weight_);
  proximal_weight_ = std::clamp(proximal_weight_, tuning::kLeastProximalWeight, tuning::kMostProximalWeight);
}

bool PowerControl::have_budgets_converged() const {
  return std::all_of(satellites_.begin(), satellites_.end(),
                     [&](const Satellite& own) { return std::abs(own.excess) < tolerance_ / 2; });
}

bool PowerControl::is_satisfied(int user) const {
  const auto is_foreseen = [&](int s) { return streams_[user].next_noise[s] <= users[user].noise[s] * (1 + margin_); };
  return on(user).size() > 0 && users[user].penalty_ratio <= 1 && is_foreseen(0) && is_foreseen(1);
}

PowerControl::Totals PowerControl::totals() const {
  const Problem& problem = *context_.problem;
  Totals totals;
  totals.cost = 0;
  for (int k = 0; k < size_of(mmse_beams_->groups()); ++k) {
    const BeamGroup& group = *mmse_beams_->groups()[k];
    for (int beam = 0; beam < size_of(group.slots); ++beam) {
      const double amplitude = amplitude_[problem.link_at(k / 2, group.slots[beam])];
      totals.cost += problem.power_cost(k % 2) * amplitude * amplitude * group.power[beam];
    }
  }
  totals.is_feasible = totals.cost < kInfinity;
  double priced_noise = 0;
  for (int u : served_) {
    if (users[u].penalty_ratio > 1)
      totals.penalty += users[u].noise[0] * penalty_weights_->interference[u] * std::log(users[u].penalty_ratio);
    totals.is_feasible &= is_satisfied(u);
    priced_noise += multipliers.of(u, true) * users[u].noise[0];
    for (int s = 0; s < kSegments; ++s) {
      const double unforeseen = streams_[u].next_noise[s] - users[u].noise[s] * (1 + margin_);
      if (!(unforeseen <= 0)) totals.penalty += multipliers.of(u, s) * unforeseen;
    }
  }
  const double with_shortfalls = totals.cost + totals.penalty;
  double priced_power = 0, priced_excess = 0, worst_excess = 0;
  for (int l = 0; l < problem.satellites; ++l) {
    const double excess = satellites_[l].load - problem.budget[l];
    priced_power += (1 + multipliers.budget[l]) * satellites_[l].load;
    priced_excess += multipliers.budget[l] * excess;
    if (excess <= 0) continue;
    worst_excess = std::max(worst_excess, excess / problem.budget[l]);
    totals.penalty += penalty_weights_->budget[l] * excess;
    totals.is_feasible = false;
  }
  totals.lagrangian = with_shortfalls + priced_excess - margin_ * priced_noise;
  // Interference amplifies the power that the margin adds, by the ratio of priced noise to priced power.
  totals.is_near_miss =
      priced_excess > 0 && worst_excess < tuning::kMarginsInNearMiss * margin_ * (1 + priced_noise / priced_power);
  return totals;
}

}  // namespace leofast::network
