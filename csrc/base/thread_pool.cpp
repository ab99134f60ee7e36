#include "base/thread_pool.hpp"

#include <system_error>

namespace leofast {

ThreadPool::ThreadPool(int threads) {
  helpers_.reserve(threads - 1);
  try {
    for (int member = 1; member < threads; ++member) helpers_.emplace_back(&ThreadPool::serve, this, member);
  } catch (const std::system_error&) {
    // The result does not depend on the count, so the threads that did start will do.
  }
}

ThreadPool::~ThreadPool() {
  {
    std::lock_guard<std::mutex> lock(mutex_);
    closing_ = true;
  }
  started_.notify_all();
  for (std::thread& helper : helpers_) helper.join();
}

void ThreadPool::dispatch(int members, const void* task, Call call) {
  std::unique_lock<std::mutex> lock(mutex_);
  task_ = task;
  call_ = call;
  members_ = members;
  running_ = members - 1;
  ++round_;
  lock.unlock();
  started_.notify_all();
  call(task, 0);
  lock.lock();
  finished_.wait(lock, [&] { return running_ == 0; });
}

void ThreadPool::serve(int member) {
  std::unique_lock<std::mutex> lock(mutex_);
  long seen = 0;
  while (true) {
    started_.wait(lock, [&] { return closing_ || round_ != seen; });
    if (closing_) return;
    seen = round_;
    if (member >= members_) continue;
    lock.unlock();
    call_(task_, member);
    lock.lock();
    if (--running_ == 0) finished_.notify_one();
  }
}

}  // namespace leofast
