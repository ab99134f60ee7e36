#pragma once

#include <cstdint>

#include "search/set_gains.hpp"

namespace leofast {

// A column of the restricted master problem: a link set that could serve one user.
struct Column {
  SatelliteSet links;
  GainPerCost gain_per_cost;
  double fee;   // for its handovers, less any credits
  double cost;  // the fee plus the cost of its beam at the multipliers
};

// The columns that have been generated for each user. A user's first column is its set in the starting schedule.
class ColumnPool {
 public:
  void prepare(int users) {
    most_columns_ = std::clamp(tuning::kPoolColumns / users, tuning::kLeastUserColumns, tuning::kMostUserColumns);
    columns_.reserve(users * most_columns_);
    slots_.resize(users * kSlots);
    counts_.resize(users);
  }

  void clear() {
    std::fill(slots_.begin(), slots_.end(), kEmpty);
    std::fill(counts_.begin(), counts_.end(), 0);
  }

  int count(int user) const { return counts_[user]; }
  int free_places(int user) const { return most_columns_ - counts_[user]; }
  int most_columns() const { return most_columns_; }
  Column* columns(int user) { return columns_.at(user * most_columns_); }
  const Column* columns(int user) const { return columns_.at(user * most_columns_); }

  const Column* find(int user, SatelliteSet links) const {
    const int index = slots_[slot_of(user, links)];
    return index == kEmpty ? nullptr : columns(user) + index;
  }

  // Appends a column whose cost is yet to be computed, unless it is there already or the pool is full.
  void add(int user, SatelliteSet links) {
    std::int16_t& index = slots_[slot_of(user, links)];
    if (index != kEmpty || free_places(user) == 0) return;
    index = static_cast<std::int16_t>(counts_[user]++);
    columns(user)[index].links = links;
  }

 private:
  static constexpr int kSlots = 512;
  static constexpr std::int16_t kEmpty = -1;

  int slot_of(int user, SatelliteSet links) const {
    for (int slot = static_cast<int>(links.hash() >> 55);; slot = (slot + 1) % kSlots) {
      const int index = slots_[user * kSlots + slot];
      if (index == kEmpty || columns(user)[index].links == links) return user * kSlots + slot;
    }
  }

  int most_columns_ = 0;
  Buffer<Column> columns_;
  std::vector<std::int16_t> slots_;
  std::vector<int> counts_;
};

}  // namespace leofast
