#pragma once

#include "proof/branch.hpp"
#include "search/market.hpp"
#include "solver/streams.hpp"

namespace leofast {

// The Lagrangian dual function of docs/methods.md, for the plans of one branch. Every bound of the proof is one of its
// values; all else only chooses the prices.
class BranchDual {
 public:
  struct Value {
    double proved = -kInfinity;
    double estimate = -kInfinity;  // over the sets that were looked at
  };

  void prepare(const Context& context, Streams& streams, double fee);
  // Takes over the branch's likely sets, bent to its limits. Returns false if some user can have no set at all.
  bool begin(const Branch& branch);
  // Over the likely sets only.
  double estimate(const std::vector<double>& prices);
  // Over all sets, the best of which become likely. It looks at all that lie within `margin` of a user's best.
  Value prove(const std::vector<double>& prices, double margin);
  // After prove(): rules links out or in where the other choice adds at least `slack`. Returns whether it did.
  bool fix_links(double slack, Branch& branch) const;
  // After either: adds each user's best beams at those prices.
  void add_patterns(Patterns& patterns);
  void store_likely_sets(Branch& branch) const;
  const Prices& prices() const { return prices_; }

 private:
  struct Term {
    double value;
    int offer, corner;
    bool operator<(const Term& other) const { return value != other.value ? value < other.value : offer < other.offer; }
  };

  bool open(const std::vector<double>& prices);
  double rebate(int corner, int user) const;
  void value_new_offers(int user);
  double search_sets(int user, double margin);
  void add_likely(int user, SatelliteSet links);

  Context context_{};
  Couplings couplings_;
  Streams* streams_ = nullptr;
  const Branch* branch_ = nullptr;
  Market market_;
  Prices prices_;
  double owed_ = 0;  // for the budgets and the quotas
  std::vector<double> fees_, corner_noise_[Branch::kCorners], layer_noise_, loads_;
  std::vector<Tangent> tangents_[Branch::kCorners];
  std::vector<Schedule> likely_;          // per user
  std::vector<std::vector<Term>> terms_;  // per user: one for each offer, at its best corner
  std::vector<double> floor_;             // per user: under the term of every set that is no offer
  Schedule layer_;
};

}  // namespace leofast
