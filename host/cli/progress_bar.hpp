// A bar with the time left, on standard error.
#pragma once

#include <chrono>
#include <cstdint>

namespace netrisk::cli {

class ProgressBar {
 public:
  ProgressBar() = default;
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { clear(); }

  // Draws nothing in the first moments, so that a quick job leaves no flicker.
  void show(std::uint64_t done, std::uint64_t total);
  void clear();

 private:
  using Clock = std::chrono::steady_clock;

  Clock::time_point start_ = Clock::now();
  Clock::time_point last_drawn_ = start_;
  bool visible_ = false;
};

}  // namespace netrisk::cli
