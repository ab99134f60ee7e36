#include "search/user_costs.hpp"

namespace leofast {

void UserCosts::compute(const Problem& whole, const std::vector<int>& served, const Solution& solution,
                        const std::vector<double>& capacity_multipliers, Control& control) {
  const StopCheck stop = {&control};
  whole_ = &whole;
  served_ = &served;
  solution_ = &solution;
  position_.assign(whole.users, -1);
  for (int k = 0; k < size_of(served); ++k) position_[served[k]] = k;
  gain_per_cost_.resize(whole.satellites * whole.users);
  estimates_.resize(whole.users);
  for (int batch = 0; batch < batches_of(whole.satellites); ++batch) find_gains(batch, stop);
  for (int u = 0; u < whole.users && !stop.says_stop(whole.users); ++u) {
    const bool has_beams = !served.empty() && solution.has_beams();
    const double noise = !has_beams ? 1 : position_[u] >= 0 ? solution.noise[position_[u]] : noise_heard(u);
    estimates_[u] = on_best_links(u, noise, capacity_multipliers);
  }
}

void UserCosts::find_gains(int batch, StopCheck stop) {
  const Problem& whole = *whole_;
  if (stop.says_stop(whole.users)) return;
  const std::vector<int>& served = *served_;
  const int count = size_of(served), size = round_to_even(count);
  const int first = batch * kLanes, width = std::min(kLanes, whole.satellites - first);
  matrix_.reserve(row_start(size));
  rows_.reserve(2 * size);
  multipliers_.reserve(size);
  inverse_diagonal_.reserve(size);
  Vec cost = splat(1.0);
  std::fill_n(multipliers_.at(), size, Vec{});
  for (int lane = 0; lane < width && count > 0; ++lane) {
    const Multipliers& multipliers = solution_->multipliers;
    lanes(cost)[lane] += multipliers.budget[first + lane];
    for (int k = 0; k < count; ++k)
      lanes(multipliers_[k])[lane] =
          (multipliers.interference[k] + multipliers.interference[count + k]) *
          (whole.gain(first + lane, served[k]) + whole.variance[whole.pair(first + lane, served[k])]);
  }
  const Vec per_cost = 1.0 / cost;
  const auto load_row = [&](int user, int length, Cx* row) {
    for (int k = 0; k < length; ++k)
      row[k] = k < count && user >= 0 ? per_cost * entry(whole.gram(batch), user, served[k]) : Cx{};
  };
  for (int k = 0; k < size; ++k) load_row(k < count ? served[k] : -1, k + 1, matrix_.at(row_start(k)));
  factor(matrix_.at(), size, multipliers_.at(), inverse_diagonal_.at(), stop);
  for (int pair = 0; pair < whole.users && !stop.says_stop(whole.users); pair += 2) {
    for (int u : {pair, pair + 1}) load_row(u < whole.users ? u : -1, size, rows_.at((u - pair) * size));
    solve_rows(matrix_.at(), inverse_diagonal_.at(), size, rows_.at(), 2);
    const Hermitian2x2 left = eliminate({per_cost, per_cost, Cx{}}, rows_.at(), rows_.at(size), size);
    for (int u = pair; u < std::min(pair + 2, whole.users); ++u) {
      Vec own = lane_max(u == pair ? left.first : left.second, 1e-14 * per_cost);
      // A user's own stream is not interference, so its multiplier is taken out again.
      if (position_[u] >= 0) own /= lane_max(1.0 - multipliers_[position_[u]] * own, splat(1e-9));
      for (int lane = 0; lane < width; ++lane)
        gain_per_cost_[whole.pair(first + lane, u)] = whole.gain(first + lane, u) * lanes(own)[lane];
    }
  }
}

// Estimates the noise plus interference of a user that is not served. If it were, the other beams would turn away from
// it, the more so the higher its SINR.
double UserCosts::noise_heard(int user) {
  const Problem& whole = *whole_;
  const int count = size_of(*served_);
  overlaps_.resize(whole.satellites * count);
  for (int l = 0; l < whole.satellites; ++l)
    for (int k = 0; k < count; ++k)
      overlaps_[l * count + k] = entry(whole.gram(l / kLanes), user, (*served_)[k], l % kLanes);
  double heard = 0;
  const Complex* coefficients = solution_->coefficients.data();
  for (SatelliteSet links : solution_->links) {
    Complex coherent = 0;
    for (int l : links) {
      double re = 0, im = 0;
      for (const Complex* overlap = &overlaps_[l * count]; overlap < &overlaps_[l * count] + count;
           ++overlap, ++coefficients) {
        re += overlap->real() * coefficients->real() - overlap->imag() * coefficients->imag();
        im += overlap->real() * coefficients->imag() + overlap->imag() * coefficients->real();
      }
      coherent += whole.mean[whole.pair(l, user)] * Complex(re, im);
      heard += whole.variance[whole.pair(l, user)] * (re * re + im * im);
    }
    heard += std::norm(coherent);
  }
  return 1 + heard / std::exp(whole.rate[user]);
}

// Builds the user's link set greedily, adding the link that saves most for as long as one saves anything.
UserCosts::Estimate UserCosts::on_best_links(int user, double noise,
                                             const std::vector<double>& capacity_multipliers) const {
  const Problem& whole = *whole_;
  const double target =
      whole.always_on(user).empty() ? whole.share[0] * whole.lone_target(user) : std::expm1(whole.rate[user]);
  const auto link_charge = [&](int l) {
    if (served_->empty()) return 0.0;
    const bool pays_handover = size_of(capacity_multipliers) > whole.satellites && !whole.kept[user].has(l);
    return capacity_multipliers[l] + (pays_handover ? capacity_multipliers[whole.satellites + l] : 0);
  };
  SatelliteSet links;
  double gain_per_cost = 0, paid = 0, cost = kInfinity;
  while (whole.may_add_link(user, links)) {
    int best = SatelliteSet::kNone;
    for (int l : whole.usable[user] - links) {
      const double with =
          target * noise / (gain_per_cost + gain_per_cost_[whole.pair(l, user)]) + paid + link_charge(l);
      if (!(with < cost)) continue;
      cost = with;
      best = l;
    }
    if (best == SatelliteSet::kNone) break;
    links = links.with(best);
    gain_per_cost += gain_per_cost_[whole.pair(best, user)];
    paid += link_charge(best);
  }
  return {cost, target / gain_per_cost};
}

}  // namespace leofast
