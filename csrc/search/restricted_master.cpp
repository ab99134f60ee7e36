#include "search/restricted_master.hpp"

#include "base/dense.hpp"
#include "search/slack.hpp"

namespace leofast {
namespace {

constexpr double kWhole = 0.999;  // A larger amount counts as 1, which allows for the perturbed right-hand side.

}  // namespace

void RestrictedMaster::prepare(const Context& context, const ColumnPool& pool) {
  context_ = context;
  pool_ = &pool;
  users_ = context.problem->users;
  rows_ = users_ + size_of(context.problem->capacity);
  // Space is reserved for limits on handovers too, which the next frame may have.
  const int most_rows = users_ + 2 * context.problem->satellites;
  basis_.reserve(most_rows);
  inverse_.reserve(most_rows * most_rows);
  for (auto* values : {&duals_, &direction_}) values->reserve(most_rows);
  basis_.resize(rows_);
  inverse_.resize(rows_ * rows_);
  duals_.resize(rows_);
  direction_.resize(rows_);
  forget_biases();
  bias_.resize(users_ * pool.most_columns());
  biased_.reserve(most_dive_steps());
}

void RestrictedMaster::forget_biases() {
  for (int at : biased_) bias_[at] = 0;
  biased_.clear();
}

void RestrictedMaster::start() {
  std::fill(inverse_.begin(), inverse_.end(), 0);
  forget_biases();
  for (int row = 0; row < rows_; ++row) inverse_column(row)[row] = 1;
  // The right-hand side is perturbed to avoid degenerate pivots.
  for (int k = 0; k < rows_ - users_; ++k)
    basis_[users_ + k] = {-1, k, context_.problem->capacity[k] + 1e-7 * (1 + std::fmod(0.6180339887 * k, 1))};
  for (int u = 0; u < users_; ++u) {
    basis_[u] = {u, 0, 1};
    context_.problem->for_each_capacity(u, pool_->columns(u)[0].links, [&](int k) {
      inverse_column(u)[users_ + k] = -1;
      basis_[users_ + k].amount -= 1;
    });
  }
}

void RestrictedMaster::find_duals() {
  for (int k = 0; k < rows_; ++k) direction_[k] = basis_[k].user < 0 ? 0 : cost(basis_[k].user, basis_[k].column);
  for (int row = 0; row < rows_; ++row) duals_[row] = dot(direction_.data(), inverse_column(row), rows_);
}

void RestrictedMaster::solve() {
  find_duals();
  double scale = 0;
  for (const Choice& choice : basis_)
    if (choice.user >= 0) scale += choice.amount * std::abs(pool_->columns(choice.user)[choice.column].cost);
  // Partial pricing, of one user at a time, is far cheaper than scanning every column for each pivot.
  int pivots_left = 100 * rows_;
  for (int user = -1, idle = 0; idle <= users_ && pivots_left > 0; user = user + 1 < users_ ? user + 1 : -1) {
    if (!enter_best_of(user, 1e-8 * scale / users_)) {
      ++idle;
      continue;
    }
    idle = 0;
    if (--pivots_left % 32 == 0 && context_.control->should_stop()) return;
  }
}

bool RestrictedMaster::enter_best_of(int user, double tolerance) {
  const Problem& problem = *context_.problem;
  const double* capacity_duals = &duals_[users_];
  const int count = user < 0 ? rows_ - users_ : pool_->count(user);
  int best = -1;
  double least = -tolerance;
  for (int k = 0; k < count; ++k) {
    const double reduced = user < 0
                               ? -capacity_duals[k]
                               : cost(user, k) - duals_[user] -
                                     problem.sum_over_capacities(user, pool_->columns(user)[k].links, capacity_duals);
    if (reduced < least) {
      least = reduced;
      best = k;
    }
  }
  return best >= 0 && pivot(user, best, least);
}

bool RestrictedMaster::pivot(int user, int column, double reduced_cost) {
  double* direction = direction_.data();
  std::copy_n(inverse_column(user < 0 ? users_ + column : user), rows_, direction);
  if (user >= 0)
    context_.problem->for_each_capacity(user, pool_->columns(user)[column].links,
                                        [&](int k) { add_scaled(direction, 1, inverse_column(users_ + k), rows_); });
  int leaving = -1;
  double amount = kInfinity;
  for (int k = 0; k < rows_; ++k) {
    if (direction[k] > 1e-7 && basis_[k].amount < amount * direction[k]) {
      amount = std::max(basis_[k].amount, 0.0) / direction[k];
      leaving = k;
    }
  }
  if (leaving < 0 || (basis_[leaving].user == user && basis_[leaving].column == column)) return false;
  for (int k = 0; k < rows_; ++k) basis_[k].amount -= amount * direction[k];
  basis_[leaving] = {user, column, amount};
  exchange_basis_column(inverse_.data(), rows_, direction, leaving, reduced_cost, 1e-12, duals_.data());
  return true;
}

double RestrictedMaster::amount_of(int user, int column) const {
  for (const Choice& choice : basis_)
    if (choice.user == user && choice.column == column) return choice.amount;
  return 0;
}

double RestrictedMaster::objective() const {
  double sum = 0;
  for (const Choice& choice : basis_)
    if (choice.user >= 0) sum += choice.amount * pool_->columns(choice.user)[choice.column].cost;
  return sum;
}

// A column is fixed or forbidden by a large bias on its cost, so that the basis stays feasible throughout.
bool RestrictedMaster::dive(Schedule& links) {
  double large = 0;
  for (int u = 0; u < users_; ++u) large += 10 * (std::abs(pool_->columns(u)[0].cost) + std::abs(duals_[u]));
  for (int step = 0; step < most_dive_steps() && !context_.control->should_stop(); ++step) {
    Choice pick = {-1, 0, 1 - kWhole};
    for (const Choice& choice : basis_)
      if (choice.user >= 0 && choice.amount < kWhole && choice.amount > pick.amount &&
          bias_[index(choice.user, choice.column)] == 0)
        pick = choice;
    if (pick.user < 0) break;
    biased_.push_back(index(pick.user, pick.column));
    const auto try_bias = [&](double bias) {
      bias_[biased_.back()] = bias;
      solve();
      const double amount = amount_of(pick.user, pick.column);
      bool holds = bias < 0 ? amount > kWhole : amount < 1 - kWhole;
      for (const Choice& choice : basis_)
        if (choice.user >= 0 && choice.amount > 1 - kWhole && choice.amount < kWhole)
          holds &= bias_[index(choice.user, choice.column)] == 0;
      return holds ? objective() : kInfinity;
    };
    const double without = try_bias(large), with = try_bias(-large);
    if (without < with) try_bias(large);
  }
  int chosen = 0;
  for (const Choice& choice : basis_) {
    if (choice.user < 0 || choice.amount < kWhole) continue;
    ++chosen;
    links[choice.user] = pool_->columns(choice.user)[choice.column].links;
  }
  return chosen == users_ && !Slack(*context_.problem, links).is_overdrawn();
}

}  // namespace leofast
