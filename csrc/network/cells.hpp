#pragma once

#include <tuple>

#include "network/context.hpp"

namespace leofast::network {

// A frame as two problems. The members' problem is the true one, and has the caller's users. In the centres' problem
// each cell is one user at its centre, with its members' summed rate. That one only guides the choice of links, so the
// work of the search grows with the cells. If no beam is shared, the two are the same object.
class Cells {
 public:
  // Returns false if it was stopped.
  bool load(const FrameView& frame, Control& control);
  bool are_shared() const { return frame_has_cells_; }
  Problem& members() { return are_shared() ? members_ : centres; }
  const Problem& members() const { return are_shared() ? members_ : centres; }

  // A cell's users in the members' problem.
  Range members_of(int cell) const { return are_shared() ? members_of_[cell] : Range{cell, cell + 1}; }
  // Calls visit(member's link) for each member that could use a cell's link.
  template <class Visit>
  void for_each_share(int link, const Visit& visit) const {
    if (!are_shared()) return visit(link);
    for (int slot : members_.shared_beams[lead_[link]].slots)
      visit(members_.link_at(members_.links[lead_[link]].satellite, slot));
  }
  int lead(int link) const { return are_shared() ? lead_[link] : link; }
  // The links of the wanted members, given those of their cells.
  Schedule members_links(const Schedule& links) const;
  // Replaces the caller's numbers of some cells by those of their wanted members.
  void name_members(std::vector<int>& cells) const;
  // The rate-weighted mean over each cell of a value per user, both in the caller's order.
  std::vector<double> means(const double* values) const;

  // Gives the members these rates, with 0 for those who are dropped, and brings their cells up to date.
  void set_rates(const std::vector<double>& rates);
  // Takes as few members out of `rates` as lets the rest of each cell use one link, and keeps the highest ranks.
  void drop_misfits(const std::int32_t* ranks, std::vector<double>& rates) const;
  // A cell's claim to a beam, which is the stronger the lower it is: its highest rank, then minus its members of that
  // rank, then minus all its members. Only members with one of these `rates` count.
  using Claim = std::tuple<std::int32_t, int, int>;
  std::vector<Claim> claims(const std::int32_t* ranks, const std::vector<double>& rates) const;
  // Makes `relaxed` a problem of lone users whose least cost is no higher than the frame's, as docs/real-links.md
  // proves. It is tightest if `multipliers` holds the members' multipliers of their rates at the optimum, and it may be
  // empty. Without a `context`, or once that is stopped, a beam is credited with its peak gain at every member.
  void relax(const std::vector<double>& multipliers, const Context* context, Problem& relaxed) const;

  Problem centres;

 private:
  bool find_principal_beams(Control& control);
  void update_cell(int cell);
  // In cells_centres.cpp:
  FrameView view_of_centres(std::vector<int>& leads);
  void add_centre(const std::vector<int>& pairs, double cell_rate);
  void add_directions();

  bool frame_has_cells_ = false;
  Problem members_;
  std::vector<Range> members_of_;  // per cell
  std::vector<int> lead_;          // per link of a cell: the first of its members' links

  // The arrays of the centres' frame. They keep the caller's numbers of the satellites and of the cells.
  std::vector<std::int32_t> ends_;
  std::vector<Complex> response_;
  std::vector<double> cosines_, directions_, mean_, variance_, min_rate_, max_links_;
  Buffer<bool> usable_, kept_;
};

// If a cell must do with the share `power_left` of its power, this share of its rate is too much.
inline double share_of_rate_lost(double rate, double power_left) {
  return 1 - std::log1p(std::expm1(std::min(rate, 200.0)) * power_left) / rate;
}

}  // namespace leofast::network
