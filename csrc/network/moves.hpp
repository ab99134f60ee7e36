#pragma once

#include "network/auction.hpp"

namespace leofast::network {

// A user adds, drops or replaces a link. If it takes a place in a full stall, another user leaves that stall, and may
// take a link that has room.
struct Move {
  double estimate;  // of what it adds to the cost
  int flips[4];     // the links that change, or kNoLink
};

// The moves from `links` whose estimate, by the auction's offers and tariffs, is below `limit`; the best first.
std::vector<Move> list_moves(const Problem& problem, const Auction& auction, const Schedule& links, double limit);

}  // namespace leofast::network
