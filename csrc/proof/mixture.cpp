#include "proof/mixture.hpp"

#include "base/dense.hpp"

namespace leofast {
namespace {

constexpr int kCorners = Branch::kCorners;
constexpr double kLeastPivot = 1e-9;

}  // namespace

double Mixture::scale_for(const Problem& problem, const Patterns::Pattern& pattern, const double noise[kSegments]) {
  const double all = pattern.signal[0] / noise[0], early = problem.two_segments ? pattern.signal[1] / noise[1] : 0;
  if (early == 0) return problem.lone_target(pattern.user) / all;
  // The rate is concave in the SINR, so this starts from below, where Newton's method is monotone.
  const double rate = problem.rate[pattern.user], *share = problem.share;
  double scale = std::expm1(rate) / (share[0] * all + share[1] * early);
  for (int step = 0; step < 40; ++step) {
    const double lack = rate - share[0] * std::log1p(scale * all) - share[1] * std::log1p(scale * early);
    const double change = lack / (share[0] * all / (1 + scale * all) + share[1] * early / (1 + scale * early));
    scale += change;
    if (!(change > 1e-5 * scale)) break;
  }
  return scale;
}

void Mixture::take_new_patterns() {
  const Problem& problem = *context_.problem;
  for (int index = size_of(scales_) / kCorners; index < patterns_->size(); ++index) {
    const Patterns::Pattern& pattern = (*patterns_)[index];
    double sum = 0;
    for (int corner = 0; corner < kCorners; ++corner) {
      const double noise[kSegments] = {branch_->noise_at(corner, 0, pattern.user),
                                       branch_->noise_at(corner, 1, pattern.user)};
      scales_.push_back(corner < corner_count(problem, pattern.user) ? scale_for(problem, pattern, noise) : 0);
      sum += scales_.back();
    }
    if (std::isfinite(sum)) of_user_[pattern.user].push_back(index);
  }
}

bool Mixture::start(const Context& context, const Branch& branch, const Patterns& patterns, double fee,
                    const std::vector<double>& units, double scale) {
  const Problem& problem = *context.problem;
  context_ = context;
  couplings_ = Couplings(problem);
  branch_ = &branch;
  patterns_ = &patterns;
  fee_ = fee;
  units_ = units;
  tolerance_ = 1e-9 * scale;
  rows_ = couplings_.count + problem.users;
  of_user_.resize(problem.users);
  for (std::vector<int>& own : of_user_) own.clear();
  scales_.clear();
  take_new_patterns();
  basis_.resize(rows_);
  for (auto* values : {&amounts_, &duals_, &entries_, &direction_}) values->assign(rows_, 0);
  inverse_.assign(static_cast<std::size_t>(rows_) * rows_, 0);

  // Each user takes its last pattern, and each coupling is then slack or broken. Distinct trifles keep the method from
  // stalling on degenerate vertices.
  std::copy(problem.budget.begin(), problem.budget.end(), &amounts_[couplings_.first_budget]);
  std::copy(problem.quota.begin(), problem.quota.end(), &amounts_[couplings_.first_quota]);
  for (int k = 0; k < couplings_.count; ++k) amounts_[k] += 1e-10 * units_[k] * (1 + std::fmod(0.6180339887 * k, 1));
  for (int u = 0; u < problem.users; ++u) {
    if (of_user_[u].empty()) return false;
    const int row = couplings_.count + u;
    write_column(basis_[row] = kCorners * of_user_[u].back(), inverse_column(row));
    add_scaled(amounts_.data(), -1, inverse_column(row), couplings_.count);
    amounts_[row] = 1;
  }
  for (int k = 0; k < couplings_.count; ++k) {
    basis_[k] = amounts_[k] >= 0 ? slack(k) : breach(k);
    const double per_entry = inverse_column(k)[k] = (amounts_[k] >= 0 ? 1 : -1) / units_[k];
    amounts_[k] *= per_entry;
    for (int row = couplings_.count; row < rows_; ++row) inverse_column(row)[k] *= -per_entry;
  }
  return true;
}

double Mixture::cost(int column) const {
  if (column < 0) {
    const int k = (-1 - column) / 2;
    return units_[k] * (column == slack(k) ? -(*floors_)[k] : (*ceilings_)[k]);
  }
  const Patterns::Pattern& pattern = (*patterns_)[column / kCorners];
  return scales_[column] * pattern.cost + fee_ * (pattern.links - context_.problem->kept[pattern.user]).size();
}

void Mixture::write_column(int column, double* entries) const {
  const Problem& problem = *context_.problem;
  std::fill_n(entries, rows_, 0);
  if (column < 0) {
    const int k = (-1 - column) / 2;
    entries[k] = column == slack(k) ? units_[k] : -units_[k];
    return;
  }
  const Patterns::Pattern& pattern = (*patterns_)[column / kCorners];
  add_scaled(entries, scales_[column], patterns_->loads(column / kCorners), couplings_.first_quota);
  for (int s = 0, k = pattern.user; k < couplings_.first_budget; ++s, k += problem.users)
    entries[k] -= branch_->noise_at(column % kCorners, s, pattern.user) - 1;
  problem.for_each_quota(pattern.user, pattern.links, [&](int k) { entries[couplings_.first_quota + k] = 1; });
  entries[couplings_.count + pattern.user] = 1;
}

double Mixture::solve(const std::vector<double>& floors, const std::vector<double>& ceilings) {
  const int users = context_.problem->users;
  floors_ = &floors;
  ceilings_ = &ceilings;
  take_new_patterns();
  for (int k = 0; k < rows_; ++k) direction_[k] = cost(basis_[k]);
  for (int row = 0; row < rows_; ++row) duals_[row] = dot(direction_.data(), inverse_column(row), rows_);
  int pivots_left = 30 * rows_;
  for (int user = -1, idle = 0; idle <= users && pivots_left > 0; user = user + 1 < users ? user + 1 : -1) {
    // A price outside its range would mislead the choice of patterns.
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
bool Mixture::enter_best_of(int user) {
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
      consider(slack(k), units_[k] * (-duals_[k] - (*floors_)[k]));
      consider(breach(k), units_[k] * (duals_[k] + (*ceilings_)[k]));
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
    const Patterns::Pattern& pattern = (*patterns_)[index];
    const double per_scale = pattern.cost - dot(duals_.data(), patterns_->loads(index), couplings_.first_quota);
    const double fixed = fee_ * (pattern.links - problem.kept[user]).size() -
                         problem.sum_over_quotas(user, pattern.links, &duals_[couplings_.first_quota]);
    for (int corner = 0, column = kCorners * index; corner < corners; ++corner, ++column)
      consider(column, scales_[column] * per_scale + fixed + at_corner[corner]);
  }
  return least < -tolerance_ && pivot(best, least);
}

bool Mixture::pivot(int column, double reduced_cost) {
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

bool Mixture::breaks_a_budget() const {
  for (int row = 0; row < rows_; ++row) {
    const int k = (-1 - basis_[row]) / 2, l = k - couplings_.first_budget;
    if (basis_[row] != breach(k) || l < 0 || k >= couplings_.first_quota) continue;
    if (amounts_[row] * units_[k] > 1e-7 * context_.problem->budget[l]) return true;
  }
  return false;
}

void Mixture::read_prices(std::vector<double>& prices) const {
  prices.resize(couplings_.count);
  for (int k = 0; k < couplings_.count; ++k) prices[k] = std::max((*floors_)[k], std::min((*ceilings_)[k], -duals_[k]));
}

}  // namespace leofast
