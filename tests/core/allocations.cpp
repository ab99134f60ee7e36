// Plans frames of one size with one Planner, and prints how often memory was allocated after the first.
#include <cstdio>
#include <cstdlib>
#include <new>
#include <random>

#include "planner.hpp"

namespace {

long allocations = 0;

constexpr int kSatellites = 5, kUsers = 9, kAntennas = 6, kPairs = kSatellites * kUsers;

}  // namespace

void* operator new(std::size_t size) {
  ++allocations;
  return std::malloc(size);
}
void operator delete(void* pointer) noexcept { std::free(pointer); }
void operator delete(void* pointer, std::size_t) noexcept { std::free(pointer); }

int main() {
  using namespace leofast;
  static Complex response[kPairs * kAntennas], beams[kPairs * kAntennas];
  double mean[kPairs], variance[kPairs], rates[kUsers], capacities[kSatellites], budgets[kSatellites];
  double max_links[kUsers], max_handovers[kSatellites];
  double rate_prices[kUsers], budget_prices[kSatellites];
  bool usable[kPairs], kept[kPairs];
  const FrameView frame = {kSatellites, kUsers,     kAntennas, response, mean, variance, usable,    kept,
                           rates,       capacities, budgets,   1,        0.01, 0.2,      max_links, max_handovers};
  const Output output = {beams, rate_prices, budget_prices};
  std::mt19937 generator(1);
  std::normal_distribution<double> normal;
  Planner planner;
  long in_first_frame = 0, found = 0, failed = 0;
  for (int number = 0; number < 12; ++number) {
    for (Complex& entry : response) entry = {normal(generator), normal(generator)};
    for (int p = 0; p < kPairs; ++p) {
      mean[p] = std::exp(0.5 * normal(generator));
      variance[p] = 0.02;
      usable[p] = true;
      kept[p] = number % 2 && normal(generator) > 0.3;
    }
    std::fill_n(rates, kUsers, 0.1 + 0.35 * number);
    std::fill_n(capacities, kSatellites, 3);
    std::fill_n(max_links, kUsers, number % 3 == 2 ? 2 : kInfinity);
    std::fill_n(max_handovers, kSatellites, number % 4 == 3 ? 2 : kInfinity);
    std::fill_n(budgets, kSatellites, 0.3);
    ++(planner.priced(frame, {}, {}, output).found ? found : failed);
    planner.reweighted(frame, {}, {1e-3, 0.01, 100, 2, 8, 2, 1e-3}, output);
    if (number == 0) in_first_frame = allocations;
  }
  std::printf("%ld %ld %ld %ld\n", in_first_frame, allocations - in_first_frame, found, failed);
}
