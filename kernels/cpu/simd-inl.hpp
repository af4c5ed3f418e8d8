// Vector helpers, compiled once for each instruction set: lane masks from bits, and Philox.
#if defined(NETRISK_SIMD_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef NETRISK_SIMD_INL
#undef NETRISK_SIMD_INL
#else
#define NETRISK_SIMD_INL
#endif

#include <hwy/highway.h>

#include "kernels/common/philox.hpp"

HWY_BEFORE_NAMESPACE();
namespace netrisk::kernels::cpu::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Buffers that vectors read are padded to a multiple of this many words.
constexpr size_t kMaxLanes = 8;
using WordTag = hn::CappedTag<u64, kMaxLanes>;
using RealTag = hn::CappedTag<double, kMaxLanes>;
using Words = hn::Vec<WordTag>;
using Reals = hn::Vec<RealTag>;
constexpr size_t kLanes = hn::MaxLanes(WordTag());

// Lane k is set where bit k is.
template <class Tag>
HWY_INLINE hn::Mask<Tag> mask_from_bits(Tag tag, u64 bits) {
  return hn::LoadMaskBits(tag, reinterpret_cast<const u8*>(&bits));
}

// The same for the bits of a word from `first` on, a multiple of the lanes. Whole bytes go straight to the mask.
template <class Tag>
HWY_INLINE hn::Mask<Tag> mask_at(Tag tag, const u64* word, size_t first) {
  if constexpr (hn::MaxLanes(Tag()) >= 8) {
    return hn::LoadMaskBits(tag, reinterpret_cast<const u8*>(word) + first / 8);
  } else {
    return mask_from_bits(tag, *word >> first);
  }
}

template <class Tag>
HWY_INLINE u64 bits_from_mask(Tag tag, hn::Mask<Tag> mask) {
  u64 bits = 0;
  hn::StoreMaskBits(tag, mask, reinterpret_cast<u8*>(&bits));
  return bits;
}

// The set bits of each lane.
template <class Vector>
HWY_INLINE Vector count_bits(Vector words) {
#if HWY_TARGET == HWY_SCALAR
  return hn::PopulationCount(words);
#else
  return hn::SumsOf8(hn::PopulationCount(hn::BitCast(hn::Repartition<u8, hn::DFromV<Vector>>(), words)));
#endif
}

// The 64-bit products of the lanes' low halves.
HWY_INLINE Words multiply_low_halves(Words a, Words b) {
#if HWY_TARGET == HWY_SCALAR
  return hn::Set(WordTag(), u64{static_cast<u32>(hn::GetLane(a))} * static_cast<u32>(hn::GetLane(b)));
#else
  const hn::Repartition<u32, WordTag> halves;
  return hn::MulEven(hn::BitCast(halves, a), hn::BitCast(halves, b));
#endif
}

// A block in each lane. A Philox word lives in the low half of a lane; the high half is never read,
// which saves masking it in every round.
class VectorPhilox {
 public:
  explicit VectorPhilox(RandomKey key) : subsequence_(key.subsequence) {
    for (u32 round = 0; round < kPhiloxRounds; ++round) {
      key0_[round] = static_cast<u32>(key.seed) + round * kPhiloxKeyStep0;
      key1_[round] = static_cast<u32>(key.seed >> 32) + round * kPhiloxKeyStep1;
    }
  }

  // kChains independent vectors at once hide the multiplier's latency.
  template <size_t kChains, bool kShortIndices = false>
  HWY_INLINE void blocks(const Words* index, Words* low, Words* high) const {
    const WordTag tag;
    Words c0[kChains];
    Words c1[kChains];
    Words c2[kChains];
    Words c3[kChains];
    for (size_t k = 0; k < kChains; ++k) {
      c0[k] = index[k];
      c1[k] = kShortIndices ? hn::Zero(tag) : hn::ShiftRight<32>(index[k]);
      c2[k] = hn::Set(tag, subsequence_);
      c3[k] = hn::Set(tag, subsequence_ >> 32);
    }
#pragma GCC unroll 10
    for (int round = 0; round < kPhiloxRounds; ++round) {
#pragma GCC unroll 6
      for (size_t k = 0; k < kChains; ++k) {
        const Words product0 = multiply_low_halves(c0[k], hn::Set(tag, kPhiloxMultiplier0));
        const Words product1 = multiply_low_halves(c2[k], hn::Set(tag, kPhiloxMultiplier1));
        c0[k] = hn::Xor3(hn::ShiftRight<32>(product1), c1[k], hn::Set(tag, key0_[round]));
        c2[k] = hn::Xor3(hn::ShiftRight<32>(product0), c3[k], hn::Set(tag, key1_[round]));
        c1[k] = product1;
        c3[k] = product0;
      }
    }
    const Words low_half = hn::Set(tag, 0xFFFFFFFFULL);
    for (size_t k = 0; k < kChains; ++k) {
      low[k] = hn::OrAnd(hn::ShiftLeft<32>(c1[k]), c0[k], low_half);
      high[k] = hn::OrAnd(hn::ShiftLeft<32>(c3[k]), c2[k], low_half);
    }
  }

  // Blocks at the given indices. All three arrays are padded to a multiple of kFillStep.
  static constexpr size_t kFillStep = 2 * kMaxLanes;
  HWY_INLINE void fill(const u64* indices, size_t count, u64* low, u64* high) const {
    for (size_t at = 0; at < count; at += kFillChains * kLanes)
      store_blocks([&](size_t k) HWY_ATTR { return hn::LoadU(WordTag(), indices + at + k); }, low + at, high + at);
  }

  // kFillStep consecutive blocks.
  HWY_INLINE void fill_from(u64 first_index, u64* low, u64* high) const {
    const WordTag tag;
    for (size_t at = 0; at < kFillStep; at += kFillChains * kLanes)
      store_blocks([&](size_t k) HWY_ATTR { return hn::Add(hn::Set(tag, first_index + at + k), hn::Iota(tag, 0)); },
                   low + at, high + at);
  }

  // The same as 2 * kFillStep words, each block's low one before its high one.
  HWY_INLINE void fill_words_from(u64 first_index, u64* words) const {
    u64 low[kFillStep];
    u64 high[kFillStep];
    fill_from(first_index, low, high);
    for (size_t k = 0; k < kFillStep; k += kLanes)
      hn::StoreInterleaved2(hn::LoadU(WordTag(), low + k), hn::LoadU(WordTag(), high + k), WordTag(), words + 2 * k);
  }

 private:
  static constexpr size_t kFillChains = lesser<size_t>(4, kFillStep / kLanes);

  template <class Indices>
  HWY_INLINE void store_blocks(const Indices& indices_from, u64* low, u64* high) const {
    Words index[kFillChains];
    Words lows[kFillChains];
    Words highs[kFillChains];
    for (size_t k = 0; k < kFillChains; ++k) index[k] = indices_from(k * kLanes);
    blocks<kFillChains>(index, lows, highs);
    for (size_t k = 0; k < kFillChains; ++k) {
      hn::StoreU(lows[k], WordTag(), low + k * kLanes);
      hn::StoreU(highs[k], WordTag(), high + k * kLanes);
    }
  }

  u64 subsequence_;
  u64 key0_[kPhiloxRounds];
  u64 key1_[kPhiloxRounds];
};

}  // namespace netrisk::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
