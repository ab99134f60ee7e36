#include "network/pointing.hpp"

namespace leofast::network {
namespace {

constexpr double kDegreesPerRadian = 57.295779513082320877;

double from_decibels(double decibels) { return std::exp(decibels * (std::log(10.0) / 10)); }

}  // namespace

double pattern_gain(const FrameView& frame, int heard, int aimed) {
  if (heard == aimed) return 1;
  const double *a = frame.directions + 3 * static_cast<std::size_t>(heard),
               *b = frame.directions + 3 * static_cast<std::size_t>(aimed);
  const double x = a[1] * b[2] - a[2] * b[1], y = a[2] * b[0] - a[0] * b[2], z = a[0] * b[1] - a[1] * b[0];
  const double degrees =
      kDegreesPerRadian * std::atan2(std::sqrt(x * x + y * y + z * z), a[0] * b[0] + a[1] * b[1] + a[2] * b[2]);
  const double *angles = frame.off_axis_deg, *gain_db = frame.gain_db;
  const int next = static_cast<int>(std::upper_bound(angles + 1, angles + frame.pattern_size, degrees) - angles);
  if (next == frame.pattern_size) return from_decibels(gain_db[next - 1]);
  const double share = (degrees - angles[next - 1]) / (angles[next] - angles[next - 1]);
  return from_decibels(gain_db[next - 1] + share * (gain_db[next] - gain_db[next - 1]));
}

void Pointing::prepare(const Context& context) {
  context_ = context;
  const Problem& problem = *context.problem;
  const FrameView& frame = problem.frame;
  if (!frame.directions) return;
  aimed_at_.assign(problem.users, kNoLink);
  gains_ = problem.power_gain;
  const double least = from_decibels(*std::min_element(frame.gain_db, frame.gain_db + frame.pattern_size));
  for (double& gain : gains_) gain *= least;
  for (int u = 0; u < problem.users; ++u)
    if (problem.links_of(u).size() == 1) turn(u, problem.links_of(u).first);
}

void Pointing::turn(int user, int link) {
  const Problem& problem = *context_.problem;
  const int aimed = problem.callers_pair(problem.links[aimed_at_[user] = link]);
  for (int k : problem.heard_by(user)) {
    const int pair = problem.heard_pairs[k];
    gains_[pair] = problem.power_gain[pair] * pattern_gain(problem.frame, problem.pair_of[pair], aimed);
  }
}

bool Pointing::turn_to(const Schedule& links) {
  return aimed_at_.empty() || context_.share_out(size_of(aimed_at_), kUsersPerRun, [&](int u, int) {
    for (int link : context_.problem->links_of(u))
      if (links[link] && link != aimed_at_[u]) turn(u, link);
  });
}

}  // namespace leofast::network
