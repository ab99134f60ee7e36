#include "search/simplex.hpp"

#include "base/dense.hpp"
#include "search/room.hpp"

namespace leofast {
namespace {

constexpr double kWhole = 0.999;  // above the effect of the perturbed quotas

}  // namespace

void Simplex::prepare(const Context& context, const SetPool& pool) {
  context_ = context;
  pool_ = &pool;
  users_ = context.problem->users;
  rows_ = users_ + size_of(context.problem->quota);
  // Room for quotas on handovers, which the next frame may have.
  const int most_rows = users_ + 2 * context.problem->satellites;
  basis_.reserve(most_rows);
  inverse_.reserve(most_rows * most_rows);
  for (auto* values : {&duals_, &direction_}) values->reserve(most_rows);
  basis_.resize(rows_);
  inverse_.resize(rows_ * rows_);
  duals_.resize(rows_);
  direction_.resize(rows_);
  forget_biases();
  bias_.resize(users_ * pool.most_offers());
  biased_.reserve(most_dive_steps());
}

void Simplex::forget_biases() {
  for (int at : biased_) bias_[at] = 0;
  biased_.clear();
}

void Simplex::start() {
  std::fill(inverse_.begin(), inverse_.end(), 0);
  forget_biases();
  for (int row = 0; row < rows_; ++row) inverse_column(row)[row] = 1;
  // Quotas are raised by distinct trifles, which keeps the method from stalling on degenerate vertices.
  for (int k = 0; k < rows_ - users_; ++k)
    basis_[users_ + k] = {-1, k, context_.problem->quota[k] + 1e-7 * (1 + std::fmod(0.6180339887 * k, 1))};
  for (int u = 0; u < users_; ++u) {
    basis_[u] = {u, 0, 1};
    context_.problem->for_each_quota(u, pool_->offers(u)[0].links, [&](int k) {
      inverse_column(u)[users_ + k] = -1;
      basis_[users_ + k].amount -= 1;
    });
  }
}

void Simplex::find_duals() {
  for (int k = 0; k < rows_; ++k) direction_[k] = basis_[k].user < 0 ? 0 : cost(basis_[k].user, basis_[k].offer);
  for (int row = 0; row < rows_; ++row) duals_[row] = dot(direction_.data(), inverse_column(row), rows_);
}

void Simplex::solve() {
  find_duals();
  double scale = 0;
  for (const Choice& choice : basis_)
    if (choice.user >= 0) scale += choice.amount * std::abs(pool_->offers(choice.user)[choice.offer].cost);
  // Pricing one user at a time is far cheaper than scanning every offer for each pivot.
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

bool Simplex::enter_best_of(int user, double tolerance) {
  const Problem& problem = *context_.problem;
  const double* quota_duals = &duals_[users_];
  const int count = user < 0 ? rows_ - users_ : pool_->count(user);
  int best = -1;
  double least = -tolerance;
  for (int k = 0; k < count; ++k) {
    const double reduced = user < 0 ? -quota_duals[k]
                                    : cost(user, k) - duals_[user] -
                                          problem.sum_over_quotas(user, pool_->offers(user)[k].links, quota_duals);
    if (reduced < least) {
      least = reduced;
      best = k;
    }
  }
  return best >= 0 && pivot(user, best, least);
}

bool Simplex::pivot(int user, int offer, double reduced_cost) {
  double* direction = direction_.data();
  std::copy_n(inverse_column(user < 0 ? users_ + offer : user), rows_, direction);
  if (user >= 0)
    context_.problem->for_each_quota(user, pool_->offers(user)[offer].links,
                                     [&](int k) { add_scaled(direction, 1, inverse_column(users_ + k), rows_); });
  int leaving = -1;
  double amount = kInfinity;
  for (int k = 0; k < rows_; ++k) {
    if (direction[k] > 1e-7 && basis_[k].amount < amount * direction[k]) {
      amount = std::max(basis_[k].amount, 0.0) / direction[k];
      leaving = k;
    }
  }
  if (leaving < 0 || (basis_[leaving].user == user && basis_[leaving].offer == offer)) return false;
  for (int k = 0; k < rows_; ++k) basis_[k].amount -= amount * direction[k];
  basis_[leaving] = {user, offer, amount};
  exchange_basis_column(inverse_.data(), rows_, direction, leaving, reduced_cost, 1e-12, duals_.data());
  return true;
}

double Simplex::amount_of(int user, int offer) const {
  for (const Choice& choice : basis_)
    if (choice.user == user && choice.offer == offer) return choice.amount;
  return 0;
}

double Simplex::objective() const {
  double sum = 0;
  for (const Choice& choice : basis_)
    if (choice.user >= 0) sum += choice.amount * pool_->offers(choice.user)[choice.offer].cost;
  return sum;
}

// An offer is fixed or forbidden by a large bias on its cost, so that the basis stays feasible throughout.
bool Simplex::dive(Schedule& links) {
  double large = 0;
  for (int u = 0; u < users_; ++u) large += 10 * (std::abs(pool_->offers(u)[0].cost) + std::abs(duals_[u]));
  for (int step = 0; step < most_dive_steps() && !context_.control->should_stop(); ++step) {
    Choice pick = {-1, 0, 1 - kWhole};
    for (const Choice& choice : basis_)
      if (choice.user >= 0 && choice.amount < kWhole && choice.amount > pick.amount &&
          bias_[index(choice.user, choice.offer)] == 0)
        pick = choice;
    if (pick.user < 0) break;
    biased_.push_back(index(pick.user, pick.offer));
    const auto try_bias = [&](double bias) {
      bias_[biased_.back()] = bias;
      solve();
      const double amount = amount_of(pick.user, pick.offer);
      bool holds = bias < 0 ? amount > kWhole : amount < 1 - kWhole;
      for (const Choice& choice : basis_)
        if (choice.user >= 0 && choice.amount > 1 - kWhole && choice.amount < kWhole)
          holds &= bias_[index(choice.user, choice.offer)] == 0;
      return holds ? objective() : kInfinity;
    };
    const double without = try_bias(large), with = try_bias(-large);
    if (without < with) try_bias(large);
  }
  int chosen = 0;
  for (const Choice& choice : basis_) {
    if (choice.user < 0 || choice.amount < kWhole) continue;
    ++chosen;
    links[choice.user] = pool_->offers(choice.user)[choice.offer].links;
  }
  return chosen == users_ && !Room(*context_.problem, links).is_overdrawn();
}

}  // namespace leofast
