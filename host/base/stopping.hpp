// Stopping the host's long steps, such as fitting, which take no RunOptions.
#pragma once

#include <atomic>
#include <utility>

namespace netrisk {

// While it lives, such steps on this thread throw kernels::Stopped once the flag is set.
class StopScope {
 public:
  explicit StopScope(const std::atomic<bool>* flag) : outer_(std::exchange(current(), flag)) {}
  StopScope(const StopScope&) = delete;
  StopScope& operator=(const StopScope&) = delete;
  ~StopScope() { current() = outer_; }

  // May be null.
  static const std::atomic<bool>* flag() { return current(); }
  static bool is_stopped() { return current() != nullptr && *current(); }

 private:
  static const std::atomic<bool>*& current() {
    thread_local const std::atomic<bool>* flag = nullptr;
    return flag;
  }

  const std::atomic<bool>* outer_;
};

}  // namespace netrisk
