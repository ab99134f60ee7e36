#pragma once

#include "proof/branch.hpp"
#include "solver/beam_solver.hpp"

namespace leofast {

// The perspective relaxation of a frame with one segment. A link that is on by the share s pays that share of its fee
// and takes that share of a capacity, and its power counts 1 / s times. This needs no limit on the interference, so it
// is the better bound where interference is strong. Its proof is in docs/optimum.md.
class Perspective {
 public:
  // Starts from the links of a plan, with no bound yet.
  void begin(const Context& context, BeamSolver& solver, const Solution& plan);
  // Solves for the beams at the present shares, and renews the shares. Returns false if there can be no further step.
  bool step();
  // These come from the best step so far.
  double bound() const { return bound_; }
  double bound(const Branch& branch) const { return least_cost(best_, branch.allowed, branch.forced); }

 private:
  // No plan costs less than the constant plus the sum over its links.
  struct Certificate {
    double constant = -kInfinity;
    std::vector<double> per_link;  // per pair
  };

  bool certify();
  double least_cost(const Certificate& certificate, const Schedule& allowed, const Schedule& forced) const;
  void renew_shares(int satellite);
  void renew_budget_multiplier(int satellite);
  double unit_cost(int satellite, int user) const {
    return problem_->power_cost(satellite, user) + budget_multipliers_[satellite];
  }

  const Problem* problem_ = nullptr;
  BeamSolver* solver_ = nullptr;
  std::vector<double> shares_, budget_multipliers_;  // per pair and per satellite
  LinkWeights weights_;
  Solution beams_;
  Certificate latest_, best_;
  double bound_ = -kInfinity;
  Schedule none_;
  std::vector<Complex> signal_weights_;
};

}  // namespace leofast
