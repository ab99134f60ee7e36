#pragma once

#include <atomic>
#include <vector>

namespace leofast {

// An optional stage of a solver. The ablation benchmark and the tests switch one off to measure what it gains. The
// switches are private, and hold for the whole process.
class Stage {
 public:
  explicit Stage(const char* name) : name_(name) { all().push_back(this); }

  static std::vector<Stage*>& all() {
    static std::vector<Stage*> stages;
    return stages;
  }

  const char* name() const { return name_; }
  bool is_on() const { return is_on_.load(std::memory_order_relaxed); }
  void set_on(bool on) { is_on_ = on; }

 private:
  const char* name_;
  std::atomic<bool> is_on_{true};
};

}  // namespace leofast
