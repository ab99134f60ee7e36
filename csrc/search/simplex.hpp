#pragma once

#include "search/set_pool.hpp"

namespace leofast {

// The linear relaxation of choosing one offer per user within the quotas, by the revised simplex method. It has only a
// row for each user and each quota, and goes on from its basis as offers are added.
class Simplex {
 public:
  struct Choice {
    int user, offer;  // user -1 is what is left of quota `offer`
    double amount;
  };

  void prepare(const Context& context, const SetPool& pool);
  // Starts from each user's first offer; together they must fit.
  void start();
  void solve();
  // Rounds by fixing one offer at a time. Returns false if that fails, and spoils the prices either way.
  bool dive(Schedule& links);

  double quota_price(int quota) const { return std::max(0.0, -duals_[users_ + quota]); }
  double objective() const;
  const std::vector<Choice>& basis() const { return basis_; }

 private:
  double cost(int user, int offer) const { return pool_->offers(user)[offer].cost + bias_[index(user, offer)]; }
  int index(int user, int offer) const { return user * pool_->most_offers() + offer; }
  double* inverse_column(int row) { return &inverse_[row * rows_]; }
  int most_dive_steps() const { return 4 * users_ + 20; }
  void forget_biases();
  void find_duals();
  bool enter_best_of(int user, double tolerance);
  bool pivot(int user, int offer, double reduced_cost);
  double amount_of(int user, int offer) const;

  Context context_{};
  const SetPool* pool_ = nullptr;
  int users_ = 0, rows_ = 0;
  std::vector<Choice> basis_;
  std::vector<double> inverse_, duals_, direction_, bias_;
  std::vector<int> biased_;  // the entries of `bias_` that are not 0
};

}  // namespace leofast
