#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

namespace leofast {

// These threads live for one call into the core, so that none outlives a fork or an exit.
class ThreadPool {
 public:
  explicit ThreadPool(int threads);
  ~ThreadPool();
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;

  int size() const { return static_cast<int>(helpers_.size()) + 1; }

  // Calls task(member) for each member below `members`, which is at most size(); the caller is member 0.
  template <class Task>
  void run(int members, const Task& task) {
    if (members == 1) return task(0);
    dispatch(members, &task, [](const void* erased, int member) { (*static_cast<const Task*>(erased))(member); });
  }

 private:
  using Call = void (*)(const void*, int);
  void dispatch(int members, const void* task, Call call);
  void serve(int member);

  std::vector<std::thread> helpers_;
  std::mutex mutex_;
  std::condition_variable started_, finished_;
  const void* task_ = nullptr;
  Call call_ = nullptr;
  long round_ = 0;
  int members_ = 0, running_ = 0;
  bool closing_ = false;
};

}  // namespace leofast
