#include "host/cli/progress_bar.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "host/base/messages.hpp"

namespace netrisk::cli {

void ProgressBar::show(std::uint64_t done, std::uint64_t total) {
  constexpr std::size_t kWidth = 24;
  const Clock::time_point now = Clock::now();
  if (now - last_drawn_ < std::chrono::milliseconds(150)) return;
  last_drawn_ = now;
  const double share = std::min(static_cast<double>(done) / static_cast<double>(total), 1.0);
  const auto left = std::llround(std::chrono::duration<double>(now - start_).count() * (1 - share) / share);
  const std::string bar(static_cast<std::size_t>(share * kWidth), '#');
  const std::string line = fmt::format("\r[{:{}}] {:3.0f}%  {} of {}  {}:{:02}:{:02} left\x1b[K", bar, kWidth,
                                       100 * share, readable(static_cast<double>(done)),
                                       readable(static_cast<double>(total)), left / 3600, left / 60 % 60, left % 60);
  std::fputs(line.c_str(), stderr);
  visible_ = true;
}

void ProgressBar::clear() {
  if (visible_) std::fputs("\r\x1b[K", stderr);
  visible_ = false;
}

}  // namespace netrisk::cli
