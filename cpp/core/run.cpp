#include "core/run.hpp"

#include <algorithm>
#include <system_error>
#include <utility>

namespace mf {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

struct Stopped {};

// Waking a sleeping thread takes longer than the gap between two sweeps, so spin first.
template <class Condition>
bool spin_until(Condition done) {
  const auto deadline = Clock::now() + 200us;
  while (!done())
    if (Clock::now() > deadline) return false;
  return true;
}

}  // namespace

Run::Run(int threads, Hook hook)
    : threads_(std::max(threads, 1)), hook_(std::move(hook)), ranges_(threads_) {}

Run::~Run() {
  {
    std::lock_guard lock(mutex_);
    closing_ = true;
  }
  started_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

void Run::poll() {
  if (parent_) return parent_->poll();
  if (failed_) throw Stopped();
  if (!hook_ || std::this_thread::get_id() != owner_ || Clock::now() < next_hook_) return;
  hook_(share_);
  next_hook_ = Clock::now() + 25ms;
}

void Run::take_items(int worker) {
  try {
    for (int i = 0; i < threads_; ++i) {
      Range& range = ranges_[(worker + i) % threads_];
      for (Index item; range.next < range.end && (item = range.next++) < range.end;) {
        poll();
        (*task_)(item, worker);
      }
    }
  } catch (...) {
    std::lock_guard lock(mutex_);
    if (!failed_.exchange(true)) failure_ = std::current_exception();
  }
}

void Run::serve(int worker) {
  for (Index seen = 0;;) {
    const auto called = [&] { return closing_ || round_ != seen; };
    spin_until(called);
    std::unique_lock lock(mutex_);
    started_.wait(lock, called);
    if (closing_) return;
    seen = round_;
    if (!task_) continue;  // the round ended before this worker woke
    ++busy_;
    lock.unlock();
    take_items(worker);
    lock.lock();
    --busy_;
    finished_.notify_one();
  }
}

void Run::for_each(Index count, const Task& task) {
  if (threads_ == 1 || count <= 1) {
    for (Index item = 0; item < count; ++item) {
      poll();
      task(item, 0);
    }
    return;
  }
  try {
    while (std::ssize(workers_) + 1 < std::min<Index>(threads_, count))
      workers_.emplace_back(&Run::serve, this, int(workers_.size()) + 1);
  } catch (const std::system_error&) {
    // The system allows no more threads; those already running share the work.
  }
  std::unique_lock lock(mutex_);
  for (Index i = 0, used = std::min<Index>(threads_, count); i < used; ++i) {
    ranges_[i].next = i * count / used;
    ranges_[i].end = (i + 1) * count / used;
  }
  task_ = &task;
  ++round_;
  lock.unlock();
  started_.notify_all();
  take_items(0);

  const auto idle = [&] { return busy_ == 0; };
  spin_until(idle);
  lock.lock();
  while (!finished_.wait_for(lock, 25ms, idle)) {
    lock.unlock();
    try {
      poll();
    } catch (...) {
      std::lock_guard guard(mutex_);
      if (!failed_.exchange(true)) failure_ = std::current_exception();
    }
    lock.lock();
  }
  task_ = nullptr;
  for (Range& range : ranges_) range.end = 0;  // a failure leaves items untaken
  if (failed_.exchange(false)) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Run::for_each_reported(Index count, const Task& task) {
  std::atomic<Index> done = 0;
  for_each(count, [&](Index item, int worker) {
    task(item, worker);
    const double share = double(++done) / count;
    if (worker == 0) report(share);
  });
}

}  // namespace mf
