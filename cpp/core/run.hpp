// The threads, progress and interrupts of one long call. Workers end with their Run, so no pool is
// left for a forked child to wait on.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "core/array.hpp"

namespace mf {

class Run {
 public:
  // Called on the owning thread with the share of the work done; it throws to interrupt.
  using Hook = std::function<void(double)>;
  using Task = std::function<void(Index item, int worker)>;

  explicit Run(int threads = 1, Hook hook = {});
  // A serial Run for use inside one of `parent`'s tasks; it stops when the parent does.
  explicit Run(Run* parent) : threads_(1), parent_(parent) {}
  ~Run();

  int threads() const { return threads_; }

  // Calls task(item, worker) for each item in [0, count), with worker in [0, threads()).
  // Results must not depend on which worker takes an item.
  void for_each(Index count, const Task& task);
  // The same, for a few long tasks: it reports the share of them that is done.
  void for_each_reported(Index count, const Task& task);

  // Cheap; call it at least every 0.1 s, from any thread. Throws if the call is to stop.
  void poll();
  // Not from inside a task, except on a serial Run of its own, which keeps the share to itself.
  void report(double share) {
    share_ = share;
    poll();
  }

 private:
  void serve(int worker);
  void take_items(int worker);

  int threads_;
  Run* parent_ = nullptr;
  Hook hook_;
  double share_ = 0;
  std::thread::id owner_ = std::this_thread::get_id();
  std::chrono::steady_clock::time_point next_hook_{};

  std::vector<std::thread> workers_;
  std::mutex mutex_;
  std::condition_variable started_, finished_;
  const Task* task_ = nullptr;
  // Each worker starts on a range of its own, then helps with the others. So its part of an array
  // stays in its cache, and two workers seldom fault in the same huge page.
  struct alignas(64) Range {
    std::atomic<Index> next;
    Index end;
  };
  std::vector<Range> ranges_;
  std::atomic<Index> round_ = 0, busy_ = 0;
  std::atomic<bool> failed_ = false, closing_ = false;
  std::exception_ptr failure_;
};

// Calls visit(first, end) on blocks of [0, size), for a loop that does little with each index.
template <class Visit>
void for_each_block(Index size, Run& run, Visit visit) {
  constexpr Index block = 1 << 16;
  run.for_each(ceil_div(size, block),
               [&](Index i, int) { visit(i * block, std::min(size, (i + 1) * block)); });
}

// As Buffer<T>(size). The allocator would zero memory that it reuses on one thread.
template <class T>
Buffer<T> zeroed(Index size, Run& run) {
  auto buffer = Buffer<T>::unset(size);
  for_each_block(size, run,
                 [&](Index first, Index end) { std::fill_n(&buffer[first], end - first, 0); });
  return buffer;
}

}  // namespace mf
