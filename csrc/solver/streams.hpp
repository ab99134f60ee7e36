#pragma once

#include "solver/stream_batch.hpp"

namespace leofast {

// Computes the beams of all streams of a schedule, at given multipliers. Batches are shared among threads, and their
// results are added in a fixed order, so the outcome does not depend on the number of threads.
class Streams {
 public:
  void prepare(const Context& context);
  // `links` and `weights` (which may be null) must outlive their use here.
  void set_links(const Schedule& links, const LinkWeights* weights);
  // These two return false if they were stopped. The arguments of solve() must not change before find_curvature().
  bool solve(const Multipliers& multipliers, const BeamGoal& goal);
  bool find_curvature(const MultiplierDirections& directions);
  // The beams' coefficients, link after link in the schedule's order, with each stream's power scaled.
  void copy_beams(const std::vector<double>& power_scale, std::vector<Complex>& coefficients) const;

  const Problem& problem() const { return *context_.problem; }
  const Schedule& links() const { return *links_; }
  const LinkWeights* weights() const { return weights_; }
  const StreamEffects& effects() const { return effects_; }
  // The matrix is symmetric. Its rows are the users' variables (padded_users in each group), the budget multipliers
  // and, with link weights, the count multipliers.
  const double* curvature_row(int row) const { return curvature_.data() + row * curvature_order_; }

 private:
  BatchScratch& scratch_for(int batch, int member) { return scratch_[keeps_factors_ ? batch : member]; }
  template <class Work, class Collect>
  bool for_each_batch(const Work& work, const Collect& collect);

  Context context_{};
  const Schedule* links_ = nullptr;
  const LinkWeights* weights_ = nullptr;
  const Multipliers* multipliers_ = nullptr;
  BeamGoal goal_{};
  int batch_count_ = 0, curvature_order_ = 0;
  bool keeps_factors_ = false;
  LinkBlocks blocks_;
  std::vector<StreamBatch> batches_;
  std::vector<BatchScratch> scratch_;
  std::vector<int> order_, position_;  // users in the order of lanes, and its inverse
  StreamEffects effects_;
  std::vector<double> curvature_;
};

}  // namespace leofast
