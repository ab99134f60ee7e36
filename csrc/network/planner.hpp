#pragma once

#include <optional>

#include "network/admission_trials.hpp"
#include "network/bound.hpp"
#include "network/diagnosis.hpp"
#include "network/member_solver.hpp"
#include "network/plan_in_hand.hpp"

namespace leofast::network {

// Where a plan goes, in the caller's units and order.
struct Output {
  std::int64_t* links;    // (K): rows of the caller's pairs
  Complex* beams;         // (K,N)
  double* rate_prices_w;  // (U), per bit/s/Hz; comes zeroed
  double* budget_prices;  // (L); comes zeroed
};

// The entry points of the asynchronous solver, for one frame, which must outlive it. Call one of them, then write().
//
// Quick proofs first look for a reason why no plan can exist (diagnosis.hpp). If there is a deadline, a cheap first
// plan is then secured (plan_in_hand.hpp). The search alternates between an auction for the links and uplink-downlink
// duality for the beams (search.hpp). Lagrangian relaxation bounds the least power from below (bound.hpp). If a gap
// remains and the frame is small, local search tries to narrow it (local_search.hpp). No step depends on how long the
// deadline is, so a longer one only adds to the same work. tuning.hpp has every optional stage and constant.
class Planner {
 public:
  // `recheck_s` is the time that the caller will need for the plan, per beam and pair of its satellite.
  Planner(const FrameView& frame, const Call& call, Progress& progress, double recheck_s = 0);

  Ending priced(const Hints& hints);
  // The same, but if not everyone can be served, serves as many as it can.
  Ending admit(const Hints& hints, const Candidates& candidates);
  // A brief search from the plan for nearly the same rates. It looks either for a plan or for a proof that there is
  // none.
  Ending adapt(const Hints& hints, bool seeks_proof);
  // The best beams, or matched filters at the least powers, with every usable link on. The limits on links must not
  // bind.
  Ending beamform(bool matched);
  // Only the proofs that need no search.
  Ending screen();

  const Diagnosis& diagnosis() const { return diagnosis_; }
  int link_count() const { return in_hand_.plan().beam_count(); }
  // Memory for the beams of Output, which the caller must free with std::free. It is null without links.
  Complex* release_memory() { return in_hand_.release_memory(); }
  void write(const Output& output);

 private:
  bool prepare(const Hints& hints, const Candidates* candidates);
  void prepare_solvers();
  const std::vector<double>& crowded();
  void secure_first_plan(const Candidates* candidates);
  template <class Attempt>
  void raise_penalties(bool may_shed, const Attempt& attempt);
  void search_centres(const std::vector<int>& everyone);
  void serve_everyone(const Hints& hints, bool may_shed);
  void refine(const Hints& hints);
  void restart_search(int trials);
  void polish();
  Bound& bound_at(const Solution* plan);
  void prove_bound();
  double total_cost() const;
  double gap() const { return 1 - ending_.lower_bound_w / (problem_.unit_w * total_cost()); }
  BeamSolver& true_solver() { return cells_.are_shared() ? member_solver_.solver : solver_; }
  const Solution& true_best() const { return cells_.are_shared() ? *search_.best.of_members : search_.best; }
  Ending end();
  Ending end_with_bound();

  // In planner_admission.cpp:
  void serve_most(const Hints& hints, const Candidates& candidates);
  void serve_some(const Hints& hints, const Candidates& candidates);
  std::vector<char> serve_those_with_links(AdmissionTrials& trials);
  void run_admission(AdmissionTrials& trials, const Candidates& candidates);
  std::vector<char> plan_hotspot(const Hints& hints, const Candidates& candidates,
                                 const std::vector<char>& is_overloaded, Solution& miss);

  Call call_;
  double recheck_s_;
  bool is_part_ = false;  // of another planner's frame
  Control control_;
  Cells cells_;
  Problem& problem_ = cells_.centres;
  Problem relaxed_;                  // of the cells, for the bound
  std::vector<double> asked_rates_;  // per member
  std::vector<double> crowded_;      // per user, once it is asked for
  std::optional<ThreadPool> workers_;
  std::optional<Effort> effort_;
  Context context_{};
  BeamSolver solver_;
  MemberSolver member_solver_;
  Search search_;
  std::optional<Bound> bound_;
  PlanInHand in_hand_;
  Ending ending_;
  Diagnosis diagnosis_;
};

}  // namespace leofast::network
