#pragma once

#include "proof/branch.hpp"
#include "search/link_assignment.hpp"
#include "solver/streams.hpp"

namespace leofast {

// The Lagrangian dual function of docs/methods.md, restricted to the plans of one branch. Its values are the bounds of
// the proof, together with those of Perspective. The rest of this folder only chooses multipliers and branches.
class BranchDual {
 public:
  struct Value {
    double proved = -kInfinity;
    double estimate = -kInfinity;  // over the sets that were looked at
  };

  void prepare(const Context& context, Streams& streams, double fee);
  // Takes over the branch's likely sets, adjusted to its limits. Returns false if some user can have no set at all.
  bool begin(const Branch& branch);
  // Evaluates the function over the likely sets only, which gives no bound.
  double estimate(const std::vector<double>& multipliers);
  // Evaluates it over all sets, and makes the best ones likely. It lists every set within `margin` of a user's best.
  Value prove(const std::vector<double>& multipliers, double margin);
  // After prove(), fixes each link whose other choice adds at least `slack` to the bound. Returns whether it fixed any.
  bool fix_links(double slack, Branch& branch) const;
  // After estimate() or prove(), adds each user's best beams at those multipliers.
  void add_beams(BeamColumns& beams);
  void store_likely_sets(Branch& branch) const;
  const Multipliers& multipliers() const { return multipliers_; }

 private:
  struct Term {
    double value;
    int column, corner;
    bool operator<(const Term& other) const {
      return value != other.value ? value < other.value : column < other.column;
    }
  };

  bool open(const std::vector<double>& multipliers);
  double rebate(int corner, int user) const;
  void value_new_columns(int user);
  double search_sets(int user, double margin);
  void add_likely(int user, SatelliteSet links);

  Context context_{};
  Couplings couplings_;
  Streams* streams_ = nullptr;
  const Branch* branch_ = nullptr;
  LinkAssignment assignment_;
  Multipliers multipliers_;
  double constant_term_ = 0;  // the budgets and the capacities, times their multipliers
  std::vector<double> fees_, corner_noise_[Branch::kCorners], layer_noise_, loads_;
  std::vector<Tangent> tangents_[Branch::kCorners];
  std::vector<Schedule> likely_;          // per user
  std::vector<std::vector<Term>> terms_;  // per user: one for each column, at its best corner
  std::vector<double> floor_;             // For each user, a lower bound on the term of every set that is not a column.
  Schedule layer_;
};

}  // namespace leofast
