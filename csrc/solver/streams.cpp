#include "solver/streams.hpp"

#include <numeric>

namespace leofast {

void Streams::prepare(const Context& context) {
  context_ = context;
  const Problem& problem = *context.problem;
  const int users = problem.users, width = problem.padded_users;
  batch_count_ = batches_of(users);
  keeps_factors_ =
      1.0 * batch_count_ * (problem.satellites + 12) * row_start(width) * sizeof(Cx) < tuning::kMostFactorBytes;
  const int scratches = keeps_factors_ ? batch_count_ : context.workers->size();
  grow(batches_, batch_count_);
  grow(scratch_, scratches);
  for (int batch = 0; batch < batch_count_; ++batch) batches_[batch].reserve(problem);
  for (int k = 0; k < scratches; ++k) scratch_[k].reserve(problem);
  blocks_.prepare(context);
  order_.resize(users);
  position_.resize(users);
  effects_.signal.resize(kSegments * users);
  effects_.heard.resize(users * kSegments * users);
  effects_.power.resize(problem.satellites * users);
  curvature_.reserve(4 * (width + problem.satellites) * (width + problem.satellites));
}

void Streams::set_links(const Schedule& links, const LinkWeights* weights) {
  const Problem& problem = *context_.problem;
  links_ = &links;
  weights_ = weights;
  // A batch takes as long as its slowest lane, so similar streams are put together.
  for (int u = 0; u < problem.users; ++u) {
    const SatelliteSet always_on = links[u] & problem.always_on(u);
    position_[u] = links[u].size() + (!always_on.empty() && always_on != links[u] ? kMaxSatellites : 0);
  }
  std::iota(order_.begin(), order_.end(), 0);
  std::sort(order_.begin(), order_.end(),
            [&](int a, int b) { return position_[a] != position_[b] ? position_[a] > position_[b] : a < b; });
  for (int k = 0; k < problem.users; ++k) position_[order_[k]] = k;
  for (int first = 0; first < problem.users; first += kLanes)
    batches_[first / kLanes].assign(problem, links, weights, &order_[first], std::min(kLanes, problem.users - first));
  std::fill(effects_.power.begin(), effects_.power.end(), 0);
}

template <class Work, class Collect>
bool Streams::for_each_batch(const Work& work, const Collect& collect) {
  for (int first = 0; first < batch_count_; first += context_.workers->size()) {
    if (context_.control->should_stop()) return false;
    const int members = std::min(context_.workers->size(), batch_count_ - first);
    context_.workers->run(members, [&](int member) {
      BatchScratch& scratch = scratch_for(first + member, member);
      scratch.control = context_.control;
      scratch.member = member;
      work(batches_[first + member], scratch);
    });
    if (context_.control->stopped()) return false;
    for (int member = 0; member < members; ++member)
      collect(batches_[first + member], scratch_for(first + member, member));
  }
  return true;
}

bool Streams::solve(const Multipliers& multipliers, const BeamGoal& goal) {
  multipliers_ = &multipliers;
  goal_ = goal;
  effects_.rounding = 0;
  if (weights_) context_.count_work();
  if (!weights_ && !blocks_.compute(multipliers)) return false;
  return for_each_batch(
      [&](StreamBatch& batch, BatchScratch& scratch) { batch.solve(blocks_, multipliers, goal, scratch); },
      [&](const StreamBatch& batch, const BatchScratch& scratch) { batch.report(scratch, effects_); });
}

bool Streams::find_curvature(const MultiplierDirections& directions) {
  const int order = curvature_order_ =
      directions.groups() * problem().padded_users + (weights_ ? 2 : 1) * problem().satellites;
  curvature_.assign(order * order, 0);
  const bool finished = for_each_batch(
      [&](StreamBatch& batch, BatchScratch& scratch) {
        if (!keeps_factors_) batch.solve(blocks_, *multipliers_, goal_, scratch);
        if (!context_.control->stopped()) batch.find_curvature(directions, scratch);
      },
      [&](const StreamBatch& batch, const BatchScratch& scratch) {
        batch.add_curvature(directions, scratch, curvature_.data(), order);
      });
  for (int row = 0; row < order; ++row)
    for (int column = 0; column < row; ++column) curvature_[column * order + row] = curvature_[row * order + column];
  return finished;
}

void Streams::copy_beams(const std::vector<double>& power_scale, std::vector<Complex>& coefficients) const {
  const int users = problem().users;
  std::size_t count = 0;
  for (SatelliteSet set : *links_) count += set.size();
  coefficients.resize(count * users);
  Complex* next = coefficients.data();
  for (int u = 0; u < users; ++u) {
    for (int l : (*links_)[u]) {
      batches_[position_[u] / kLanes].copy_beam(position_[u] % kLanes, l, std::sqrt(power_scale[u]), next);
      next += users;
    }
  }
}

}  // namespace leofast
