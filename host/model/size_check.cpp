#include "host/model/size_check.hpp"

#include <cmath>

#include "host/base/messages.hpp"
#include "host/base/node_table.hpp"
#include "host/base/resources.hpp"

namespace netrisk {

void check_link_limit(double links) {
  if (links > kMaxLinks) {
    reject(
        "The model expects {} links in a network, and the limit is {}. Lower --links or --density, or use another "
        "--model.",
        readable(links), readable(kMaxLinks));
  }
}

void check_model_size(double links, double bytes_per_link, std::uint64_t memory) {
  // Less than this is left to the job's own, fuller estimate.
  constexpr double kSmallBytes = 16e6;
  const double bytes = links * bytes_per_link;
  if (bytes < kSmallBytes) return;
  const double limit = memory > 0 ? static_cast<double>(memory) : available_memory();
  if (bytes > limit || bytes_per_link > kPlanBytesPerLink) check_link_limit(links);
  if (bytes <= limit) return;
  reject(
      "Fitting a model of {} links needs about {} of memory, and {} {}. Lower --links or --density, or use another "
      "--model.",
      readable(std::round(links)), byte_size(bytes), memory > 0 ? "--memory allows" : "the machine has available",
      byte_size(limit));
}

}  // namespace netrisk
