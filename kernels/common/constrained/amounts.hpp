// A link's amount before the totals are met: its expectation, times a random factor whose mean is near 1.
//
// The factor's logarithm is bell-shaped, leans to the left, and is shared in part by the two directions of a pair. Its
// spread is the parameter set's concentration for a small link, and less for a large one, which is the sum of many
// loans.
#pragma once

#include "kernels/common/batch.hpp"

namespace netrisk::kernels {

// The sum of four uniform fields of kBits each, scaled to a mean of 0 and a variance of 1.
template <u32 kBits>
NETRISK_HD double bell_from_bits(u64 bits) {
  constexpr u64 kMask = (u64{1} << kBits) - 1;
  const u64 sum = (bits & kMask) + (bits >> kBits & kMask) + (bits >> 2 * kBits & kMask) + (bits >> 3 * kBits & kMask);
  // AVX2 cannot convert 64-bit integers, so the sum is read as the low bits of 2^52.
  return (double_from_bits(0x4330000000000000ULL | sum) - (0x1p52 + 2.0 * kMask)) * (1.7320508075688772 / (kMask + 1));
}

// Both directions of a pair read this block of Purpose::amounts.
NETRISK_HD u64 pair_block_index(u64 key) { return lesser(key, key << 32 | key >> 32); }

// (1 + x / 32)^32, which is near e^x and leans to the left as real amounts do.
NETRISK_HD double leaning_exp(double x) {
  double power = greater(1.0 + x * (1.0 / 32), 0.25);
  for (int squaring = 0; squaring < 5; ++squaring) power *= power;
  return power;
}

// `shared_bits` is that block's low word. `own_bits` is its high word for the direction whose key is the block's index,
// and the upper half of it for the other.
NETRISK_HD double scattered_amount(double weight_product, double odds, double opposite_odds, double coupling,
                                   u64 shared_bits, u64 own_bits, const Scatter& scatter) {
  const double linked = odds * (1.0 + coupling * opposite_odds);
  // A link that is added may be one that its parameter set all but rules out.
  const double expected = weight_product * lesser((1.0 + opposite_odds + linked) / linked, 1e9);
  const double bell =
      scatter.shared_part * bell_from_bits<16>(shared_bits) + scatter.own_part * bell_from_bits<8>(own_bits);
  const double spread = scatter.concentration * (1.0 - scatter.taper * expected / (expected + scatter.large_link));
  return expected * leaning_exp(spread * (bell - 0.5 * spread));
}

}  // namespace netrisk::kernels
