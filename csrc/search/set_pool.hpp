#pragma once

#include <cstdint>

#include "search/set_pricer.hpp"

namespace leofast {

// A set of satellites that could serve a user.
struct Offer {
  SatelliteSet links;
  Reach reach;
  double fee;   // for its handovers, less any credits
  double cost;  // the fee plus the priced cost of its beam
};

// The offers that have been priced, per user. A user's first offer is its set in the starting schedule.
class SetPool {
 public:
  void prepare(int users) {
    room_ = std::clamp(tuning::kPoolColumns / users, tuning::kLeastUserColumns, tuning::kMostUserColumns);
    offers_.reserve(users * room_);
    slots_.resize(users * kSlots);
    counts_.resize(users);
  }

  void clear() {
    std::fill(slots_.begin(), slots_.end(), kEmpty);
    std::fill(counts_.begin(), counts_.end(), 0);
  }

  int count(int user) const { return counts_[user]; }
  int room(int user) const { return room_ - counts_[user]; }
  int most_offers() const { return room_; }
  Offer* offers(int user) { return offers_.at(user * room_); }
  const Offer* offers(int user) const { return offers_.at(user * room_); }

  const Offer* find(int user, SatelliteSet links) const {
    const int index = slots_[slot_of(user, links)];
    return index == kEmpty ? nullptr : offers(user) + index;
  }

  // Appends an offer that is yet to be priced, unless it is there already or the pool is full.
  void add(int user, SatelliteSet links) {
    std::int16_t& index = slots_[slot_of(user, links)];
    if (index != kEmpty || room(user) == 0) return;
    index = static_cast<std::int16_t>(counts_[user]++);
    offers(user)[index].links = links;
  }

 private:
  static constexpr int kSlots = 512;
  static constexpr std::int16_t kEmpty = -1;

  int slot_of(int user, SatelliteSet links) const {
    for (int slot = static_cast<int>(links.hash() >> 55);; slot = (slot + 1) % kSlots) {
      const int index = slots_[user * kSlots + slot];
      if (index == kEmpty || offers(user)[index].links == links) return user * kSlots + slot;
    }
  }

  int room_ = 0;
  Buffer<Offer> offers_;
  std::vector<std::int16_t> slots_;
  std::vector<int> counts_;
};

}  // namespace leofast
