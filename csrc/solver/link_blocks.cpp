#include "solver/link_blocks.hpp"

namespace leofast {

void LinkBlocks::prepare(const Context& context) {
  context_ = context;
  const Problem& problem = *context.problem;
  const int width = problem.padded_users;
  batches_ = batches_of(problem.satellites);
  blocks_.reserve(offset(2 * batches_));
  columns_.reserve(context.workers->size() * 2 * width);
  scatter_multipliers_.reserve(context.workers->size() * width);
  variance_.reserve(batches_ * width);
  std::fill_n(variance_.at(), batches_ * width, Vec{});
  for (int l = 0; l < problem.satellites; ++l)
    for (int u = 0; u < problem.users; ++u)
      lanes(variance_[l / kLanes * width + u])[l % kLanes] = problem.variance[problem.pair(l, u)];
}

bool LinkBlocks::compute(const Multipliers& multipliers, int count) {
  if (context_.control->stopped()) return false;
  context_.count_work();
  for (int first = 0; first < count; first += context_.workers->size()) {
    if (context_.control->should_stop()) return false;
    context_.workers->run(std::min(context_.workers->size(), count - first),
                          [&](int member) { compute_block(multipliers, first + member, member); });
  }
  return !context_.control->stopped();
}

void LinkBlocks::compute_block(const Multipliers& multipliers, int block, int member) {
  const Problem& problem = *context_.problem;
  const int width = problem.padded_users, batch = block % batches_;
  const bool kept = block >= batches_;
  Vec cost = splat(problem.power_cost(kept));
  for (int l = batch * kLanes; l < std::min(problem.satellites, (batch + 1) * kLanes); ++l)
    lanes(cost)[l % kLanes] += multipliers.budget[l];
  const Vec per_cost = 1.0 / cost;
  const Cx* gram = problem.gram(batch);
  Cx* matrix = blocks_.at(offset(block));
  for (int k = 0; k < row_start(width); ++k) matrix[k] = per_cost * gram[k];

  Vec* scatter = scatter_multipliers_.at(member * width);
  Vec total = scatter[width - 1] = Vec{};
  for (int u = 0; u < problem.users; ++u) {
    const double handover_segment_multiplier =
        kept && problem.two_segments ? multipliers.interference[problem.users + u] : 0;
    total += scatter[u] = (multipliers.interference[u] + handover_segment_multiplier) * variance_[batch * width + u];
  }
  if (largest_lane(total) > 0)
    apply_multipliers(matrix, width, scatter, width, columns_.at(member * 2 * width), {context_.control, member});
}

}  // namespace leofast
