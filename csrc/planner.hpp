#pragma once

#include "proof/prover.hpp"
#include "search/admission_trials.hpp"
#include "search/diagnosis.hpp"
#include "search/first_plan.hpp"
#include "search/reweighted.hpp"

namespace leofast {

// Where results go, in the caller's units and order. The arrays come zeroed.
struct Output {
  Complex* beams;         // (L,U,N)
  double* rate_prices_w;  // (U), per bit/s/Hz
  double* budget_prices;  // (L)
};

// What a caller asks of `priced`.
struct Request {
  const double* credits_w = nullptr;  // see PricedSettings
  ProofSettings proof;
};

// A plan for other rates in the same frame, in the caller's order.
struct Start {
  const bool* links;            // (L,U), within the limits. It is ignored unless every user has a link.
  const double* budget_prices;  // (L)
};

struct Result : Ending {
  // The work done when the first plan was in hand, and the users that it serves, if a deadline called for one.
  std::optional<std::pair<double, int>> first_plan;
  bool has_prices = true;    // The first plan has none.
  std::optional<Stop> stop;  // of the last search, if there was one
  // Of a subproblem:
  double objective_w = 0;
  Report report;
};

// Algorithm 1's subproblem, in the caller's units and order.
struct Subproblem {
  const double* weights;  // (L,U)
  double penalty_w;
  const Complex* lambda;  // (2,U), for unit noise; null for the true rate constraints
};

// The coherent solver's entry points, and all of its memory. Once it has seen a frame of some size, it allocates
// nothing for another of that size on one thread, except to admit users, to meet a deadline or to prove a gap. It
// serves one call at a time.
class Planner {
 public:
  // With `candidates`, if no plan serves everyone, it serves as many users as it can. The diagnosis and `infeasible`
  // are then about the whole frame, and the bound is about the users that are served.
  Result priced(const FrameView& frame, const Call& call, const Request& request, const Output& output,
                const Candidates* candidates = nullptr);
  // One try in the search for the highest rate: a brief search for a plan, or else only for a proof that none exists.
  Result adapt(const FrameView& frame, const Call& call, const Start& start, bool seeks_proof, const Output& output);
  Result reweighted(const FrameView& frame, const Call& call, const ReweightingSettings& settings,
                    const Output& output);
  // The best beams with every usable link on. Capacities must not bind.
  Result beamform(const FrameView& frame, const Call& call, const Output& output);
  // Runs only the proofs of infeasibility that need no search.
  Result screen(const FrameView& frame);
  Result subproblem(const FrameView& frame, const Call& call, const Subproblem& subproblem, const Output& output);
  // Takes one Newton step of the subproblem. `point` holds the multipliers of the budgets (L), the counts (L) and the
  // rates (2,U), in watts per unit of the constraint (a whole budget, a link, an SINR). The step replaces it.
  Result newton_step(const FrameView& frame, const Subproblem& subproblem, double barrier_w, double* point,
                     const Output& output);

  const Diagnosis& diagnosis() const { return diagnosis_; }
  // The factorisations of the last call, each weighted by the cube of its number of users.
  double work() const { return control_.work(); }
  // Of the last call to reweighted(), in watts.
  const std::vector<Iterate>& iterates() const { return iterates_; }

 private:
  template <class Work>
  Result run(const FrameView& frame, Problem::Use use, const Call& call, const Work& work);
  void load(const FrameView& frame, Problem::Use use);
  void load_subproblem(const Subproblem& subproblem, int callers_users);
  int thread_count(const Call& call) const;
  Stop search(const Context& context, const Request& request, PricedSettings settings, Result& result);
  void plan_everyone(const Context& context, const Request& request, const PricedSettings& settings,
                     const Output& output, Result& result);
  void plan_most(const Context& context, const Request& request, const Candidates& candidates, const Output& output,
                 Result& result);
  void secure_first_plan(const FrameView& frame, const Candidates* candidates);
  bool is_beaten(const Problem& problem, const Request& request) const;
  void write_first_plan(const Output& output, Result& result);
  void write(const Problem& problem, const Output& output, Result& result) const;
  void finish(const Output& output, Result& result);

  Problem problem_;
  Control control_;
  BeamSolver solver_;
  Matching matching_;
  FirstPlan first_plan_;
  Priced priced_;
  Reweighted reweighted_;
  Prover prover_;
  Admission admission_;
  AdmissionTrials trials_;
  const AdmittedSet* admitted_ = nullptr;  // null if everyone is served
  Solution solution_, start_;
  Diagnosis diagnosis_;
  LinkWeights weights_;
  std::vector<Complex> lambda_;
  std::vector<Iterate> iterates_;
};

}  // namespace leofast
