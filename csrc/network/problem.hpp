#pragma once

#include <cstdint>

#include "base/buffer.hpp"
#include "base/control.hpp"
#include "base/signal_cost.hpp"

namespace leofast::network {

// One frame in the caller's units and order. The responses are either stored, or those of a planar array.
struct FrameView {
  int satellites, users, pairs, antennas;
  const std::int32_t* ends;  // (P,2): the satellite and the user
  const Complex* response;   // (P,N), or null
  const double* cosines;     // (P,2)
  int rows, columns;
  double spacing;
  const double *mean, *variance;
  const bool *usable, *kept;
  const double *min_rate, *max_links;                  // per user
  const double *max_users, *max_handovers, *budget_w;  // per satellite
  double noise_w, handover_w, handover_fraction, phase_error_rad;
  const std::int32_t* cells;             // per user, or null if no beam is shared
  const double* directions;              // (P,3) from the user to the satellite, or null if the terminals do not point
  const double *off_axis_deg, *gain_db;  // the table of their pattern
  int pattern_size;
  double unit_w;  // the solver's unit of power, or 0 to let it choose one
};

// Consecutive indices.
struct Range {
  int first, last;  // the latter is past the end

  struct Iterator {
    int index;
    int operator*() const { return index; }
    void operator++() { ++index; }
    bool operator!=(Iterator other) const { return index != other.index; }
  };
  Iterator begin() const { return {first}; }
  Iterator end() const { return {last}; }
  int size() const { return last - first; }
};

// Where each of `count` items stands among those chosen, or -1.
std::vector<int> inverse_of(const std::vector<int>& chosen, int count);

// A pair that could carry its user's signal.
struct Link {
  int satellite, user;
  int slot;  // among its satellite's pairs
  bool kept;
  double gain, variance;  // the first is the squared mean

  // A cell's link is closed while one of its served members cannot use it.
  bool is_open() const { return gain > 0; }
};

constexpr int kNoLink = -1;
using Schedule = std::vector<char>;  // per link: whether it is on
// Per user: its anchor in the main segment, or kNoLink where that is left open. Without phase errors it always is.
using Anchors = std::vector<int>;

// The frame as the solver sees it:
// - the noise is 1, responses have unit length, and the strongest link has gain 1, so the caller's units drop out;
// - users and satellites are sorted by gain, so the caller's order drops out;
// - users that need no rate, satellites that can serve nobody and pairs without gain are left out.
// Links are numbered user by user. Pairs are numbered satellite by satellite: its kept links, its new ones, the rest.
//
// A frame with cells is two problems, which cells.hpp keeps in step. In the members' problem each member has links of
// its own, and the members of a cell are consecutive users. In the centres' problem each user stands for a cell.
class Problem {
 public:
  // Returns false if it was stopped.
  bool load(const FrameView& view, Control& control);

  Range links_of(int user) const { return {first_link_[user], first_link_[user + 1]}; }
  Range pairs_of(int satellite) const { return {first_pair_[satellite], first_pair_[satellite + 1]}; }
  // Positions in `heard_pairs`.
  Range heard_by(int user) const { return {first_heard_[user], first_heard_[user + 1]}; }
  Range slots(int satellite) const { return {0, first_slot_[satellite + 1] - first_slot_[satellite]}; }
  Range slots(int satellite, bool kept) const {
    return kept ? Range{0, kept_slots_[satellite]} : Range{kept_slots_[satellite], slots(satellite).last};
  }
  int link_at(int satellite, int slot) const { return slot_links_[first_slot_[satellite] + slot]; }
  int callers_pair(const Link& link) const { return pair_of[first_pair_[link.satellite] + link.slot]; }

  double power_cost(bool kept) const { return kept ? 1 : new_link_cost; }
  double handover_of(int user) const { return terminals[user] * handover; }
  double fee(const Link& link) const { return !link.is_open() ? kInfinity : link.kept ? 0 : handover_of(link.user); }
  // Whether the link also sends in the handover segment, which is segment 1. The main segment is segment 0.
  bool is_always_on(const Link& link) const { return two_segments && link.kept; }
  bool is_wanted(int user) const { return rate[user] > 0; }
  // Whether this is a members' problem, in which several links may have one beam.
  bool shares_beams() const { return frame.cells; }
  bool are_cellmates(int user, int other) const { return frame.cells[user_of[user]] == frame.cells[user_of[other]]; }
  // The link under which a beam is listed, which is the first of those that share it.
  int lead(int link) const {
    return shares_beams() ? link_at(links[link].satellite, shared_beams[link].slots.first) : link;
  }

  // The multiplier of interference of a user that is alone on its strongest link.
  double lone_multiplier(int user) const;

  // Each satellite has two capacity constraints. Every link counts towards the first, and a new link also counts
  // towards the second, which limits the handovers.
  int capacity_constraints() const { return 2 * satellites; }
  int handover_constraint(int satellite) const { return satellites + satellite; }
  template <class Visit>
  void for_each_capacity(const Link& link, const Visit& visit) const {
    visit(link.satellite);
    if (!link.kept) visit(handover_constraint(link.satellite));
  }
  // How many more links each capacity constraint allows.
  std::vector<int> slack_left_by(const Schedule& schedule) const;
  // Whether a link is open, and this slack has room for it.
  bool fits(int link, const std::vector<int>& slack) const {
    bool has_slack = links[link].is_open();
    for_each_capacity(links[link], [&](int constraint) { has_slack &= slack[constraint] > 0; });
    return has_slack;
  }
  // Takes a link's place for a change of 1, and gives it back for -1.
  void occupy(int link, int change, std::vector<int>& slack) const {
    for_each_capacity(links[link], [&](int constraint) { slack[constraint] -= change; });
  }

  FrameView frame{};
  int satellites = 0, users = 0;
  std::vector<int> satellite_of, user_of, pair_of;  // positions in the caller's order
  double unit_w = 1;
  std::vector<Link> links;
  std::vector<int> receiver;       // per pair: its user
  std::vector<double> power_gain;  // per pair: the squared mean plus the variance
  std::vector<int> heard_pairs;    // user by user
  std::vector<double> rate;        // per user, in nats; admission sets it to 0 for those who are dropped
  std::vector<int> most_links;     // per user
  std::vector<int> terminals;      // per user: how many served members it stands for
  std::vector<char> is_shared;     // per user: whether it is, or belongs to, a cell of several members
  std::vector<double> budget;      // per satellite
  std::vector<int> capacity;       // per capacity constraint
  double handover = 0, new_link_cost = 1;
  double coherence = 1;  // what phase errors leave of the squared mean, on every link but the anchor
  double share[kSegments] = {1, 0};
  bool two_segments = false;
  double most_radiated = 0;  // no plan radiates more

  // Only a members' problem has these, per link. The principal beam is a unit beam that covers a cell's members,
  // and its focus is their mean gain from it: 1 for members at one place, and less the wider they spread.
  struct SharedBeam {
    Range slots;
    float focus, principal_gain[2];  // The latter is this member's, as a real and an imaginary part.
    float compactness;               // The focus, or twice the squared gain of the furthest member if that is less.
  };
  std::vector<SharedBeam> shared_beams;

 private:
  struct Survey;
  void choose_members(const Survey& survey);
  bool list_pairs(const Survey& survey, Control& control);
  void scale_limits();

  std::vector<int> first_link_, first_pair_, first_heard_, first_slot_, kept_slots_, slot_links_;
};

}  // namespace leofast::network
