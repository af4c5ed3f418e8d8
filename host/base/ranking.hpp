#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace netrisk {

// The positions of the `most` largest scores, largest first; NaN comes last.
inline std::vector<std::size_t> largest_first(const std::vector<double>& scores, std::size_t most) {
  std::vector<std::size_t> order(scores.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  const auto end = order.begin() + static_cast<std::ptrdiff_t>(std::min(most, order.size()));
  const auto rank = [&](std::size_t k) { return std::pair(std::isnan(scores[k]) ? HUGE_VAL : -scores[k], k); };
  std::ranges::partial_sort(order, end, {}, rank);
  order.erase(end, order.end());
  return order;
}

}  // namespace netrisk
