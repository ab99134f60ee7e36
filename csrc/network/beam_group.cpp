#include "network/beam_group.hpp"

namespace leofast::network {

void BeamWriter::write(const Problem& problem, int satellite, const BeamGroup& group, const double* amplitudes,
                       Complex* beams) {
  if (group.slots.empty()) return;
  const auto& [in_single, in_double] = group.directions;
  const int count = size_of(group.slots), rows = outer_length(problem), columns = inner_length(problem);
  const std::size_t size = (in_single.size() + in_double.size()) / count;
  if (group.form == BeamGroup::kCoefficients) responses_.load_first(problem, satellite);
  grow(coefficients_, static_cast<int>(size));
  grow(sums_, rows * columns);
  for (int beam = 0; beam < count; ++beam) {
    if (in_single.empty())
      direction_.assign(&in_double[beam * size], &in_double[beam * size] + size);
    else
      direction_.assign(&in_single[beam * size], &in_single[beam * size] + size);
    weights_.resize(rows * columns);
    if (group.form == BeamGroup::kCoefficients) {
      const int column = beam % kStrip<double>;
      if (column == 0) {
        for (std::size_t v = 0; v < size; ++v)
          for (int k = 0; k < kStrip<double>; ++k)
            coefficients_[v][k] = beam + k < count ? in_double[(beam + k) * size + v] : 0;
        responses_.combine(coefficients_.data(), sums_.data());
      }
      for (int n = 0; n < rows * columns; ++n) weights_[n] = sums_[n][column];
    } else if (group.form == BeamGroup::kFactors) {
      for (int i = 0; i < rows; ++i)
        for (int j = 0; j < columns; ++j) weights_[i * columns + j] = direction_[i] * direction_[rows + j];
    } else {
      weights_.swap(direction_);
    }
    const int link = problem.link_at(satellite, group.slots[beam]);
    if (amplitudes[link] == 0) continue;
    write_real_beam(problem, problem.links[link], weights_.data(), amplitudes[link] * std::sqrt(problem.unit_w), beams);
    beams += problem.frame.antennas;
  }
}

}  // namespace leofast::network
