// The main core of each undirected network: its degree, and the size of its largest connected part.
//
// A block peels a network level by level. A node joins the queue when its degree falls to the level, which
// exactly one atomic decrement sees. So a node is still there exactly while its degree is above the level, and
// the nodes queued in the last level are the main core (Kabir and Madduri 2017).
#include "kernels/cuda/algorithms.cuh"
#include "kernels/cuda/components.cuh"

namespace netrisk::kernels::cuda {
namespace {

// Calls visit(node, neighbour) for the queue's nodes [begin, end); a warp takes a node.
template <class Visit>
__device__ __forceinline__ void for_each_neighbour(const CsrView& links, u32 base, const u32* queue, u32 begin, u32 end,
                                                   const Visit& visit) {
  for (u32 position = begin + threadIdx.x / kWarp; position < end; position += blockDim.x / kWarp) {
    const u32 node = queue[position];
    const u32 last = links.offsets[base + node + 1];
    for (u32 entry = links.offsets[base + node] + lane(); entry < last; entry += kWarp)
      visit(node, links.columns[entry] - base);
  }
}

template <bool kShared>
__global__ void __launch_bounds__(kMaxBlockThreads, 1)
    peel_networks(CsrView links, BlockArrays::View arrays, Measurement* results) {
  // The degrees and the queue later become the parents and the sizes.
  const Components components(arrays.of_block<kShared>(), links.nodes);
  u32* degrees = components.parents;
  u32* queue = components.sizes;
  u32* queued = shared_counter();
  for (u32 network = blockIdx.x; network < links.networks; network += gridDim.x) {
    const u32 base = network * links.nodes;
    for (u32 node = threadIdx.x; node < links.nodes; node += blockDim.x)
      degrees[node] = links.offsets[base + node + 1] - links.offsets[base + node];
    if (threadIdx.x == 0) *queued = 0;

    u32 level = 0;
    u32 level_start = 0;
    for (u32 head = 0, lowest_present = 0; head < links.nodes; lowest_present = level + 1) {
      level = kNoNode;
      for (u32 node = threadIdx.x; node < links.nodes; node += blockDim.x) {
        if (degrees[node] >= lowest_present) level = lesser(level, degrees[node]);
      }
      level = block_reduce(level, Least());
      level_start = head;
      for (u32 node = threadIdx.x; node < links.nodes; node += blockDim.x) {
        if (degrees[node] == level) queue[atomicAdd(queued, 1U)] = node;
      }
      for (;;) {
        __syncthreads();
        const u32 tail = *queued;
        __syncthreads();
        const u32 first = head;
        head = tail;
        if (first == tail || tail == links.nodes) break;
        for_each_neighbour(links, base, queue, first, tail, [&](u32, u32 neighbour) {
          if (atomicSub(degrees + neighbour, 1U) == level + 1) queue[atomicAdd(queued, 1U)] = neighbour;
        });
      }
    }

    for (u32 position = threadIdx.x; position < links.nodes; position += blockDim.x) {
      components.parents[queue[position]] = position >= level_start ? queue[position] : kNoNode;
    }
    __syncthreads();
    for_each_neighbour(links, base, queue, level_start, links.nodes, [&](u32 node, u32 neighbour) {
      if (neighbour < node && components.includes(neighbour)) components.join(node, neighbour);
    });
    __syncthreads();
    const u64 size = components.block_census().largest;
    if (threadIdx.x == 0) {
      results[network].core_degree = level;
      results[network].core_size = size;
    }
  }
}

}  // namespace

void measure_main_core(Stream& stream, const DeviceCsr& undirected, Measurement* results) {
  const BlockArrays arrays(stream, undirected.networks, undirected.nodes, 1);
  launch(stream, "peel_networks", arrays.in_shared() ? peel_networks<true> : peel_networks<false>, arrays.shape(),
         undirected.view(), arrays.view(), results);
}

}  // namespace netrisk::kernels::cuda
