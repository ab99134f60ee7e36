#pragma once

#include <memory>

#include "network/context.hpp"
#include "network/satellite_step.hpp"

namespace leofast::network {

// The beams of each satellite's new links and of its kept links, [satellite][kept]. A group never changes once it is
// made, so solutions can share it.
using BeamGroups = std::vector<std::shared_ptr<const BeamGroup>>;

// The MMSE beam directions of all satellites. A satellite computes them again only if its links have changed or its
// users' multipliers have moved, so a change in one place costs time only there.
class MmseBeams {
 public:
  struct Request {
    const Schedule* links;  // the links to find beams for; may be null
    bool finds_unit_costs;
    double drift;                        // See Accuracy.
    double tight_drift = drift * drift;  // The same for a satellite whose budget binds.
  };

  void prepare(const Context& context);
  // Returns how many satellites were factored again. If it was stopped, the beams may not match the links.
  int update(const Multipliers& multipliers, const Request& request);
  // Writes the beams of each group in turn.
  void write_beams(const BeamGroups& groups, const std::vector<double>& amplitudes, Complex* beams);

  const BeamGroups& groups() const { return groups_; }
  const InterferenceGains& interference_gains(int satellite, bool kept) const {
    return satellites_[satellite].interference_gains[kept];
  }
  // Each link's unit cost, as of the last request for them. It is what a beam with a gain of 1 at its user costs, in
  // power and in interference to others at their multipliers, in the best direction.
  const std::vector<double>& unit_costs() const { return unit_costs_; }
  // Before the first request, the unit costs are those without interference, or this guess.
  void guess_unit_costs(const std::vector<double>& unit_costs) { unit_costs_ = unit_costs; }

 private:
  // What a unit of gain towards each of a satellite's users costs, relative to a unit of power.
  using Weights = std::vector<float>;
  struct Satellite {
    Weights beams_found_at[2], costs_found_at[2];
    InterferenceGains interference_gains[2];
    std::vector<double> interference_factor;  // per slot
    std::unique_ptr<SatelliteStep::KeptGram> gram;
  };
  struct Scratch {
    SatelliteStep step;
    Weights weights[2];
    std::vector<int> slots;
  };

  bool update_satellite(int satellite, const Multipliers& multipliers, const Request& request, int member);
  void weigh(int satellite, bool kept, const Multipliers& multipliers, Weights& weights) const;

  Context context_{};
  std::vector<Satellite> satellites_;
  std::vector<Scratch> scratch_;  // per thread
  BeamGroups groups_;
  std::vector<double> unit_costs_;
};

}  // namespace leofast::network
