#include "kernels/cpu/dense_sampler.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/dense_sampler.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace netrisk::kernels::cpu::HWY_NAMESPACE {

// The digits of row i's probabilities for the 64 columns from `base`.
HWY_INLINE void row_digits(const DenseLaw law, u32 i, u32 base, u16* HWY_RESTRICT digits) {
  for (u32 k = 0; k < kTile; ++k) digits[k] = 0;
  if (i >= law.nodes) return;
  const u32 end = lesser(base + kTile, law.nodes);
  const u32 below = lesser(end, i);
  for (u32 j = base; j < below; ++j) digits[j - base] = static_cast<u16>(plane_digits(law.below_diagonal(i, j)));
  if (law.lower_only()) return;
  for (u32 j = greater(base, i + 1); j < end; ++j) {
    digits[j - base] = static_cast<u16>(plane_digits(law.law.probability(i, j)));
  }
}

void build_planes(const DenseLaw& law, u64* planes) {
  const hn::CappedTag<u16, 32> tag;
  const auto tiles = static_cast<u32>(ceil_div(law.nodes, kTile));
  HWY_ALIGN_MAX u16 digits[kTile];
  for (u32 i = 0; i < tiles * kTile; ++i) {
    for (u32 word = 0; word < (law.lower_only() ? i / kTile + 1 : tiles); ++word) {
      row_digits(law, i, word * kTile, digits);
      u64* tile = planes + (size_t{i / kTile} * tiles + word) * kPlanes * kTile;
      for (u32 plane = 0; plane < kPlanes; ++plane) {
        const auto digit = hn::Set(tag, static_cast<u16>(1U << (kPlanes - 1 - plane)));
        u64 bits = 0;
        for (u32 k = 0; k < kTile; k += hn::Lanes(tag)) {
          bits |= bits_from_mask(tag, hn::TestBit(hn::Load(tag, digits + k), digit)) << k;
        }
        tile[plane * kTile + i % kTile] = bits;
      }
    }
  }
}

// The random planes of kLanes rows of a tile.
HWY_INLINE void random_planes(const VectorPhilox& philox, u64 tile, u32 row, Words* planes) {
  constexpr u32 kChains = 3;
#pragma GCC unroll 2
  for (u32 block = 0; block < kBlocksPerWord; block += kChains) {
    Words index[kChains];
    Words low[kChains];
    Words high[kChains];
    for (u32 k = 0; k < kChains; ++k) {
      index[k] = hn::Add(hn::Iota(WordTag(), 0), hn::Set(WordTag(), plane_block_index(tile, block + k, row)));
    }
    philox.blocks<kChains>(index, low, high);
    for (size_t k = 0; k < kChains; ++k) {
      planes[2 * (block + k)] = low[k];
      planes[2 * (block + k) + 1] = high[k];
    }
  }
}

// Returns a bit for each row that has a tie.
HWY_INLINE u64 compare_tile(const VectorPhilox& philox, u64 tile, const u64* planes, u64* below, u64* tied) {
  const WordTag tag;
  u64 rows_with_ties = 0;
  for (u32 row = 0; row < kTile; row += kLanes) {
    Words random[kPlanes];
    random_planes(philox, tile, row, random);
    Words less = hn::Zero(tag);
    Words equal = hn::Not(less);
    for (size_t plane = 0; plane < kPlanes; ++plane) {
      const Words digit = hn::Load(tag, planes + plane * kTile + row);
      const Words decided = hn::And(equal, hn::Xor(random[plane], digit));
      less = hn::OrAnd(less, decided, digit);
      equal = hn::Xor(equal, decided);
    }
    hn::Store(less, tag, below + row);
    hn::Store(equal, tag, tied + row);
    rows_with_ties |= bits_from_mask(tag, hn::Ne(equal, hn::Zero(tag))) << row;
  }
  return rows_with_ties;
}

void draw_tiles(const DenseLaw& law, const u64* planes, u64 seed, u64 sample, BitMatrix& matrix) {
  const VectorPhilox generator(random_key(seed, sample, law.purpose));
  const RandomKey tie_key = random_key(seed, sample, law.tie_purpose());
  const u32 tiles = matrix.words();
  HWY_ALIGN_MAX u64 links[kTile];
  HWY_ALIGN_MAX u64 tied[kTile];
  for (u32 tile_row = 0; tile_row < tiles; ++tile_row) {
    for (u32 word = 0; word < (law.lower_only() ? tile_row + 1 : tiles); ++word) {
      const u64 tile = u64{tile_row} * tiles + word;
      for_each_bit(compare_tile(generator, tile, planes + tile * kPlanes * kTile, links, tied), 0, [&](u32 row) {
        const u32 i = tile_row * kTile + row;
        for_each_bit(tied[row], word * kTile, [&](u32 j) {
          links[row] |= u64{wins_tie(philox(tie_key, link_key(i, j)).low, law.probability(i, j))} << (j % kTile);
        });
      });
      u64* target = matrix.row(tile_row * kTile) + word;
      for (size_t row = 0; row < kTile; ++row) target[row * tiles] = links[row];
    }
  }
}

u64 fold_random_planes(u64 seed, u64 sample, u32 tiles) {
  const VectorPhilox generator(random_key(seed, sample, Purpose::links));
  Words folded = hn::Zero(WordTag());
  for (u32 tile = 0; tile < tiles; ++tile) {
    for (u32 row = 0; row < kTile; row += kLanes) {
      Words random[kPlanes];
      random_planes(generator, tile, row, random);
      for (const Words& plane : random) folded = hn::Add(folded, plane);
    }
  }
  return hn::GetLane(hn::SumOfLanes(WordTag(), folded));
}

}  // namespace netrisk::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace netrisk::kernels::cpu {

HWY_EXPORT(build_planes);
HWY_EXPORT(draw_tiles);
HWY_EXPORT(fold_random_planes);

void DenseSampler::prepare(const DenseLaw& law) {
  law_ = law;
  const size_t tiles = ceil_div(law.nodes, kTile);
  HWY_DYNAMIC_DISPATCH(build_planes)(law, planes_.reserve(tiles * tiles * kPlanes * kTile));
}

void DenseSampler::draw(u64 seed, u64 sample, BitMatrix& matrix) const {
  matrix.reshape(law_.nodes);
  HWY_DYNAMIC_DISPATCH(draw_tiles)(law_, planes_.data(), seed, sample, matrix);
}

void couple_directions(BitMatrix& links, const BitMatrix& transposed, const BitMatrix& answers) {
  for (u32 node = 0; node < links.nodes(); ++node) {
    for (u32 word = 0; word <= node / kTile; ++word) {
      u64& bits = links.row(node)[word];
      bits = coupled_word(bits, transposed.row(node)[word], answers.row(node)[word], below_diagonal_mask(node, word));
    }
  }
}

u64 random_bits_alone(u64 seed, u64 sample, u32 tiles) {
  return HWY_DYNAMIC_DISPATCH(fold_random_planes)(seed, sample, tiles);
}

}  // namespace netrisk::kernels::cpu
#endif
