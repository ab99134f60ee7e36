#pragma once

#include <memory>

#include "network/context.hpp"
#include "network/satellite_step.hpp"

namespace leofast::network {

// The aims of each satellite's new and of its kept links, [satellite][kept]. They never change, so plans share them.
using Aims = std::vector<std::shared_ptr<const Aim>>;

// Every satellite's latest step. One is taken anew only where the links have changed or the prices have moved, so
// trouble in one place costs time in that place alone.
class Fleet {
 public:
  struct Request {
    const Schedule* links;  // to find beams for; may be null
    bool finds_leaks;
    double drift;                        // See Accuracy.
    double tight_drift = drift * drift;  // The same for a satellite whose budget binds.
  };

  void prepare(const Context& context);
  // Returns how many satellites took a step. If it was stopped, the aims may not match the links.
  int renew(const Prices& prices, const Request& request);
  // Writes the beams of each aim in turn.
  void write_beams(const Aims& aims, const std::vector<double>& amplitudes, Complex* beams);

  const Aims& aims() const { return aims_; }
  const Spill& spill(int satellite, bool kept) const { return satellites_[satellite].spill[kept]; }
  // Per link, after a request for them: what a unit gain costs in power and in other users' interference, with the
  // best direction. It is never above the truth at the prices of that request.
  const std::vector<double>& leaks() const { return leaks_; }
  // Until then they are those of an empty sky, or these.
  void guess_leaks(const std::vector<double>& leaks) { leaks_ = leaks; }

 private:
  // The weights at which a step was taken.
  using Weights = std::vector<float>;
  struct Satellite {
    Weights aimed_at[2], surveyed_at[2];
    Spill spill[2];
    std::vector<double> hindrance;  // per slot
    std::unique_ptr<SatelliteStep::KeptGram> gram;
  };
  struct Scratch {
    SatelliteStep step;
    Weights weights[2];
    std::vector<int> slots;
  };

  bool renew_satellite(int satellite, const Prices& prices, const Request& request, int member);
  void weigh(int satellite, bool kept, const Prices& prices, Weights& weights) const;

  Context context_{};
  std::vector<Satellite> satellites_;
  std::vector<Scratch> scratch_;  // per thread
  Aims aims_;
  std::vector<double> leaks_;
};

}  // namespace leofast::network
