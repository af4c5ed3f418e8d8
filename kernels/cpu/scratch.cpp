#include "kernels/cpu/scratch.hpp"

namespace netrisk::kernels::cpu {

void* allocate_aligned(size_t bytes) {
  constexpr size_t kCacheLine = 64;
  void* memory = std::aligned_alloc(kCacheLine, ceil_div(bytes, kCacheLine) * kCacheLine);
  if (memory == nullptr) throw std::bad_alloc();
  prefer_huge_pages(memory, bytes);
  return memory;
}

}  // namespace netrisk::kernels::cpu
