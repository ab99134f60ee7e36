#pragma once

#include <atomic>
#include <chrono>

#include "base/simd.hpp"

namespace leofast {

// When to stop: at the deadline, or once the caller reports an interrupt.
class Control {
 public:
  using InterruptCheck = bool (*)();

  void start(double deadline_s, InterruptCheck interrupt_check) {
    start_ = Clock::now();
    deadline_s_ = deadline_s;
    interrupt_check_ = interrupt_check;
    next_check_s_ = kCheckInterval_s;
    stopped_ = interrupted_ = false;
    work_ = 0;
  }

  // Only the calling thread, which is member 0 of the pool, reads the clock. The others learn what it found.
  bool should_stop(int member = 0) {
    if (stopped_ || member > 0) return stopped_;
    const double now_s = elapsed_s();
    if (interrupt_check_ && now_s >= next_check_s_) {
      interrupted_ = interrupt_check_();
      next_check_s_ = now_s + kCheckInterval_s;
    }
    if (interrupted_ || now_s >= deadline_s_) stopped_ = true;
    return stopped_;
  }

  // Goes on to a later deadline, unless it was an interrupt that stopped the work.
  void resume(double deadline_s) {
    deadline_s_ = deadline_s;
    stopped_ = interrupted_;
  }

  // Ends the work as the deadline would.
  void expire() { stopped_ = true; }
  void interrupt() { stopped_ = interrupted_ = true; }
  double elapsed_s() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  void set_deadline(double deadline_s) { deadline_s_ = deadline_s; }
  double deadline_s() const { return deadline_s_; }
  // The calling thread counts its work, so that tests can compare effort without a clock.
  void add_work(double work) { work_ += work; }
  double work() const { return work_; }
  bool stopped() const { return stopped_; }
  bool interrupted() const { return interrupted_; }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr double kCheckInterval_s = 0.05;  // a check may have to wait for the interpreter's lock

  Clock::time_point start_;
  double deadline_s_ = kInfinity, next_check_s_ = 0, work_ = 0;
  InterruptCheck interrupt_check_ = nullptr;
  std::atomic<bool> stopped_{false};
  bool interrupted_ = false;
};

}  // namespace leofast
