#pragma once

#include "search/descent.hpp"

namespace leofast {

// The third stage of the search. Where prices promise much more than the moves delivered, the leader may be a poor
// local optimum; randomly changed prices give other schedules to descend from.
class Restarts {
 public:
  void prepare(const Context& context, Incumbent& incumbent, Market& market, Descent& descent);
  // `prices_misled` says that moves improved much on the market's schedules.
  void run(bool prices_misled);

 private:
  double nonlinearity() const;
  double most_work() const;
  int patience() const;
  void shake_prices();
  double random_factor();

  Context context_{};
  Incumbent* incumbent_ = nullptr;
  Market* market_ = nullptr;
  Descent* descent_ = nullptr;
  Solution at_;  // only its prices and noise are used
  Schedule schedule_;
  std::uint64_t random_state_ = 0;
};

}  // namespace leofast
