#include "kernels/cpu/link_amounts.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/link_amounts.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace netrisk::kernels::cpu::HWY_NAMESPACE {

// The nodes' figures are gathered first, so that the arithmetic is one loop over vectors.
void draw_amounts_in_blocks(const Market& market, u32 count) {
  constexpr u32 kBlock = 256;
  const LinkLaw law = market.draws.law_of_set(0);
  const Scatter scatter = *market.draws.scatter;
  const VectorPhilox generator(market.draws.key(0, Purpose::amounts));
  const double* row_weight = market.row_weight;
  const double* column_weight = market.column_weight;
  u64 indices[kBlock] = {};
  u64 shared_bits[kBlock];
  u64 own_bits[kBlock];
  double forward[kBlock];
  double backward[kBlock];
  double products[kBlock];
  for (u32 first = market.first_link; first < market.first_link + count; first += kBlock) {
    const size_t size = lesser(kBlock, market.first_link + count - first);
    const u64* keys = market.keys + first;
    for (size_t k = 0; k < size;) {
      const u32 i = key_row(keys[k]);
      const double lend = law.lend[i];
      const double borrow = law.borrow[i];
      const double weight = row_weight[i];
      for (const u64 next_row = link_key(i + 1, 0); k < size && keys[k] < next_row; ++k) {
        const u32 j = key_column(keys[k]);
        forward[k] = lend * law.borrow[j];
        backward[k] = law.lend[j] * borrow;
        products[k] = weight * column_weight[j];
      }
    }
    for (size_t k = 0; k < size; ++k) indices[k] = pair_block_index(keys[k]);
    generator.fill(indices, size, shared_bits, own_bits);
    double* base = market.base + first;
#pragma omp simd
    for (size_t k = 0; k < size; ++k) {
      base[k] = scattered_amount(products[k], lesser(forward[k], kCertainOdds), lesser(backward[k], kCertainOdds),
                                 law.coupling, shared_bits[k], indices[k] == keys[k] ? own_bits[k] : own_bits[k] >> 32,
                                 scatter);
    }
  }
}

}  // namespace netrisk::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace netrisk::kernels::cpu {

HWY_EXPORT(draw_amounts_in_blocks);

void draw_amounts(const Market& market, u32 count) { HWY_DYNAMIC_DISPATCH(draw_amounts_in_blocks)(market, count); }

}  // namespace netrisk::kernels::cpu
#endif
