// Bond percolation; kernels/common/percolation.hpp defines which links a trial keeps. A block takes a trial of
// a network, and its threads share one union-find.
#include "kernels/cuda/algorithms.cuh"
#include "kernels/cuda/components.cuh"
#include "kernels/cuda/primitives.cuh"

namespace netrisk::kernels::cuda {
namespace {

// One network's links in rank order, within the batch's list of them.
struct RankedLinks {
  u32 first;
  u32 count;
  u32 base;

  __device__ RankedLinks(const CsrView& links, u32 network)
      : first(links.first_entry(network) / 2),
        count(links.first_entry(network + 1) / 2 - first),
        base(network * links.nodes) {}

  __device__ void join(const Components& components, const u64* keys, u32 rank) const {
    components.join(key_row(keys[first + rank]) - base, key_column(keys[first + rank]) - base);
  }
};

// A warp takes a stretch. Each lane makes two of its next 64 skips, and a prefix sum turns them into ranks.
template <bool kShared>
__global__ void __launch_bounds__(kMaxBlockThreads, 1)
    percolate_at_threshold(CsrView links, const u64* keys, u64 seed, u64 first_sample, u32 trials,
                           BlockArrays::View arrays, Measurement* results) {
  const Components components(arrays.of_block<kShared>(), links.nodes);
  for (u32 task = blockIdx.x; task < trials * links.networks; task += gridDim.x) {
    const u32 network = task / trials;
    const RankedLinks ranked(links, network);
    const RandomKey key = random_key(seed, first_sample + network, Purpose::percolation);
    const double rate = critical_rate(links.nodes, ranked.count);
    const auto stride_of = [&](u64 bits) {
      return static_cast<u32>(lesser(geometric_skip(bits, rate), double{kStretch})) + 1;
    };
    components.block_reset();
    for (u32 stretch = threadIdx.x / kWarp; stretch * kStretch < ranked.count; stretch += blockDim.x / kWarp) {
      const u32 end = lesser(ranked.count, (stretch + 1) * kStretch);
      for (u32 step = lane(), passed = stretch * kStretch; passed < end; step += kWarp) {
        const RandomBlock random = curand_block(key, stretch_block_index(task % trials, stretch, step));
        const u32 second_stride = stride_of(random.high);
        const u32 after = passed + warp_inclusive_sum(stride_of(random.low) + second_stride);
        if (after - second_stride <= end) ranked.join(components, keys, after - second_stride - 1);
        if (after <= end) ranked.join(components, keys, after - 1);
        passed = __shfl_sync(kAllLanes, after, kWarp - 1);
      }
    }
    const u64 largest = components.block_census().largest;
    if (threadIdx.x == 0) atomicAdd(as_atomic(&results[network].giant_total), static_cast<unsigned long long>(largest));
  }
}

// `points` has a byte for each link of the batch.
template <bool kShared>
__global__ void __launch_bounds__(kMaxBlockThreads, 1)
    add_curve_trial(CsrView links, const u64* keys, u64 seed, u64 first_sample, u32 trial, PercolationLimits limits,
                    BlockArrays::View arrays, u8* points, CurveMeasurement* curves) {
  const Components components(arrays.of_block<kShared>(), links.nodes);
  for (u32 network = blockIdx.x; network < links.networks; network += gridDim.x) {
    const RankedLinks ranked(links, network);
    const RandomKey key = random_key(seed, first_sample + network, Purpose::percolation_marks);
    for (u32 group = threadIdx.x; 4 * group < ranked.count; group += blockDim.x) {
      const RandomBlock random = curand_block(key, mark_block_index(trial, group));
      for (u32 k = 0; k < 4 && 4 * group + k < ranked.count; ++k) {
        const auto mark = static_cast<u32>((k < 2 ? random.low : random.high) >> (k % 2 * 32));
        points[ranked.first + 4 * group + k] = static_cast<u8>(limits.joining_point(mark));
      }
    }
    components.block_reset();
    Components::Census census{1, links.nodes};
    for (u32 point = 0; point < kPercolationPoints; ++point) {
      bool joined = false;
      for (u32 rank = threadIdx.x; rank < ranked.count && census.largest < links.nodes; rank += blockDim.x) {
        if (points[ranked.first + rank] != point) continue;
        ranked.join(components, keys, rank);
        joined = true;
      }
      if (__syncthreads_or(joined) != 0) census = components.block_census();
      if (threadIdx.x != 0) continue;
      curves[network].giant_total[point] += census.largest;
      curves[network].squared_size_total[point] += census.squared_sizes;
    }
  }
}

}  // namespace

void percolate(Stream& stream, const DeviceCsr& undirected, const Draws& draws, const MeasureRequest& request,
               Measurement* results, CurveMeasurement* curves) {
  const Buffer<u64> keys = keys_below_diagonal(stream, undirected.rows, undirected.columns);
  const size_t tasks = size_t{request.trials} * undirected.networks;
  require_indexable(tasks);
  const BlockArrays trial_arrays(stream, tasks, undirected.nodes, 1);
  launch(stream, "percolate_at_threshold",
         trial_arrays.in_shared() ? percolate_at_threshold<true> : percolate_at_threshold<false>, trial_arrays.shape(),
         undirected.view(), keys.data(), draws.seed, draws.first_sample, request.trials, trial_arrays.view(), results);
  if (curves == nullptr) return;
  const Buffer<u8> points(stream, keys.size());
  const BlockArrays arrays(stream, undirected.networks, undirected.nodes, 1);
  for (u32 trial = 0; trial < request.curve_trials(); ++trial) {
    launch(stream, "add_curve_trial", arrays.in_shared() ? add_curve_trial<true> : add_curve_trial<false>,
           arrays.shape(), undirected.view(), keys.data(), draws.seed, draws.first_sample, trial, request.limits,
           arrays.view(), points.data(), curves);
  }
}

}  // namespace netrisk::kernels::cuda
