#pragma once

#include <optional>

#include "network/admission_trials.hpp"
#include "network/bound.hpp"
#include "network/diagnosis.hpp"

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
// A frame is planned in four steps. Quick proofs first look for a reason why no plan can exist (diagnosis.hpp). The
// search then alternates between an auction for the links and uplink-downlink duality for the beams (search.hpp).
// Lagrangian relaxation bounds the least power from below (bound.hpp). If a gap remains and the frame is small, local
// search tries to narrow it (local_search.hpp). tuning.hpp has every optional stage and constant.
class Planner {
 public:
  Planner(const FrameView& frame, const Call& call, Progress& progress);

  Ending priced(const Hints& hints);
  // The same, but if not everyone can be served, serves as many as it can.
  Ending admit(const Hints& hints, const Candidates& candidates);
  // The best beams with every usable link on. The limits on links must not bind.
  Ending beamform();
  // Only the proofs that need no search.
  Ending screen();

  const Diagnosis& diagnosis() const { return diagnosis_; }
  int link_count() const;
  void write(const Output& output);

 private:
  bool prepare();
  template <class Attempt>
  void raise_penalties(bool may_shed, const Attempt& attempt);
  void serve_everyone(const Hints& hints, bool may_shed);
  void refine(const Hints& hints);
  void restart_search(int trials);
  void polish();
  void prove_bound();
  double total_cost() const;
  double gap() const { return 1 - ending_.lower_bound_w / (problem_.unit_w * total_cost()); }
  void go_on();
  Ending end();

  // In planner_admission.cpp:
  void serve_most(const Hints& hints, const Candidates& candidates);
  void serve_some(const Hints& hints, const Candidates& candidates);
  std::vector<char> serve_those_with_links(AdmissionTrials& trials);
  void run_admission(AdmissionTrials& trials, const Candidates& candidates, bool was_cut_short);
  std::vector<char> plan_hotspot(const Hints& hints, const Candidates& candidates, std::vector<char> is_overloaded,
                                 Solution& miss);
  void admit_locally(const Hints& hints, const Candidates& candidates, const std::vector<char>& is_overloaded,
                     const AdmissionTrials& trials);

  Call call_;
  bool is_part_ = false;  // of another planner's frame
  Control control_;
  double deadline_s_ = 0;  // less the time to write the plan
  Problem problem_;
  std::optional<ThreadPool> workers_;
  std::optional<Effort> effort_;
  Context context_{};
  BeamSolver solver_;
  Search search_;
  Bound bound_;
  Ending ending_;
  Diagnosis diagnosis_;
};

}  // namespace leofast::network
