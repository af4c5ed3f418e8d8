// Transposing and uniting CSR networks. Results do not depend on the number of threads.
#pragma once

#include "kernels/common/batch.hpp"
#include "kernels/cpu/scratch.hpp"

namespace netrisk::kernels::cpu {

// Rows that one task takes where threads share a network.
constexpr u32 kRowGrain = 2048;

class CsrBuilder {
 public:
  // Partitions the links into buckets of columns, then orders each bucket inside the cache.
  void transpose(const Csr& csr, unsigned threads, Csr& transposed);

 private:
  Scratch<u64> links_;  // partitioned keys
  Scratch<u32> counts_;
};

// The links of either, each once.
void unite(const Csr& a, const Csr& b, unsigned threads, Csr& either);

}  // namespace netrisk::kernels::cpu
