#include "proof/branch_master.hpp"

#include "base/dense.hpp"

namespace leofast {
namespace {

constexpr int kCorners = Branch::kCorners;
constexpr double kLeastPivot = 1e-9;

}  // namespace

double BranchMaster::scale_for(const Problem& problem, const BeamColumns::Beam& beam, const double noise[kSegments]) {
  const double all = beam.signal[0] / noise[0], always_on = problem.two_segments ? beam.signal[1] / noise[1] : 0;
  if (always_on == 0) return problem.lone_target(beam.user) / all;
  // The rate is concave in the SINR, so this starts from below, where Newton's method is monotone.
  const double rate = problem.rate[beam.user], *share = problem.share;
  double scale = std::expm1(rate) / (share[0] * all + share[1] * always_on);
  for (int step = 0; step < 40; ++step) {
    const double lack = rate - share[0] * std::log1p(scale * all) - share[1] * std::log1p(scale * always_on);
    const double change = lack / (share[0] * all / (1 + scale * all) + share[1] * always_on / (1 + scale * always_on));
    scale += change;
    if (!(change > 1e-5 * scale)) break;
  }
  return scale;
}

void BranchMaster::take_new_beams() {
  const Problem& problem = *context_.problem;
  for (int index = size_of(scales_) / kCorners; index < beams_->size(); ++index) {
    const BeamColumns::Beam& beam = (*beams_)[index];
    double sum = 0;
    for (int corner = 0; corner < kCorners; ++corner) {
      const double noise[kSegments] = {branch_->noise_at(corner, 0, beam.user),
                                       branch_->noise_at(corner, 1, beam.user)};
      scales_.push_back(corner < corner_count(problem, beam.user) ? scale_for(problem, beam, noise) : 0);
      sum += scales_.back();
    }
    if (std::isfinite(sum)) of_user_[beam.user].push_back(index);
  }
}

bool BranchMaster::start(const Context& context, const Branch& branch, const BeamColumns& beams, double fee,
                         const std::vector<double>& units, double scale) {
  const Problem& problem = *context.problem;
  context_ = context;
  couplings_ = Couplings(problem);
  branch_ = &branch;
  beams_ = &beams;
  fee_ = fee;
  units_ = units;
  tolerance_ = 1e-9 * scale;
  rows_ = couplings_.count + problem.users;
  of_user_.resize(problem.users);
  for (std::vector<int>& own : of_user_) own.clear();
  scales_.clear();
  take_new_beams();
  basis_.resize(rows_);
  for (auto* values : {&amounts_, &duals_, &entries_, &direction_}) values->assign(rows_, 0);
  inverse_.assign(static_cast<std::size_t>(rows_) * rows_, 0);

  // The first basis has each user's last beam, and a slack or a violation for each coupling. The right-hand side is
  // perturbed to avoid degenerate pivots.
  std::copy(problem.budget.begin(), problem.budget.end(), &amounts_[couplings_.first_budget]);
  std::copy(problem.capacity.begin(), problem.capacity.end(), &amounts_[couplings_.first_capacity]);
  for (int k = 0; k < couplings_.count; ++k) amounts_[k] += 1e-10 * units_[k] * (1 + std::fmod(0.6180339887 * k, 1));
  for (int u = 0; u < problem.users; ++u) {
    if (of_user_[u].empty()) return false;
    const int row = couplings_.count + u;
    write_column(basis_[row] = kCorners * of_user_[u].back(), inverse_column(row));
    add_scaled(amounts_.data(), -1, inverse_column(row), couplings_.count);
    amounts_[row] = 1;
  }
  for (int k = 0; k < couplings_.count; ++k) {
    basis_[k] = amounts_[k] >= 0 ? slack(k) : violation(k);
    const double per_entry = inverse_column(k)[k] = (amounts_[k] >= 0 ? 1 : -1) / units_[k];
    amounts_[k] *= per_entry;
    for (int row = couplings_.count; row < rows_; ++row) inverse_column(row)[k] *= -per_entry;
  }
  return true;
}

double BranchMaster::cost(int column) const {
  if (column < 0) {
    const int k = (-1 - column) / 2;
    return units_[k] * (column == slack(k) ? -(*box_low_)[k] : (*box_high_)[k]);
  }
  const BeamColumns::Beam& beam = (*beams_)[column / kCorners];
  return scales_[column] * beam.cost + fee_ * (beam.links - context_.problem->kept[beam.user]).size();
}

void BranchMaster::write_column(int column, double* entries) const {
  const Problem& problem = *context_.problem;
  std::fill_n(entries, rows_, 0);
  if (column < 0) {
    const int k = (-1 - column) / 2;
    entries[k] = column == slack(k) ? units_[k] : -units_[k];
    return;
  }
  const BeamColumns::Beam& beam = (*beams_)[column / kCorners];
  add_scaled(entries, scales_[column], beams_->loads(column / kCorners), couplings_.first_capacity);
  for (int s = 0, k = beam.user; k < couplings_.first_budget; ++s, k += problem.users)
    entries[k] -= branch_->noise_at(column % kCorners, s, beam.user) - 1;
  problem.for_each_capacity(beam.user, beam.links, [&](int k) { entries[couplings_.first_capacity + k] = 1; });
  entries[couplings_.count + beam.user] = 1;
}

double BranchMaster::solve(const std::vector<double>& box_low, const std::vector<double>& box_high) {
  const int users = context_.problem->users;
  box_low_ = &box_low;
  box_high_ = &box_high;
  take_new_beams();
  for (int k = 0; k < rows_; ++k) direction_[k] = cost(basis_[k]);
  for (int row = 0; row < rows_; ++row) duals_[row] = dot(direction_.data(), inverse_column(row), rows_);
  int pivots_left = 30 * rows_;
  for (int user = -1, idle = 0; idle <= users && pivots_left > 0; user = user + 1 < users ? user + 1 : -1) {
    // A multiplier outside its box would mislead the choice of beams, so the couplings' own columns enter first.
    const bool has_entered = enter_best_of(-1) || (user >= 0 && enter_best_of(user));
    idle = has_entered ? 0 : idle + 1;
    if (has_entered && --pivots_left % 16 == 0 && context_.control->should_stop()) break;
  }
  double sum = 0;
  parts_.clear();
  for (int k = 0; k < rows_; ++k) {
    sum += amounts_[k] * cost(basis_[k]);
    if (basis_[k] >= 0) parts_.push_back({basis_[k] / kCorners, basis_[k] % kCorners, std::max(amounts_[k], 0.0)});
  }
  return sum;
}

// User -1 stands for the columns of the couplings.
bool BranchMaster::enter_best_of(int user) {
  const Problem& problem = *context_.problem;
  int best = 0;
  double least = -tolerance_;
  const auto consider = [&](int column, double reduced_cost) {
    if (!(reduced_cost < least)) return;
    least = reduced_cost;
    best = column;
  };
  if (user < 0) {
    for (int k = 0; k < couplings_.count; ++k) {
      consider(slack(k), units_[k] * (-duals_[k] - (*box_low_)[k]));
      consider(violation(k), units_[k] * (duals_[k] + (*box_high_)[k]));
    }
    return least < -tolerance_ && pivot(best, least);
  }
  const int corners = corner_count(problem, user);
  double at_corner[kCorners];
  for (int corner = 0; corner < corners; ++corner) {
    at_corner[corner] = -duals_[couplings_.count + user];
    for (int s = 0, k = user; k < couplings_.first_budget; ++s, k += problem.users)
      at_corner[corner] += duals_[k] * (branch_->noise_at(corner, s, user) - 1);
  }
  for (int index : of_user_[user]) {
    const BeamColumns::Beam& beam = (*beams_)[index];
    const double per_scale = beam.cost - dot(duals_.data(), beams_->loads(index), couplings_.first_capacity);
    const double fixed = fee_ * (beam.links - problem.kept[user]).size() -
                         problem.sum_over_capacities(user, beam.links, &duals_[couplings_.first_capacity]);
    for (int corner = 0, column = kCorners * index; corner < corners; ++corner, ++column)
      consider(column, scales_[column] * per_scale + fixed + at_corner[corner]);
  }
  return least < -tolerance_ && pivot(best, least);
}

bool BranchMaster::pivot(int column, double reduced_cost) {
  if (std::find(basis_.begin(), basis_.end(), column) != basis_.end()) return false;
  write_column(column, entries_.data());
  std::fill(direction_.begin(), direction_.end(), 0);
  for (int row = 0; row < rows_; ++row)
    if (entries_[row] != 0) add_scaled(direction_.data(), entries_[row], inverse_column(row), rows_);
  int leaving = -1;
  double amount = kInfinity;
  for (int k = 0; k < rows_; ++k) {
    if (direction_[k] > kLeastPivot && amounts_[k] < amount * direction_[k]) {
      amount = std::max(amounts_[k], 0.0) / direction_[k];
      leaving = k;
    }
  }
  if (leaving < 0) return false;
  add_scaled(amounts_.data(), -amount, direction_.data(), rows_);
  amounts_[leaving] = amount;
  basis_[leaving] = column;
  exchange_basis_column(inverse_.data(), rows_, direction_.data(), leaving, reduced_cost, 0, duals_.data());
  return true;
}

bool BranchMaster::breaks_a_budget() const {
  for (int row = 0; row < rows_; ++row) {
    const int k = (-1 - basis_[row]) / 2, l = k - couplings_.first_budget;
    if (basis_[row] != violation(k) || l < 0 || k >= couplings_.first_capacity) continue;
    if (amounts_[row] * units_[k] > 1e-7 * context_.problem->budget[l]) return true;
  }
  return false;
}

void BranchMaster::read_multipliers(std::vector<double>& multipliers) const {
  multipliers.resize(couplings_.count);
  for (int k = 0; k < couplings_.count; ++k)
    multipliers[k] = std::max((*box_low_)[k], std::min((*box_high_)[k], -duals_[k]));
}

}  // namespace leofast
