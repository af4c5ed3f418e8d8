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

// A trial's ranks, sorted by the grid point at which they join, so that no lane idles while they are joined.
struct JoiningOrder {
  u32* ranks;  // an element for each link of the batch
  u32* ends;   // by network and point
};

// A block takes a network. `points` has a byte for each link of the batch.
__global__ void __launch_bounds__(kMaxBlockThreads, 1)
    sort_by_point(CsrView links, u64 seed, u64 first_sample, u32 trial, PercolationLimits limits, u8* points,
                  JoiningOrder order) {
  const RankedLinks ranked(links, blockIdx.x);
  const RandomKey key = random_key(seed, first_sample + blockIdx.x, Purpose::percolation_marks);
  auto* next = reinterpret_cast<u32*>(shared_words);
  for (u32 point = threadIdx.x; point < kPercolationPoints; point += blockDim.x) next[point] = 0;
  __syncthreads();
  for (u32 group = threadIdx.x; 4 * group < ranked.count; group += blockDim.x) {
    const RandomBlock random = curand_block(key, mark_block_index(trial, group));
    for (u32 k = 0; k < 4 && 4 * group + k < ranked.count; ++k) {
      const u32 point = limits.joining_point(static_cast<u32>((k < 2 ? random.low : random.high) >> (k % 2 * 32)));
      points[ranked.first + 4 * group + k] = static_cast<u8>(point);
      atomicAdd(next + point, 1U);
    }
  }
  __syncthreads();
  for (u32 point = 0, end = 0; threadIdx.x == 0 && point < kPercolationPoints; ++point) {
    const u32 start = end;
    end += next[point];
    next[point] = start;
    order.ends[blockIdx.x * kPercolationPoints + point] = end;
  }
  __syncthreads();
  for (u32 rank = threadIdx.x; rank < ranked.count; rank += blockDim.x)
    order.ranks[ranked.first + atomicAdd(next + points[ranked.first + rank], 1U)] = rank;
}

template <bool kShared>
__global__ void __launch_bounds__(kMaxBlockThreads, 1)
    add_curve_trial(CsrView links, const u64* keys, JoiningOrder order, BlockArrays::View arrays,
                    CurveMeasurement* curves) {
  const Components components(arrays.of_block<kShared>(), links.nodes);
  for (u32 network = blockIdx.x; network < links.networks; network += gridDim.x) {
    const RankedLinks ranked(links, network);
    const u32* ends = order.ends + size_t{network} * kPercolationPoints;
    components.block_reset();
    Components::Census census{1, links.nodes};
    for (u32 point = 0, begin = 0; point < kPercolationPoints; begin = ends[point++]) {
      if (begin < ends[point] && census.largest < links.nodes) {
        for (u32 k = begin + threadIdx.x; k < ends[point]; k += blockDim.x)
          ranked.join(components, keys, order.ranks[ranked.first + k]);
        census = components.block_census();
      }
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
  const Buffer<u32> ranks(stream, keys.size());
  const Buffer<u32> ends(stream, size_t{undirected.networks} * kPercolationPoints);
  const JoiningOrder order{ranks.data(), ends.data()};
  const BlockArrays arrays(stream, undirected.networks, undirected.nodes, 1);
  const Shape block_each{undirected.networks, threads_for_network(undirected.nodes), kPercolationPoints * sizeof(u32)};
  for (u32 trial = 0; trial < request.curve_trials(); ++trial) {
    launch(stream, "sort_by_point", sort_by_point, block_each, undirected.view(), draws.seed, draws.first_sample, trial,
           request.limits, points.data(), order);
    launch(stream, "add_curve_trial", arrays.in_shared() ? add_curve_trial<true> : add_curve_trial<false>,
           arrays.shape(), undirected.view(), keys.data(), order, arrays.view(), curves);
  }
}

}  // namespace netrisk::kernels::cuda
