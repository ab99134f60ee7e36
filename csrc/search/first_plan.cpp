#include "search/first_plan.hpp"

#include <map>
#include <tuple>

#include "base/dense.hpp"

namespace leofast {
namespace {

constexpr double kLeastGaussPivot =
    1e-4;  // Nearer to the limit that interference sets, rounding could spoil the rates.

}  // namespace

void FirstPlan::find(const Problem& problem, const Candidates* candidates, Control& control, double per_link_s) {
  problem_ = &problem;
  candidates_ = candidates;
  slack_ = Slack(problem);
  spare_links_ = std::accumulate(&problem.capacity[0], &problem.capacity[0] + problem.satellites, -problem.users);
  members_.clear();
  for (auto* values : {&powers_, &row_, &column_, &rise_}) values->resize(problem.users);
  inverse_.reserve(problem.users * problem.users);
  order_users();
  const auto joins = [&](int user, double most_growth) {
    if (control.should_stop() || !admit(user, most_growth)) return false;
    control.set_deadline(control.deadline_s() - per_link_s * members_.back().links.size());
    return true;
  };
  for (auto first = order_.begin(); first != order_.end();) {
    const auto last = std::find_if(first, order_.end(), [&](int u) { return rank(u) != rank(*first); });
    // A user that only just fits leaves no room for anyone else, so it waits for the others of its rank.
    auto waiting_end = last;
    for (double most_growth : tuning::kFirstPlanGrowths)
      waiting_end = std::remove_if(first, waiting_end, [&](int u) { return joins(u, most_growth); });
    first = last;
  }
  if (!candidates && count() < problem.users) members_.clear();
}

void FirstPlan::order_users() {
  const Problem& problem = *problem_;
  lone_power_.assign(problem.users, kInfinity);
  for (int u = 0; u < problem.users; ++u)
    for (int l : problem.usable[u])
      lone_power_[u] = std::min(lone_power_[u], problem.lone_target(u) / problem.gain(l, u));
  order_.resize(problem.users);
  std::iota(order_.begin(), order_.end(), 0);
  const auto key = [&](int u) { return std::tuple(rank(u), !was_served(u), lone_power_[u], u); };
  std::sort(order_.begin(), order_.end(), [&](int a, int b) { return key(a) < key(b); });
}

bool FirstPlan::admit(int user, double most_growth) {
  const Problem& problem = *problem_;
  const auto score = [&](int l) {
    return problem.gain(l, user) * (problem.kept[user].has(l) ? tuning::kKeptLinkPreference : 1);
  };
  SatelliteSet untried = problem.usable[user];
  for (int tries = 0; tries < tuning::kFirstPlanChoices; ++tries) {
    int best = SatelliteSet::kNone;
    for (int l : untried)
      if (slack_.admits(l, user) && score(l) > (best < 0 ? 0 : score(best))) best = l;
    if (best < 0) break;
    if (tries == 0)
      for (int k = 0; k < count(); ++k) row_[k] = heard(members_[k], user);
    const Stream stream = stream_on(user, best);
    if (try_stream(stream, most_growth)) return true;
    untried = untried - stream.links;
  }
  return false;
}

// A kept link brings the user's other kept links with it, as long as that leaves a link for every other user.
FirstPlan::Stream FirstPlan::stream_on(int user, int satellite) const {
  const Problem& problem = *problem_;
  Stream stream = {user, SatelliteSet{}.with(satellite), problem.gain(satellite, user)};
  if (!problem.kept[user].has(satellite)) return stream;
  for (int l : problem.kept[user].without(satellite)) {
    if (stream.links.size() > spare_links_ || !problem.may_add_link(user, stream.links)) break;
    if (!slack_.has_link(l) || problem.gain(l, user) == 0) continue;
    stream.links = stream.links.with(l);
    stream.gain += problem.gain(l, user);
  }
  return stream;
}

// The handover segment has no more interference than the main one, so one SINR serves for both.
double FirstPlan::power_per_noise(const Stream& stream) const {
  const bool is_always_on = problem_->always_on(stream.user).has(*stream.links);
  return (is_always_on ? std::expm1(problem_->rate[stream.user]) : problem_->lone_target(stream.user)) / stream.gain;
}

// Returns the interference that a stream causes. Its own user hears only its scatter.
double FirstPlan::heard(const Stream& stream, int listener) const {
  const Problem& problem = *problem_;
  Complex coherent = 0;
  double scatter = 0;
  for (int l : stream.links) {
    const Complex gain = problem.mean[problem.pair(l, stream.user)] * problem.overlap(l, listener, stream.user);
    coherent += problem.mean[problem.pair(l, listener)] * gain;
    scatter += problem.variance[problem.pair(l, listener)] * std::norm(gain);
  }
  return (scatter + (listener != stream.user) * std::norm(coherent)) / stream.gain;
}

// Adds the stream if the powers stay within the budgets, and their sum grows by at most `most_growth` times what the
// user would need alone. `row_` has the interference that the user hears from each member.
bool FirstPlan::try_stream(const Stream& stream, double most_growth) {
  const Problem& problem = *problem_;
  const int size = count();
  const double need = power_per_noise(stream);
  for (int k = 0; k < size; ++k) column_[k] = power_per_noise(members_[k]) * heard(stream, members_[k].user);
  for (int k = 0; k < size; ++k) rise_[k] = dot(inverse_.at(k * problem.users), column_.data(), size);
  const double pivot = 1 - need * (heard(stream, stream.user) + dot(row_.data(), rise_.data(), size));
  const double power = need * (1 + dot(row_.data(), powers_.data(), size)) / pivot;
  const double growth = power * std::accumulate(rise_.begin(), rise_.begin() + size, 1.0);
  if (!(pivot > kLeastGaussPivot && growth < most_growth * lone_power_[stream.user])) return false;

  double loads[kMaxSatellites] = {};
  for (int k = 0; k <= size; ++k) {
    const Stream& member = k < size ? members_[k] : stream;
    const double per_gain = (k < size ? powers_[k] + power * rise_[k] : power) / member.gain;
    for (int l : member.links)
      if (!((loads[l] += per_gain * problem.gain(l, member.user)) <= problem.budget[l])) return false;
  }
  add_scaled(powers_.data(), power, rise_.data(), size);
  powers_[size] = power;
  for (int k = 0; k < size; ++k) row_[k] *= need;
  extend_inverse(pivot);
  members_.push_back(stream);
  for (int l : stream.links) slack_.take(l, stream.user);
  spare_links_ -= stream.links.size() - 1;
  return true;
}

// Borders the inverse with the new row and column. All terms are positive, so nothing cancels.
void FirstPlan::extend_inverse(double pivot) {
  const int size = count(), stride = problem_->users;
  double* last_row = inverse_.at(size * stride);
  std::fill_n(last_row, size, 0);
  last_row[size] = 1 / pivot;
  for (int k = 0; k < size; ++k) add_scaled(last_row, row_[k] / pivot, inverse_.at(k * stride), size);
  for (int k = 0; k < size; ++k) {
    inverse_[k * stride + size] = 0;
    add_scaled(inverse_.at(k * stride), rise_[k], last_row, size + 1);
  }
}

double FirstPlan::total_cost() const {
  double cost = 0;
  for (int k = 0; k < count(); ++k) {
    const auto& [user, links, gain] = members_[k];
    cost += problem_->power_cost(*links, user) * powers_[k] + problem_->handover_cost(user, links);
  }
  return cost;
}

double FirstPlan::lower_bound() const {
  double bound = 0;
  for (const Stream& member : members_)
    bound += problem_->least_power(member.user) + problem_->kept[member.user].empty() * problem_->handover;
  return bound * (1 - 1e-9);
}

bool FirstPlan::beats(const Problem& other, double cost) const {
  if (members_.empty()) return false;
  if (count() == problem_->users && other.users == count()) return total_cost() < cost;
  std::map<int, int> lead_in_rank;
  int lead_in_served_before = 0;
  const auto add = [&](int callers_user, int sign) {
    lead_in_rank[candidates_->ranks[callers_user]] += sign;
    lead_in_served_before += sign * candidates_->served_before[callers_user];
  };
  for (const Stream& member : members_) add(problem_->user_of[member.user], 1);
  for (int callers_user : other.user_of) add(callers_user, -1);
  for (const auto& [rank, lead] : lead_in_rank)
    if (lead != 0) return lead > 0;
  return lead_in_served_before != 0 ? lead_in_served_before > 0 : total_cost() < cost;
}

void FirstPlan::write(Complex* beams) const {
  for (int k = 0; k < count(); ++k) {
    const auto& [user, links, gain] = members_[k];
    for (int l : links)
      problem_->add_to_beam(l, user, user, problem_->mean[problem_->pair(l, user)] * std::sqrt(powers_[k] / gain),
                            beams);
  }
}

void FirstPlan::mark_served(bool* served) const {
  for (int callers_user : problem_->user_of) served[callers_user] = false;
  for (const Stream& member : members_) served[problem_->user_of[member.user]] = true;
}

}  // namespace leofast
