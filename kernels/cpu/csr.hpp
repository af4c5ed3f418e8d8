// Transposing and uniting CSR networks. Results do not depend on the number of threads.
#pragma once

#include "kernels/common/batch.hpp"
#include "kernels/cpu/scratch.hpp"

namespace netrisk::kernels::cpu {

// Rows that one task takes where threads share a network.
constexpr u32 kRowGrain = 2048;

// A small network's links go straight to their places. A large one's are first partitioned into buckets of columns,
// and each bucket is then ordered inside the cache.
class CsrBuilder {
 public:
  void transpose(const Csr& csr, unsigned threads, Csr& transposed);

  // The links of either direction, each once in both of its rows.
  void symmetrise(const Csr& csr, unsigned threads, Csr& undirected);

 private:
  class Buckets;

  void symmetrise_small(const Csr& csr, Csr& undirected);
  void symmetrise_large(const Csr& csr, unsigned threads, Csr& undirected);

  Scratch<size_t> tallies_;
  Scratch<u32> words_;
  std::vector<Csr> transposed_;  // by worker: the small network, or one bucket
};

// The links of either, each once.
void unite(const Csr& a, const Csr& b, unsigned threads, Csr& either);

}  // namespace netrisk::kernels::cpu
