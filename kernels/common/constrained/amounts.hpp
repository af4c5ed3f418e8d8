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
  constexpr u64 kEvenFields = kMask | kMask << 2 * kBits;
  const u64 halves = (bits & kEvenFields) + (bits >> kBits & kEvenFields);
  const u64 sum = (halves + (halves >> 2 * kBits)) & (4 * kMask + 3);
  // AVX2 cannot convert 64-bit integers, so the sum is read as the low bits of 2^52.
  return (double_from_bits(0x4330000000000000ULL | sum) - (0x1p52 + 2.0 * kMask)) * (1.7320508075688772 / (kMask + 1));
}

// Both directions of a pair read one word of this block of Purpose::amounts: the high one if the lesser node is odd.
NETRISK_HD u64 pair_block_index(u32 i, u32 j) { return link_key(greater(i, j), lesser(i, j) / 2); }

// The parts of scattered_amount(), which the CPU takes in loops of their own.
NETRISK_HD double expected_amount(double weight_product, double odds, double opposite_odds, double coupling) {
  const double linked = odds * (1.0 + coupling * opposite_odds);
  // A link that is added may be one that its parameter set all but rules out.
  return weight_product * lesser((1.0 + opposite_odds + linked) / linked, 1e9);
}

// `word` is the pair's. Its low 24 bits are shared, and each direction has 20 of its own.
NETRISK_HD double pair_bell(u64 word, bool to_greater, const Scatter& scatter) {
  return scatter.shared_part * bell_from_bits<6>(word) +
         scatter.own_part * bell_from_bits<5>(to_greater ? word >> 24 : word >> 44);
}

NETRISK_HD double spread_of(double expected, const Scatter& scatter) {
  return scatter.concentration * (1.0 - scatter.taper * expected / (expected + scatter.large_link));
}

NETRISK_HD double log_scatter(double spread, double bell) { return spread * (bell - 0.5 * spread); }

// (1 + x / 32)^32, which is near e^x and leans to the left as real amounts do.
NETRISK_HD double leaning_exp(double x) {
  double power = greater(1.0 + x * (1.0 / 32), 0.25);
  for (int squaring = 0; squaring < 5; ++squaring) power *= power;
  return power;
}

NETRISK_HD double scattered_amount(double weight_product, double odds, double opposite_odds, double coupling,
                                   double bell, const Scatter& scatter) {
  const double expected = expected_amount(weight_product, odds, opposite_odds, coupling);
  return expected * leaning_exp(log_scatter(spread_of(expected, scatter), bell));
}

}  // namespace netrisk::kernels
