// How threads work together: the whole vocabulary of the kernels beyond plain C++ and atomics.
//
// Every function with "warp" or "block" in its name must be called by all threads of the warp or block.
// Reductions combine in a fixed order, so their floating-point results never vary.
#pragma once

#include <curand_kernel.h>

#include "kernels/common/philox.hpp"
#include "kernels/cuda/runtime.cuh"

namespace netrisk::kernels::cuda {

constexpr u32 kAllLanes = 0xFFFFFFFFU;

// A block's shared memory: a slot a warp for reductions, one counter, then the kernel's own arrays.
extern __shared__ u64 shared_words[];
constexpr size_t kSharedLimit = size_t{48} << 10;
constexpr size_t kSharedHeaderWords = kWarp + 2;
constexpr size_t kSharedHeaderBytes = kSharedHeaderWords * sizeof(u64);

__device__ __forceinline__ u32* shared_counter() { return reinterpret_cast<u32*>(shared_words + kWarp); }

__device__ __forceinline__ size_t thread_index() { return size_t{blockIdx.x} * blockDim.x + threadIdx.x; }
__device__ __forceinline__ u32 lane() { return threadIdx.x % kWarp; }
__device__ __forceinline__ u32 lanes_before(u32 lanes) { return lanes & ((1U << lane()) - 1); }

__device__ __forceinline__ RandomBlock curand_block(RandomKey key, u64 index) {
  curandStatePhilox4_32_10_t state;
  curand_init(key.seed, key.subsequence, 4 * index, &state);
  const uint4 words = curand4(&state);
  return {(u64{words.y} << 32) | words.x, (u64{words.w} << 32) | words.z};
}

// CUDA spells a 64-bit word `unsigned long long`, which is another type than u64 on Linux.
__device__ __forceinline__ unsigned long long* as_atomic(u64* word) {
  return reinterpret_cast<unsigned long long*>(word);
}

struct Sum {
  template <class T>
  __device__ T operator()(T a, T b) const {
    return a + b;
  }
};

struct Least {
  template <class T>
  __device__ T operator()(T a, T b) const {
    return lesser(a, b);
  }
};

struct Greatest {
  template <class T>
  __device__ T operator()(T a, T b) const {
    return greater(a, b);
  }
};

struct Union {
  __device__ u64 operator()(u64 a, u64 b) const { return a | b; }
};

// Every lane gets the result.
template <class T, class Combine>
__device__ __forceinline__ T warp_reduce(T value, Combine combine) {
  for (u32 distance = kWarp / 2; distance > 0; distance /= 2)
    value = combine(value, __shfl_xor_sync(kAllLanes, value, distance));
  return value;
}

__device__ __forceinline__ u32 warp_inclusive_sum(u32 value) {
  for (u32 distance = 1; distance < kWarp; distance *= 2) {
    const u32 before = __shfl_up_sync(kAllLanes, value, distance);
    if (lane() >= distance) value += before;
  }
  return value;
}

// Gives each lane that wants one a place in a list, with one atomic a warp.
template <class Counter>
__device__ __forceinline__ Counter warp_append(bool wants_place, Counter* length) {
  const u32 wanting = __ballot_sync(kAllLanes, wants_place);
  if (wanting == 0) return 0;
  const Counter first = lane() == 0 ? atomicAdd(length, static_cast<Counter>(__popc(wanting))) : 0;
  return __shfl_sync(kAllLanes, first, 0) + __popc(lanes_before(wanting));
}

// Every thread gets the result. It is also a barrier.
template <class T, class Combine>
__device__ __forceinline__ T block_reduce(T value, Combine combine) {
  T* slots = reinterpret_cast<T*>(shared_words);
  value = warp_reduce(value, combine);
  if (lane() == 0) slots[threadIdx.x / kWarp] = value;
  __syncthreads();
  value = slots[0];
  for (u32 warp = 1; warp < blockDim.x / kWarp; ++warp) value = combine(value, slots[warp]);
  __syncthreads();
  return value;
}

// Each lane reduces term(entry) over its own range of entries. A short range is the lane's own work; the
// warp takes the long ones together, one after another, so that a hub neither stalls it nor reads scattered.
template <class T, class Term, class Combine>
__device__ __forceinline__ T warp_reduce_rows(u32 begin, u32 end, Term term, Combine combine) {
  const bool is_long = end - begin > kWarp;
  T own = 0;
  for (u32 entry = begin; !is_long && entry < end; ++entry) own = combine(own, term(entry));
  for (u32 pending = __ballot_sync(kAllLanes, is_long); pending != 0; pending &= pending - 1) {
    const int owner = __ffs(static_cast<int>(pending)) - 1;
    const u32 last = __shfl_sync(kAllLanes, end, owner);
    T part = 0;
    for (u32 entry = __shfl_sync(kAllLanes, begin, owner) + lane(); entry < last; entry += kWarp)
      part = combine(part, term(entry));
    part = warp_reduce(part, combine);
    if (static_cast<int>(lane()) == owner) own = part;
  }
  return own;
}

// Threads for a block that works on one network. It depends on the network alone, as the order of sums must.
inline u32 threads_for_network(u32 nodes) {
  return nodes <= 64 ? 64 : nodes <= 2048 ? kBlockThreads : kMaxBlockThreads;
}

// Working arrays for kernels in which a block takes one task after another: in shared memory where they fit,
// and otherwise in global memory, for as many blocks as can run at once.
class BlockArrays {
 public:
  BlockArrays(Stream& stream, size_t tasks, u32 nodes, size_t words_per_node)
      : words_(nodes * words_per_node), shape_{tasks, threads_for_network(nodes), kSharedHeaderBytes} {
    if (nodes <= most_shared_nodes(words_per_node)) {
      shape_.shared_bytes += words_ * sizeof(u64);
    } else {
      shape_.blocks = lesser<size_t>(tasks, size_t{2} * stream.multiprocessors());
      global_ = Buffer<u64>(stream, shape_.blocks * words_);
    }
  }

  static constexpr u32 most_shared_nodes(size_t words_per_node) {
    return static_cast<u32>((kSharedLimit - kSharedHeaderBytes) / sizeof(u64) / words_per_node);
  }

  struct View {
    u64* global;
    size_t words;

    // A template argument, so that the compiler knows the address space.
    template <bool kShared>
    __device__ u64* of_block() const {
      return kShared ? shared_words + kSharedHeaderWords : global + blockIdx.x * words;
    }
  };

  bool in_shared() const { return global_.size() == 0; }
  Shape shape() const { return shape_; }
  View view() const { return {global_.data(), words_}; }

 private:
  size_t words_;
  Shape shape_;
  Buffer<u64> global_;
};

}  // namespace netrisk::kernels::cuda
