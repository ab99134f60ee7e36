#pragma once

#include <memory>

#include "network/context.hpp"
#include "network/pointing.hpp"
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
    double rounding = drift;             // The share of the cost that single precision may add. The bound allows none.

    bool is_matched() const { return drift == kInfinity; }
  };

  void prepare(const Context& context);
  // Returns how many satellites were factored again. If it was stopped, the beams may not match the links.
  int update(const Multipliers& multipliers, const Request& request);
  // From now on leaves out no more listeners than this drift would allow.
  void heed_as_at(double drift) { most_drift_ = drift; }
  // Writes the beams of each group in turn, except those of amplitude 0.
  void write_beams(const BeamGroups& groups, const std::vector<double>& amplitudes, Complex* beams);

  const BeamGroups& groups() const { return groups_; }
  const InterferenceGains& interference_gains(int satellite, bool kept) const {
    return satellites_[satellite].interference_gains[kept];
  }
  // Each pair's power gain, with the terminals turned to the links of the last request.
  const std::vector<double>& power_gains() const { return pointing_.power_gains(); }
  // The size of a shared beam's gain at the member of this link.
  double own_gain(int link) const {
    const double real = own_gains_[2 * link], imaginary = own_gains_[2 * link + 1];
    return imaginary == 0 ? std::abs(real) : std::sqrt(real * real + imaginary * imaginary);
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
    double roughness[2] = {0, 0};  // The drift at which the beams were found, if any listener was left out.
    InterferenceGains interference_gains[2];
    std::vector<double> interference_factor;  // per slot
    std::unique_ptr<SatelliteStep<double>::KeptGram> gram;
  };
  struct Scratch {
    SatelliteStep<float> step_in_single;
    SatelliteStep<double> step_in_double;
    bool is_single = false;  // which of them holds the last factorisation
    BeamWriter writer;
    Weights weights[2];
    std::vector<int> slots, heeded;
    std::vector<double> own_gains, cell_weights;

    template <class Action>
    auto with_step(const Action& action) {
      return is_single ? action(step_in_single) : action(step_in_double);
    }
  };

  bool update_satellite(int satellite, const Multipliers& multipliers, const Request& request, int member);
  void weigh(int satellite, bool kept, const Multipliers& multipliers, const Request& request, Weights& weights) const;
  void choose_heeded(int satellite, const Weights& weights, const Request& request, Scratch& scratch) const;
  bool allows_single_precision(int satellite, const Weights& weights, const Request& request) const;
  double signal_drift(int satellite, const std::vector<int>& slots, const Multipliers& multipliers) const;
  void find_beams(int satellite, bool kept, const Weights& weights, const Multipliers& multipliers,
                  const Request& request, Scratch& scratch);

  Context context_{};
  std::vector<Satellite> satellites_;
  std::vector<Scratch> scratch_;  // per thread
  BeamGroups groups_;
  std::vector<double> unit_costs_;
  double most_drift_ = 1;
  Pointing pointing_;
  std::vector<double> own_gains_, signal_found_at_;  // [link][real, imaginary] and per link, in a members' problem
};

}  // namespace leofast::network
