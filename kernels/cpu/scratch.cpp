#include "kernels/cpu/scratch.hpp"

#include <sys/mman.h>

namespace netrisk::kernels::cpu {

void prefer_huge_pages(void* memory, size_t bytes) {
  constexpr size_t kHugePage = size_t{2} << 20;
  // A refusal costs only speed.
  if (std::align(kHugePage, kHugePage, memory, bytes) != nullptr)
    madvise(memory, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
}

void* allocate_aligned(size_t bytes) {
  constexpr size_t kCacheLine = 64;
  void* memory = std::aligned_alloc(kCacheLine, ceil_div(bytes, kCacheLine) * kCacheLine);
  if (memory == nullptr) throw std::bad_alloc();
  prefer_huge_pages(memory, bytes);
  return memory;
}

}  // namespace netrisk::kernels::cpu
