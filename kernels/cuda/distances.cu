// Directed distances: the sum of their inverses, and their histogram.
//
// A block runs 64 breadth-first searches of one network, one for each bit of a word, to their end (Then et al.
// 2014). Each node pulls from its borrowers, so no two threads write the same word.
#include "kernels/common/dense_draw.hpp"
#include "kernels/cuda/algorithms.cuh"
#include "kernels/cuda/cooperation.cuh"

namespace netrisk::kernels::cuda {
namespace {

constexpr size_t kWordsPerNode = 2;  // the searches that have seen it, before and after a level

// Returns the searches that exist.
__device__ __forceinline__ u64 block_place_sources(u64* seen, u32 nodes, u32 first_slot, u32 sampled, RandomKey key) {
  for (u32 node = threadIdx.x; node < nodes; node += blockDim.x) seen[node] = 0;
  __syncthreads();
  const u32 count = lesser((sampled != 0 ? sampled : nodes) - first_slot, kTile);
  if (threadIdx.x < count) {
    const u32 slot = first_slot + threadIdx.x;
    const u32 node =
        sampled != 0 ? sampled_source(curand_block(key, slot).low, curand_block(key, sampled).low, slot, sampled, nodes)
                     : slot;
    seen[node] = u64{1} << threadIdx.x;
  }
  __syncthreads();
  return ~u64{0} >> (kTile - count);
}

// Counts the pairs that a level has added. With several groups of sources, adjacent threads take one group each of the
// same node, so the words are still read once.
__device__ __forceinline__ void block_record_level(const u64* seen, const u64* next, u32 nodes, u32 distance,
                                                   bool by_group, double* closeness, CurveMeasurement* curve) {
  const u32 groups = by_group ? kSourceGroups : 1;
  const u32 own_group = threadIdx.x % groups;
  const u64 members = by_group ? source_group_mask(own_group) : ~u64{0};
  u64 count = 0;
  for (u32 node = threadIdx.x / groups; node < nodes; node += blockDim.x / groups)
    count += __popcll((next[node] ^ seen[node]) & members);
  for (u32 group = 0; group < groups; ++group) {
    const u64 pairs = block_reduce(group == own_group ? count : 0, Sum());
    if (threadIdx.x != 0) continue;
    closeness[group] += static_cast<double>(pairs) / distance;
    if (curve != nullptr)
      atomicAdd(as_atomic(&curve->distances[distance_bin(distance)]), static_cast<unsigned long long>(pairs));
  }
}

// `closeness` has kSourceGroups sums for each task, zero at the start.
template <bool kShared>
__global__ void __launch_bounds__(kMaxBlockThreads, 1)
    search_networks(CsrView links, u64 seed, u64 first_sample, u32 sampled, u32 tasks_per_network,
                    BlockArrays::View arrays, double* closeness, CurveMeasurement* curves) {
  for (u32 task = blockIdx.x; task < tasks_per_network * links.networks; task += gridDim.x) {
    const u32 network = task / tasks_per_network;
    const u32 base = network * links.nodes;
    u64* seen = arrays.of_block<kShared>();
    u64* next = seen + links.nodes;
    u64 advancing = block_place_sources(seen, links.nodes, task % tasks_per_network * kTile, sampled,
                                        random_key(seed, first_sample + network, Purpose::path_sources));
    for (u32 distance = 1; advancing != 0; ++distance) {
      u64 found = 0;
      for (u32 node = threadIdx.x; node - lane() < links.nodes; node += blockDim.x) {
        // Only the advancing searches can find anything, so a node that has seen them all is passed over.
        const u64 before = node < links.nodes ? seen[node] : advancing;
        const bool open = (advancing & ~before) != 0;
        const u64 reached = warp_reduce_rows<u64>(
            open ? links.offsets[base + node] : 0, open ? links.offsets[base + node + 1] : 0,
            [&](u32 entry) { return seen[links.columns[entry] - base]; }, Union());
        if (node < links.nodes) next[node] = before | reached;
        found |= reached & ~before;
      }
      advancing = block_reduce(found, Union());
      if (advancing != 0) {
        block_record_level(seen, next, links.nodes, distance, sampled != 0, closeness + size_t{task} * kSourceGroups,
                           curves != nullptr ? curves + network : nullptr);
      }
      u64* const newest = next;
      next = seen;
      seen = newest;
    }
  }
}

__global__ void add_closeness(u32 networks, u32 tasks_per_network, const double* closeness, Measurement* results) {
  const size_t network = thread_index() / kSourceGroups;
  const size_t group = thread_index() % kSourceGroups;
  if (network >= networks) return;
  double sum = 0;
  for (size_t task = network * tasks_per_network; task < (network + 1) * tasks_per_network; ++task)
    sum += closeness[task * kSourceGroups + group];
  results[network].closeness[group] = sum;
}

}  // namespace

void measure_distances(Stream& stream, const DeviceCsr& links, const Draws& draws, u32 sampled_sources,
                       Measurement* results, CurveMeasurement* curves) {
  const auto tasks_per_network =
      static_cast<u32>(ceil_div(sampled_sources != 0 ? sampled_sources : links.nodes, kTile));
  const size_t tasks = size_t{tasks_per_network} * links.networks;
  const auto closeness = Buffer<double>::zeros(stream, tasks * kSourceGroups);
  const BlockArrays arrays(stream, tasks, links.nodes, kWordsPerNode);
  launch(stream, "search_networks", arrays.in_shared() ? search_networks<true> : search_networks<false>, arrays.shape(),
         links.view(), draws.seed, draws.first_sample, sampled_sources, tasks_per_network, arrays.view(),
         closeness.data(), curves);
  launch(stream, "add_closeness", add_closeness, thread_for_each(size_t{links.networks} * kSourceGroups),
         links.networks, tasks_per_network, closeness.data(), results);
}

}  // namespace netrisk::kernels::cuda
