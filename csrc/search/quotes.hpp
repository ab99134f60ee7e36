#pragma once

#include "solver/solution.hpp"

namespace leofast {

// What serving each user of a frame costs at the prices of a plan for some of them, whether it is one of those or not.
//
// It is an estimate, good for ranking. A beam pays for all that the served users hear of it as if no other satellite
// could cancel that, so a link's reach needs one factorisation per satellite, and reaches add.
class Quotes {
 public:
  struct Quote {
    double price;               // of the beam, the interference that the user hears, and the quotas
    double interference_price;  // what the user's own would be
  };

  // `served` lists users of `whole`; `solution` and `quota_prices` are for those alone, and unused if there are none.
  void compute(const Problem& whole, const std::vector<int>& served, const Solution& solution,
               const std::vector<double>& quota_prices);
  const Quote& of(int user) const { return quotes_[user]; }

 private:
  void find_reaches(int batch);
  double noise_heard(int user);
  Quote on_best_links(int user, double noise, const std::vector<double>& quota_prices) const;

  const Problem* whole_ = nullptr;
  const std::vector<int>* served_ = nullptr;
  const Solution* solution_ = nullptr;
  std::vector<int> place_;     // per user: in `served_`, or -1
  std::vector<double> reach_;  // per pair
  std::vector<Quote> quotes_;
  std::vector<Complex> overlaps_;
  Buffer<Cx> matrix_, rows_;
  Buffer<Vec> prices_, inverse_diagonal_;
};

}  // namespace leofast
