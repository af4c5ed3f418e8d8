// Union-find that a block's threads use at once.
//
// A root is only ever hooked under a smaller one, by compare-and-swap, so there are no cycles. Path halving
// races with other threads, but every value that it stores is an ancestor (Jaiganesh and Burtscher 2018).
#pragma once

#include "kernels/common/contagion.hpp"
#include "kernels/cuda/cooperation.cuh"

namespace netrisk::kernels::cuda {

// Both arrays fit in one word a node.
struct Components {
  u32* parents;  // kNoNode for a node that takes no part
  u32* sizes;
  u32 nodes;

  __device__ Components(u64* words, u32 count)
      : parents(reinterpret_cast<u32*>(words)), sizes(parents + count), nodes(count) {}

  __device__ void block_reset() const {
    for (u32 node = threadIdx.x; node < nodes; node += blockDim.x) parents[node] = node;
    __syncthreads();
  }

  __device__ u32 root(u32 node) const {
    volatile u32* shared = parents;
    for (u32 parent = shared[node]; parent != node; parent = shared[node]) {
      const u32 grandparent = shared[parent];
      if (grandparent != parent) shared[node] = grandparent;
      node = grandparent;
    }
    return node;
  }

  __device__ void join(u32 a, u32 b) const {
    for (a = root(a), b = root(b); a != b; a = root(a), b = root(b)) {
      const u32 larger = greater(a, b);
      if (atomicCAS(parents + larger, larger, lesser(a, b)) == larger) return;
    }
  }

  struct Census {
    u64 largest;
    u64 squared_sizes;
  };

  // Begins and ends with a barrier.
  __device__ Census block_census() const {
    for (u32 node = threadIdx.x; node < nodes; node += blockDim.x) sizes[node] = 0;
    __syncthreads();
    u64 largest = 0;
    u64 squared_sizes = 0;
    for (u32 node = threadIdx.x; node < nodes; node += blockDim.x) {
      if (parents[node] == kNoNode) continue;
      // The k-th member adds k^2 - (k - 1)^2, whoever it is.
      const u64 size = atomicAdd(sizes + root(node), 1U) + u64{1};
      largest = greater(largest, size);
      squared_sizes += 2 * size - 1;
    }
    return {block_reduce(largest, Greatest()), block_reduce(squared_sizes, Sum())};
  }
};

}  // namespace netrisk::kernels::cuda
