// Admission control: chooses whom to serve when not everyone can be served. It is a greedy method that adds the
// cheapest users in blocks and drops the costliest, followed by a local search that swaps users. It knows no radio
// model. Each solver tells it, through AdmissionModel, whether a set of users fits and what each user costs.
#pragma once

#include <cstdint>
#include <vector>

namespace leofast {

// The users that ask to be served, in the caller's order.
struct Candidates {
  const std::int32_t* ranks;  // 0 is the highest
  const bool* served_before;
  bool* served;  // This comes zeroed, and receives the answer.
};

enum class AdmissionStatus : char {
  kOut,
  kOnTrial,  // The user may be dropped if the trial is overloaded.
  kSecure,   // The user outranks those on trial, so they should fall short in its place.
};

using AdmittedSet = std::vector<AdmissionStatus>;  // per user

// What admission needs of a planner. Users are in the caller's order throughout.
class AdmissionModel {
 public:
  enum class Verdict { kFits, kOverloaded, kStopped };

  virtual ~AdmissionModel() = default;
  // Looks for a plan that serves every admitted user. `shortfall` comes zeroed. If the trial is overloaded, it receives
  // a positive number for each user that is in the way. The larger the number, the more it helps to drop that user.
  virtual Verdict try_serving(const AdmittedSet& admitted, std::vector<double>& shortfall) = 0;
  // Estimates by how many users the last trial was overloaded. If it fitted, the estimate is negative and says how many
  // more would fit. Zero means that there is no estimate.
  virtual double overload() const { return 0; }
  // If the cheapest waiting user of a group does not fit, the others of that group and rank are not tried.
  virtual int group_of(int /*user*/) const { return 0; }
  // Says that the last trial fits and is the best so far, so its plan is the one to send.
  virtual void keep_plan() = 0;
  // Estimates what serving each user costs, or would cost, at the multipliers of the last trial. Before the first trial
  // it assumes an empty frame. Only the order and the ratios matter. A user of infinite cost is not offered.
  virtual void estimate_costs(std::vector<double>& costs) = 0;
};

// How freely admission may spend trials, which depends on what a trial costs in the model.
struct AdmissionEffort {
  int first_block = 1;  // The size of the first block. Blocks double for as long as they fit.
  // The smallest block. Ranks are exactly strict at 1, and a larger block limits the number of trials.
  int least_block = 1;
  double drop_share = 0.5;         // The share of the users that fall short which is dropped at once.
  int most_idle_blocks = 1 << 30;  // A rank counts as full after this many blocks in a row have gained no user.
  int most_swaps = 0;              // The total number of trials for swaps. A trial of a large set counts as several.
  // If this is set, all users of finite cost are first offered at once, whatever their ranks.
  bool expects_all_to_fit = false;
  // If this is set, the users of a rank that were refused are offered again in small blocks, for as long as that gains.
  bool offers_again = false;
  int patience = 0;  // At an overload of one user, this many swaps in a row may fail to lower it.
};

// One admitted set is better than another if it has more users of rank 0, then of rank 1, and so on, and then if more
// of its users were served before. The best set so far always has a plan, so the model may stop at any trial.
class Admission {
 public:
  // `ranks` has 0 for the highest rank. Returns the best set, which is that of the last keep_plan(), or else is empty.
  const AdmittedSet& run(AdmissionModel& model, const AdmissionEffort& effort, int users, const std::int32_t* ranks,
                         const bool* served_before);

 private:
  using Verdict = AdmissionModel::Verdict;
  struct Swap {
    int leaves = -1, enters = -1;
    double ratio = 0;   // The cost of the user that leaves over that of the user that enters.
    double saving = 0;  // The difference of those costs, in units of an admitted user's mean cost.
  };

  void number_ranks(const std::int32_t* ranks);
  void offer_all();
  void fill_tier(bool is_first_pass);
  bool offer_again();
  bool list_waiting();
  int offer_block(int size);
  void drop_shortest();
  bool swap_to_fit(int newcomer);
  Swap best_swap();
  void bring_back();

  Verdict try_admitted_set();
  void charge_swap();
  void refresh_costs();
  bool beats_best();
  bool was_overloaded(std::uint64_t key) const;
  bool is_in(int user) const { return admitted_[user] != AdmissionStatus::kOut; }

  AdmissionModel* model_ = nullptr;
  AdmissionEffort effort_;
  int users_ = 0, rank_count_ = 0, swaps_left_ = 0;
  int tier_from_ = 0, tier_to_ = 0;  // the ranks that are being admitted
  double likely_most_ = 0;           // The number of users that fit, as estimated from the last trial.
  bool stopped_ = false, has_costs_ = false;
  const bool* served_before_ = nullptr;
  AdmittedSet admitted_, best_;
  std::vector<int> rank_, refusals_;       // per user; the ranks have no gaps
  std::vector<double> cost_, shortfall_;   // per user
  std::vector<int> waiting_, order_;       // lists of users
  std::vector<int> per_rank_;              // scratch
  std::vector<std::uint64_t> overloaded_;  // the keys of the sets that did not fit
};

}  // namespace leofast
