// Whom to serve when not everyone can be. It knows no radio model, and a step takes no more than a sort of the users.
#pragma once

#include <cstdint>
#include <vector>

namespace leofast {

// Who asks to be served, in the caller's order.
struct Candidates {
  const std::int32_t* ranks;  // 0 is the highest
  const bool* served_before;
  bool* served;  // the answer; it comes zeroed
};

enum class AdmissionStatus : char {
  kOut,
  kOnTrial,  // may be dropped if the trial is overloaded
  kSecure,   // outranks those on trial, so it is they who should fall short
};

using AdmittedSet = std::vector<AdmissionStatus>;  // per user

// What admission needs of a planner. Users are in the caller's order throughout.
class AdmissionModel {
 public:
  enum class Verdict { kFits, kOverloaded, kStopped };

  virtual ~AdmissionModel() = default;
  // Looks for a plan that serves everyone on the roster. `shortfall` comes zeroed. If the trial is overloaded, it gets
  // a positive number for each user that is in the way: the larger, the more it helps to drop that user.
  virtual Verdict try_serving(const AdmittedSet& roster, std::vector<double>& shortfall) = 0;
  // About how many users too many the last trial had, or if it fitted, how many too few as a negative number. 0
  // means not known.
  virtual double overload() const { return 0; }
  // The last trial fits, and is the best so far: its plan is the one to send.
  virtual void keep_plan() = 0;
  // What serving each user costs, or would cost, at the prices of the last trial, or in an empty frame before the
  // first. Only the order and the ratios count. A user whose price is infinite is not offered.
  virtual void estimate_costs(std::vector<double>& prices) = 0;
};

// How much a model's trials can be spent.
struct AdmissionEffort {
  int first_block = 1;      // users offered together at first. Blocks double while they fit
  int least_block = 1;      // ranks are exactly strict at 1; in proportion to the users, it bounds the number of trials
  double drop_share = 0.5;  // of the users that fall short, in each round
  int most_idle_blocks = 1 << 30;  // blocks in a row that may gain nobody, before their rank counts as full
  int most_swaps = 0;  // trials in all that exchange one user for another; one in a large roster counts as many
  bool expects_all_to_fit = false;  // of those with a finite price, who are then offered at once, whatever their ranks
  int patience = 0;                 // swaps in a row that may fail to lower an overload of one user
};

// One roster is better than another if it has more users of rank 0, then of rank 1, and so on; then if more of them
// were served before. The best so far always has a plan, so the model may stop at any trial.
class Admission {
 public:
  // `ranks` has 0 for the highest. Returns the best roster, which is that of the last keep_plan(), or nobody.
  const AdmittedSet& run(AdmissionModel& model, const AdmissionEffort& pace, int users, const std::int32_t* ranks,
                         const bool* served_before);

 private:
  using Verdict = AdmissionModel::Verdict;
  struct Swap {
    int leaves = -1, enters = -1;
    double ratio = 0;   // the leaver's price over the other's
    double saving = 0;  // their difference, in users of the roster's mean price
  };

  void number_ranks(const std::int32_t* ranks);
  void offer_all();
  void fill_tier();
  bool list_waiting();
  int offer_block(int size);
  void drop_shortest();
  bool swap_to_fit(int newcomer);
  Swap best_swap();
  void bring_back();

  Verdict try_roster();
  void charge_swap();
  void refresh_prices();
  bool beats_best();
  bool was_overloaded(std::uint64_t key) const;
  bool is_in(int user) const { return roster_[user] != AdmissionStatus::kOut; }

  AdmissionModel* model_ = nullptr;
  AdmissionEffort pace_;
  int users_ = 0, rank_count_ = 0, swaps_left_ = 0;
  int tier_from_ = 0, tier_to_ = 0;  // the ranks that are being admitted
  double likely_most_ = 0;           // users that fit, by the overload of the last trial
  bool stopped_ = false, has_prices_ = false;
  const bool* served_before_ = nullptr;
  AdmittedSet roster_, best_;
  std::vector<int> rank_, refusals_;       // per user; the ranks have no gaps
  std::vector<double> price_, shortfall_;  // per user
  std::vector<int> waiting_, order_;       // lists of users
  std::vector<int> per_rank_;              // scratch
  std::vector<std::uint64_t> overloaded_;  // the keys of rosters that did not fit
};

}  // namespace leofast
