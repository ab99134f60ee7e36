#pragma once

#include "admission/admission.hpp"
#include "search/slack.hpp"

namespace leofast {

// A cheap plan, which a call with a deadline secures before it searches. It needs no Gram matrices and no beam solve.
//
// The users join one at a time, in order of priority, with matched-filter beams. Each tries its kept links and its
// strongest satellites, and stays out if power control cannot then meet every rate within the budgets. The users that
// have joined always have a plan, so the work may stop anywhere.
class FirstPlan {
 public:
  void clear() { members_.clear(); }
  // Without `candidates` nobody may be left out, so it ends with a plan for everyone or for nobody. Each link
  // that it takes brings the deadline forward by `per_link_s`.
  void find(const Problem& problem, const Candidates* candidates, Control& control, double per_link_s);
  int count() const { return size_of(members_); }
  // Returns whether it is better than a plan of this total cost for the users of `other`, in admission control's order.
  bool beats(const Problem& other, double cost) const;
  void write(Complex* beams) const;
  void mark_served(bool* served) const;
  // A bound on the cost of any plan for the same users.
  double lower_bound() const;

 private:
  // A beam of unit power, with each link's share of it in proportion to the link's gain.
  struct Stream {
    int user;
    SatelliteSet links;
    double gain;
  };

  void order_users();
  bool admit(int user, double most_growth);
  bool try_stream(const Stream& stream, double most_growth);
  void extend_inverse(double pivot);
  Stream stream_on(int user, int satellite) const;
  double power_per_noise(const Stream& stream) const;
  double heard(const Stream& stream, int listener) const;
  double total_cost() const;
  int rank(int user) const { return candidates_ ? candidates_->ranks[problem_->user_of[user]] : 0; }
  bool was_served(int user) const { return candidates_ && candidates_->served_before[problem_->user_of[user]]; }

  const Problem* problem_ = nullptr;
  const Candidates* candidates_ = nullptr;
  Slack slack_;
  int spare_links_ = 0;  // The links that would be left if every waiting user took one.
  std::vector<int> order_;
  std::vector<Stream> members_;
  std::vector<double> lone_power_;  // per user
  // Power control solves (I - A) p = b, as in ExactRates. A user that joins adds a row and a column to A.
  std::vector<double> powers_, row_, column_, rise_;  // per member
  Buffer<double> inverse_;                            // of I - A, with a row for each member
};

}  // namespace leofast
