// Shows a block's threads to ThreadSanitizer as threads of their own, which only __syncthreads orders. A data race in
// a kernel is then reported whichever order they happen to run in. In other builds all of this does nothing.
#pragma once

#include <vector>

#ifdef CUDA_ON_CPU_CHECKS_RACES
#include <sanitizer/tsan_interface.h>
#endif

namespace cuda_on_cpu {

#ifdef CUDA_ON_CPU_CHECKS_RACES

class RaceCheck {
 public:
  RaceCheck() = default;
  RaceCheck(const RaceCheck&) = delete;
  RaceCheck& operator=(const RaceCheck&) = delete;
  ~RaceCheck() {
    for (void* thread : threads_) __tsan_destroy_fiber(thread);
  }

  bool active() const { return active_; }

  // Blocks follow one another, so a race between two of them is not seen.
  void begin_block(bool active, unsigned threads) {
    active_ = active;
    if (!active_) return;
    host_ = __tsan_get_current_fiber();
    while (threads_.size() < threads) threads_.push_back(__tsan_create_fiber(0));
    __tsan_release(&events_[kBlockBegun]);
  }

  void end_block() { acquire(kThreadEnded); }

  // Between these two, memory is accessed in the name of the block's thread.
  void enter(unsigned thread) {
    if (active_) __tsan_switch_to_fiber(threads_[thread], __tsan_switch_to_fiber_no_sync);
  }
  void leave() {
    if (active_) __tsan_switch_to_fiber(host_, __tsan_switch_to_fiber_no_sync);
  }

  void begin_thread() { acquire(kBlockBegun); }
  void end_thread() { release(kThreadEnded); }

  // Barriers take two events in turn: a thread may reach the next before the others have left this one.
  void reach_barrier(unsigned number) { release(kBarrier + number % 2); }
  void pass_barrier(unsigned number) { acquire(kBarrier + number % 2); }

 private:
  static constexpr unsigned kBlockBegun = 0;
  static constexpr unsigned kThreadEnded = 1;
  static constexpr unsigned kBarrier = 2;

  void release(unsigned event) {
    if (active_) __tsan_release(&events_[event]);
  }
  void acquire(unsigned event) {
    if (active_) __tsan_acquire(&events_[event]);
  }

  bool active_ = false;
  void* host_ = nullptr;
  std::vector<void*> threads_;
  long events_[4] = {};  // only their addresses matter
};

#else

struct RaceCheck {
  bool active() const { return false; }
  void begin_block(bool, unsigned) {}
  void end_block() {}
  void enter(unsigned) {}
  void leave() {}
  void begin_thread() {}
  void end_thread() {}
  void reach_barrier(unsigned) {}
  void pass_barrier(unsigned) {}
};

#endif

}  // namespace cuda_on_cpu
