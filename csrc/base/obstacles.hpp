// The parts of a diagnosis that do not depend on the model.
#pragma once

#include "base/call.hpp"
#include "base/scaling.hpp"
#include "base/signal_cost.hpp"

namespace leofast {

// The SINR that one user cannot exceed in each segment, even with the sky to itself.
struct LoneLimits {
  double scatter[kSegments];  // at any power: by Cauchy-Schwarz, the sum of its links' Rician factors
  double signal[kSegments];   // with every budget spent on it

  // What keeps the user from `rate` nats, or kUnknown if nothing does.
  Cause obstacle(const double share[kSegments], double rate) const {
    constexpr double kMargin = 1 + 1e-9;  // a proof must not rest on rounding
    const auto misses = [&](const double sinr[kSegments]) {
      return kMargin * (share[0] * std::log1p(sinr[0]) + (share[1] > 0 ? share[1] * std::log1p(sinr[1]) : 0)) < rate;
    };
    return signal[0] == 0    ? Cause::kUnreachable
           : misses(scatter) ? Cause::kScatter
           : misses(signal)  ? Cause::kOutOfRange
                             : Cause::kUnknown;
  }
};

// Whether a miss is far past the budgets, and more for what the users do to each other than for what they need alone.
// `overload` is the power over the budgets that it exceeds, and `growth` is the power over that of users alone.
inline bool is_crowding(double overload, double growth) {
  return overload > 2 && growth > 5 && growth > overload / growth;
}

// Names the users of large `blame`, the worst first. `user_of` gives their positions in the caller's order.
inline void blame_the_worst(const double* blame, const std::vector<int>& user_of, Diagnosis& diagnosis) {
  const int users = static_cast<int>(user_of.size());
  const double worst = *std::max_element(blame, blame + users);
  for (int u = 0; u < users; ++u)
    if (blame[u] >= 0.3 * worst) diagnosis.users.push_back(u);
  std::sort(diagnosis.users.begin(), diagnosis.users.end(),
            [&](int a, int b) { return blame[a] != blame[b] ? blame[a] > blame[b] : a < b; });
  for (int& user : diagnosis.users) user = user_of[user];
}

}  // namespace leofast
