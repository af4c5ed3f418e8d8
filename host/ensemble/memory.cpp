#include "host/ensemble/memory.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "host/base/messages.hpp"
#include "host/base/node_table.hpp"
#include "kernels/cpu/backend.hpp"

namespace netrisk {
namespace {

constexpr double kProgramBytes = 16e6;
constexpr double kBatchBytes = 16e6;
// The table with its ids, the fitnesses, the factors and the sampler's plans.
constexpr double kModelBytesPerNode = 360;
constexpr double kRedrawBytesPerNode = 260;

// The number after `key` in a file of the kernel's, or its first word if `key` is empty.
std::optional<double> number_in(const std::string& path, const std::string& key) {
  std::ifstream file(path);
  for (std::string word; !key.empty() && file >> word && word != key;) {
  }
  double number = 0;
  return file >> number ? std::optional(number) : std::nullopt;
}

// The tightest limit of this process's control group and those above it; Slurm and containers set these.
double control_group_limit() {
  double limit = std::numeric_limits<double>::infinity();
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    for (std::string group = line.substr(line.rfind(':') + 1);; group.resize(group.rfind('/'))) {
      const std::string path = unified ? "/sys/fs/cgroup" + group + "/memory.max"
                                       : "/sys/fs/cgroup/memory" + group + "/memory.limit_in_bytes";
      limit = std::min(limit, number_in(path, "").value_or(limit));
      if (group.find('/') == std::string::npos) break;
    }
  }
  return limit;
}

}  // namespace

double available_memory() {
  const double installed = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  const double unused = number_in("/proc/meminfo", "MemAvailable:").value_or(installed / 1024) * 1024;
  const double held = number_in("/proc/self/status", "VmRSS:").value_or(0) * 1024;
  rlimit address_space{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_AS, &address_space);
  return std::min({unused + held, control_group_limit(), static_cast<double>(address_space.rlim_cur)});
}

MemoryPlan plan_memory(const Ensemble& ensemble, const Demand& demand, double limit, bool limit_was_given,
                       unsigned threads, bool on_gpu) {
  const kernels::System& system = *ensemble.batch.system;
  if (system.links > kMaxLinks) {
    reject(
        "The model expects {} links in a network, and the limit is {}. Lower --links or --density, or use another "
        "--model.",
        readable(system.links), readable(kMaxLinks));
  }
  const double nodes = system.nodes;
  const double known_network = system.row_weight.empty() ? 44 * system.links : 0;
  const double input = kProgramBytes + kModelBytesPerNode * nodes + known_network;
  const double results = demand.result_bytes + kBatchBytes;
  const auto per_network = [&](unsigned sharing) {
    const double redraws = ensemble.varying_origins ? kRedrawBytesPerNode * nodes : 0;
    const double work =
        on_gpu ? 0 : kernels::cpu::working_bytes(system, ensemble.layout, demand.measure, demand.stress, sharing);
    const double dense_tables = ensemble.may_turn_dense && !on_gpu ? 3 * nodes * nodes : 0;
    return work + dense_tables + redraws + demand.bytes_per_sample;
  };
  const auto total = [&](unsigned networks) {
    return input + results + std::max(networks * per_network(1), per_network(threads));
  };
  if (total(1) > limit) {
    reject(
        "This job needs about {} of memory, and {} {}: {} for the input and the model, {} for the results, and {} to "
        "work on one network of {} and {} links. Raise --memory, or ask for fewer --samples, links{}.",
        byte_size(total(1)), limit_was_given ? "--memory allows" : "the machine has available", byte_size(limit),
        byte_size(input), byte_size(results), byte_size(per_network(threads)), counted(system.nodes, "node"),
        readable(std::round(system.links)), demand.stress != nullptr ? " or --threads" : " or --metrics");
  }
  unsigned networks = threads;
  while (total(networks) > limit) --networks;
  const double batch = std::max(kBatchBytes / std::max(demand.bytes_per_sample, 1.0), static_cast<double>(networks));
  return {networks, static_cast<std::size_t>(batch), total(networks)};
}

}  // namespace netrisk
