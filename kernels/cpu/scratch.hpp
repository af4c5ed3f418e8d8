// Working memory that is kept from one network to the next, so that no sample allocates.
#pragma once

#include <bit>
#include <cstdlib>
#include <memory>
#include <new>
#include <type_traits>
#include <vector>

#include "kernels/common/portable.hpp"

namespace netrisk::kernels::cpu {

// Large arrays are bound by page faults and address translation. Call it before the memory is first written.
void prefer_huge_pages(void* memory, size_t bytes);

// A sample is rarely 6% larger than every one before it, so growth soon stops.
inline size_t with_headroom(size_t count) { return count + count / 16 + 1024; }

template <class T>
T* resized(std::vector<T>& values, size_t count) {
  if (count > values.capacity()) {
    values.clear();
    values.reserve(with_headroom(count));
    prefer_huge_pages(values.data(), count * sizeof(T));
  }
  values.resize(count);
  return values.data();
}

// Memory on a cache line, and on huge pages where it is large. Release it with free().
void* allocate_aligned(size_t bytes);

// An aligned array whose contents are unspecified whenever it grows.
template <class T>
class Scratch {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  T* reserve(size_t count) {
    if (count > capacity_ || !data_) {
      data_.reset();
      capacity_ = with_headroom(count);
      data_.reset(static_cast<T*>(allocate_aligned(capacity_ * sizeof(T))));
    }
    return data_.get();
  }

  T* filled(size_t count, T value) {
    T* data = reserve(count);
    for (size_t k = 0; k < count; ++k) data[k] = value;
    return data;
  }

  T* data() const { return data_.get(); }

 private:
  struct Free {
    void operator()(T* memory) const { std::free(memory); }
  };
  std::unique_ptr<T, Free> data_;
  size_t capacity_ = 0;
};

}  // namespace netrisk::kernels::cpu
