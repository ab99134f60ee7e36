#pragma once

#include "search/set_finder.hpp"
#include "search/simplex.hpp"

namespace leofast {

// With interference and budgets priced, users compete only for the satellites' links. This is that assignment problem,
// solved by column generation: quota prices from the offers so far, then the sets that are cheap at those prices.
class Market {
 public:
  static constexpr double kUnaffordable = 1e200;  // stands for an infinite cost

  // A user's least cost over all sets, quota prices included, lies between these.
  struct Bracket {
    double lower, upper;
  };

  void prepare(const Context& context, bool is_thorough = false);
  // Opens with each user's set in `start`, which must fit the quotas. `noise` is [segment][user] and `fees` is
  // [user][satellite]; they and `prices` must outlive their use here. Returns false if it was stopped.
  bool open(const Prices& prices, const std::vector<double>& noise, const std::vector<double>& fees,
            const Schedule& start);
  // Prices the sets that differ from a user's first by one link added, dropped or replaced.
  // Those that look dearer than the first by more than `margin`, quota prices included, are left out.
  void add_neighbours(int user, double margin);
  // Finds quota prices, presuming that other sets pay for interference much as a user's best one does. Returns a
  // bound on the assignment's cost, which holds without that presumption.
  double clear();
  // After clear(): a whole schedule. Returns false if none was found.
  bool round(Schedule& links) { return simplex_.dive(links); }

  // Tangents for every user against this noise, as bracket() needs them.
  void find_tangents(const std::vector<double>& noise, std::vector<Tangent>& tangents) const;
  // Narrows the bracket at the present quota prices until it closes or its lower end reaches `enough`.
  // With `seeks_upper`, one search for cheaper sets is made whatever `enough` is.
  Bracket bracket(int user, const std::vector<double>& noise, const Tangent& tangent, double enough, bool seeks_upper);

  // For a caller that sets the prices itself. It may narrow the search to the sets that lie between two schedules,
  // which must outlive their use here.
  void narrow(const Schedule* allowed, const Schedule* forced) { finder_.narrow(allowed, forced); }
  void set_quota_prices(const double* prices) { std::copy_n(prices, quota_prices_.size(), quota_prices_.begin()); }
  void add_offers(int user, const Schedule& sets);
  // Adds and prices the sets that look cheapest. Returns a floor under the cost of every set that is not in the pool.
  double add_cheap_sets(int user, const Tangent& tangent, double limit, int wanted);
  // Of at most kLanes offers, against this noise.
  Vec beam_costs(int user, const Offer* offers, int count, const std::vector<double>& noise) const;

  double quota_value() const;
  const std::vector<double>& quota_prices() const { return quota_prices_; }
  double quota_price(int user, SatelliteSet links) const {
    return context_.problem->sum_over_quotas(user, links, quota_prices_.data());
  }
  void forget_quota_prices() { has_quota_prices_ = false; }
  const SetPool& pool() const { return pool_; }
  const SetPricer& pricer() const { return pricer_; }
  const Simplex& simplex() const { return simplex_; }

 private:
  const double* fees_of(int user) const { return &(*fees_)[user * context_.problem->satellites]; }
  void price_new_offers(int user);
  double optimistic_cost(int user, SatelliteSet links) const;
  const Offer& cheapest(int user, int first, double& value) const;

  Context context_{};
  const std::vector<double>*noise_ = nullptr, *fees_ = nullptr;
  SetPricer pricer_;
  SetPool pool_;
  SetFinder finder_;
  Simplex simplex_;
  std::vector<Tangent> tangents_;
  std::vector<int> priced_;  // per user: how many of its offers have a cost
  std::vector<double> quota_prices_;
  bool has_quota_prices_ = false;
};

}  // namespace leofast
