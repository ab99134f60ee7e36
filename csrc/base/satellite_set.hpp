#pragma once

#include <bitset>
#include <cstdint>
#include <vector>

#if defined(_MSC_VER)
#include <intrin.h>
#endif

namespace leofast {

constexpr int kMaxSatellites = 128, kMaxUsers = 512;

// The satellites that serve one user. Iterating gives them in rising order.
class SatelliteSet {
 public:
  static constexpr int kNone = -1;  // adding or removing it changes nothing

  bool has(int l) const { return ((l < 64 ? low_ : high_) >> (l % 64)) & 1; }
  bool empty() const { return (low_ | high_) == 0; }
  SatelliteSet with(int l) const { return *this | only(l); }
  SatelliteSet without(int l) const { return *this - only(l); }
  std::uint64_t hash() const {
    const std::uint64_t mixed = (low_ + high_ * 0xC2B2AE3D27D4EB4FULL) * 0x9E3779B97F4A7C15ULL;
    return mixed ^ (mixed >> 32);
  }
  int size() const { return static_cast<int>(std::bitset<64>(low_).count() + std::bitset<64>(high_).count()); }

  SatelliteSet operator|(SatelliteSet other) const { return {low_ | other.low_, high_ | other.high_}; }
  SatelliteSet operator&(SatelliteSet other) const { return {low_ & other.low_, high_ & other.high_}; }
  SatelliteSet operator-(SatelliteSet other) const { return {low_ & ~other.low_, high_ & ~other.high_}; }
  bool operator==(SatelliteSet other) const { return low_ == other.low_ && high_ == other.high_; }
  bool operator!=(SatelliteSet other) const { return !(*this == other); }

  SatelliteSet() = default;
  SatelliteSet begin() const { return *this; }
  SatelliteSet end() const { return {}; }
  int operator*() const { return low_ ? lowest_bit(low_) : 64 + lowest_bit(high_); }
  void operator++() {
    if (low_)
      low_ &= low_ - 1;
    else
      high_ &= high_ - 1;
  }

  // This is the search's hottest loop, so it goes through the set word by word.
  friend double sum_over(SatelliteSet set, const double* values) {
    double sum = 0;
    for (std::uint64_t word = set.low_; word; word &= word - 1) sum += values[lowest_bit(word)];
    for (std::uint64_t word = set.high_; word; word &= word - 1) sum += values[64 + lowest_bit(word)];
    return sum;
  }

 private:
  SatelliteSet(std::uint64_t low, std::uint64_t high) : low_(low), high_(high) {}

  static SatelliteSet only(int l) {
    if (l == kNone) return {};
    const std::uint64_t bit = std::uint64_t{1} << (l % 64);
    return l < 64 ? SatelliteSet{bit, 0} : SatelliteSet{0, bit};
  }

  static int lowest_bit(std::uint64_t word) {
#if defined(_MSC_VER)
    unsigned long index;
    _BitScanForward64(&index, word);
    return static_cast<int>(index);
#else
    return __builtin_ctzll(word);
#endif
  }

  std::uint64_t low_ = 0, high_ = 0;
};

using Schedule = std::vector<SatelliteSet>;  // one set per user

inline std::uint64_t hash_of(const Schedule& links) {
  std::uint64_t hash = 0;
  for (SatelliteSet set : links) hash = (hash ^ (hash >> 29)) * 0xBF58476D1CE4E5B9ULL + set.hash();
  return hash;
}

}  // namespace leofast
