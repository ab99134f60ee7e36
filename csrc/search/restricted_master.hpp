#pragma once

#include "search/column_pool.hpp"

namespace leofast {

// The restricted master problem: the linear relaxation of choosing one column for each user within the capacities. It
// has a row for each user and each capacity. The revised simplex method solves it, and resumes as columns are added.
class RestrictedMaster {
 public:
  struct Choice {
    int user, column;  // User -1 stands for the slack variable of capacity `column`.
    double amount;
  };

  void prepare(const Context& context, const ColumnPool& pool);
  // Starts from each user's first column. Together those must fit the capacities.
  void start();
  void solve();
  // Rounds by diving, which fixes one column at a time. Returns false if that fails. It spoils the duals either way.
  bool dive(Schedule& links);

  double capacity_multiplier(int capacity) const { return std::max(0.0, -duals_[users_ + capacity]); }
  double objective() const;
  const std::vector<Choice>& basis() const { return basis_; }

 private:
  double cost(int user, int column) const { return pool_->columns(user)[column].cost + bias_[index(user, column)]; }
  int index(int user, int column) const { return user * pool_->most_columns() + column; }
  double* inverse_column(int row) { return &inverse_[row * rows_]; }
  int most_dive_steps() const { return 4 * users_ + 20; }
  void forget_biases();
  void find_duals();
  bool enter_best_of(int user, double tolerance);
  bool pivot(int user, int column, double reduced_cost);
  double amount_of(int user, int column) const;

  Context context_{};
  const ColumnPool* pool_ = nullptr;
  int users_ = 0, rows_ = 0;
  std::vector<Choice> basis_;
  std::vector<double> inverse_, duals_, direction_, bias_;
  std::vector<int> biased_;  // the entries of `bias_` that are not 0
};

}  // namespace leofast
