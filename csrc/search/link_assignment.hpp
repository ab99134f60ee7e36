#pragma once

#include "search/pricing_problem.hpp"
#include "search/restricted_master.hpp"

namespace leofast {

// Assigns link sets to users by column generation.
//
// Once interference and budgets are relaxed with Lagrange multipliers, the users compete only for the satellites'
// capacities. The restricted master problem chooses among the link sets found so far, and gives multipliers for the
// capacities. The pricing problem then finds each user's sets of negative reduced cost, which become new columns.
class LinkAssignment {
 public:
  static constexpr double kUnaffordable = 1e200;  // stands for an infinite cost

  // A user's least cost over all link sets, capacity multipliers included, lies between these.
  struct Bracket {
    double lower, upper;
  };

  void prepare(const Context& context, bool is_thorough = false);
  // Starts with each user's set in `start` as its only column. Those sets must fit the capacities. `noise` is
  // the noise plus interference, [segment][user], and `fees` is [user][satellite]. They and `multipliers` must outlive
  // their use here. Returns false if it was stopped.
  bool start_at(const Multipliers& multipliers, const std::vector<double>& noise, const std::vector<double>& fees,
                const Schedule& start);
  // Adds the sets that differ from a user's first column by one link added, dropped or replaced. It leaves out those
  // that look costlier than the first by more than `margin`, capacity multipliers included.
  void add_neighbours(int user, double margin);
  // Alternates between the master and the pricing problem. To save time, it presumes that a new set pays about as much
  // for interference as the user's best one. Returns a lower bound on the assignment's cost that needs no presumption.
  double generate_columns();
  // After generate_columns(), rounds the fractional solution to a schedule. Returns false if that fails.
  bool round(Schedule& links) { return master_.dive(links); }

  // Finds the tangent to each user's rate constraint at this noise, as in step 4 of the bound in docs/methods.md.
  void find_tangents(const std::vector<double>& noise, std::vector<Tangent>& tangents) const;
  // Narrows the bracket at the present capacity multipliers, until it closes or its lower end reaches `enough`. With
  // `seeks_upper`, it searches once for cheaper sets whatever `enough` is.
  Bracket bracket(int user, const std::vector<double>& noise, const Tangent& tangent, double enough, bool seeks_upper);

  // The rest is for a caller that sets the capacity multipliers itself. It may narrow the search to the sets that lie
  // between two schedules, which must outlive their use here.
  void narrow(const Schedule* allowed, const Schedule* forced) { pricing_.narrow(allowed, forced); }
  void set_capacity_multipliers(const double* multipliers) {
    std::copy_n(multipliers, capacity_multipliers_.size(), capacity_multipliers_.begin());
  }
  void add_columns(int user, const Schedule& sets);
  // Adds the sets that look cheapest as columns. Returns a lower bound on the cost of every set that is not in the
  // pool.
  double add_cheap_sets(int user, const Tangent& tangent, double limit, int wanted);
  // Returns the costs of the beams of at most kLanes columns, against this noise.
  Vec beam_costs(int user, const Column* columns, int count, const std::vector<double>& noise) const;

  double capacity_value() const;
  const std::vector<double>& capacity_multipliers() const { return capacity_multipliers_; }
  double capacity_multiplier(int user, SatelliteSet links) const {
    return context_.problem->sum_over_capacities(user, links, capacity_multipliers_.data());
  }
  void forget_capacity_multipliers() { has_capacity_multipliers_ = false; }
  const ColumnPool& pool() const { return pool_; }
  const SetGains& set_gains() const { return set_gains_; }
  const RestrictedMaster& master() const { return master_; }

 private:
  const double* fees_of(int user) const { return &(*fees_)[user * context_.problem->satellites]; }
  void cost_new_columns(int user);
  double optimistic_cost(int user, SatelliteSet links) const;
  const Column& cheapest(int user, int first, double& value) const;

  Context context_{};
  const std::vector<double>*noise_ = nullptr, *fees_ = nullptr;
  SetGains set_gains_;
  ColumnPool pool_;
  PricingProblem pricing_;
  RestrictedMaster master_;
  std::vector<Tangent> tangents_;
  std::vector<int> costed_;  // per user: how many of its columns have a cost
  std::vector<double> capacity_multipliers_;
  bool has_capacity_multipliers_ = false;
};

}  // namespace leofast
