#include "kernels/cpu/cores.hpp"

#include <algorithm>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/cores.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace netrisk::kernels::cpu::HWY_NAMESPACE {

using Degree = std::int16_t;
using DegreeTag = hn::CappedTag<Degree, 32>;

// A departed node's degree: it stays above any real one however many neighbours leave after it.
constexpr Degree kDeparted = 32767;

// Empties `members`. `frontier` is as long, and zero before and after.
HWY_INLINE u32 largest_part(const BitMatrix& matrix, u64* HWY_RESTRICT members, u64* HWY_RESTRICT frontier) {
  const u32 words = matrix.words();
  u32 unplaced = 0;
  for (u32 word = 0; word < words; ++word) unplaced += hwy::PopCount(members[word]);
  u32 largest = 0;
  for (u32 start = 0; unplaced > largest;) {
    while (members[start] == 0) ++start;
    frontier[start] = members[start] & (0 - members[start]);
    members[start] ^= frontier[start];
    u32 size = 1;
    for (u32 word = start; word < words && size < unplaced;) {
      if (frontier[word] == 0) {
        ++word;
        continue;
      }
      const u64* row = matrix.row(word * kTile + std::countr_zero(frontier[word]));
      frontier[word] &= frontier[word] - 1;
      for (u32 k = start; k < words; ++k) {
        const u64 found = row[k] & members[k];
        members[k] ^= found;
        frontier[k] |= found;
        size += hwy::PopCount(found);
      }
      word = start;
    }
    largest = greater(largest, size);
    unplaced -= size;
  }
  return largest;
}

HWY_INLINE Degree least_degree(const Degree* degrees, u32 words) {
  const DegreeTag tag;
  auto least = hn::Set(tag, kDeparted);
  for (u32 node = 0; node < words * kTile; node += hn::Lanes(tag))
    least = hn::Min(least, hn::Load(tag, degrees + node));
  return hn::GetLane(hn::MinOfLanes(tag, least));
}

// Takes out the nodes whose degree is at most `level`, and says whether there are any.
HWY_INLINE bool find_leaving(Degree* degrees, u32 words, Degree level, u64* HWY_RESTRICT leaving) {
  const DegreeTag tag;
  const auto limit = hn::Set(tag, static_cast<Degree>(level + 1));
  u64 any = 0;
  for (size_t word = 0; word < words; ++word) {
    u64 bits = 0;
    for (u32 k = 0; k < kTile; k += hn::Lanes(tag)) {
      Degree* at = degrees + word * kTile + k;
      const auto leaves = hn::Lt(hn::Load(tag, at), limit);
      hn::Store(hn::IfThenElse(leaves, hn::Set(tag, kDeparted), hn::Load(tag, at)), tag, at);
      bits |= bits_from_mask(tag, leaves) << k;
    }
    leaving[word] = bits;
    any |= bits;
  }
  return any != 0;
}

HWY_INLINE void lower_degrees(const u64* row, u32 words, Degree* degrees) {
  const DegreeTag tag;
  for (size_t word = 0; word < words; ++word) {
    for (u32 k = 0; k < kTile; k += hn::Lanes(tag)) {
      Degree* at = degrees + word * kTile + k;
      hn::Store(hn::Add(hn::Load(tag, at), hn::VecFromMask(tag, mask_at(tag, row + word, k))), tag, at);
    }
  }
}

void peel_bit_matrix(const BitMatrix& matrix, CoreScratch& scratch, Measurement& result) {
  const u32 words = matrix.words();
  Degree* degrees = scratch.lane_degrees.filled(size_t{words} * kTile, kDeparted);
  u64* alive = scratch.sets.filled(size_t{4} * words, 0);
  u64* core = alive + words;
  u64* leaving = core + words;
  size_t entries = 0;
  for (u32 node = 0; node < matrix.nodes(); ++node) {
    size_t degree = 0;
    for (u32 word = 0; word < words; ++word) degree += hwy::PopCount(matrix.row(node)[word]);
    degrees[node] = static_cast<Degree>(degree);
    entries += degree;
  }
  for (u32 word = 0; word < words; ++word) alive[word] = below_diagonal_mask(matrix.nodes(), word);

  // A network has a core of half its mean degree, so all lower levels can be peeled as one.
  const auto first_level = static_cast<Degree>(ceil_div(entries, size_t{2} * matrix.nodes()) - 1);
  Degree level = 0;
  for (u32 left = matrix.nodes(); left > 0;) {
    level = greater(least_degree(degrees, words), first_level);
    for (u32 word = 0; word < words; ++word) core[word] = alive[word];
    while (find_leaving(degrees, words, level, leaving)) {
      for (u32 word = 0; word < words; ++word) {
        left -= hwy::PopCount(leaving[word]);
        alive[word] ^= leaving[word];
      }
      // A higher core would need level + 2 nodes.
      if (left < static_cast<u32>(level) + 2) {
        left = 0;
        break;
      }
      for (u32 word = 0; word < words; ++word) {
        for_each_bit(leaving[word], word * kTile,
                     [&](u32 node) HWY_ATTR { lower_degrees(matrix.row(node), words, degrees); });
      }
    }
  }
  result.core_degree = static_cast<u64>(level);
  result.core_size = largest_part(matrix, core, leaving + words);
}

}  // namespace netrisk::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace netrisk::kernels::cpu {

HWY_EXPORT(peel_bit_matrix);

void measure_main_core(const BitMatrix& undirected, CoreScratch& scratch, Measurement& result) {
  HWY_DYNAMIC_DISPATCH(peel_bit_matrix)(undirected, scratch, result);
}

namespace {

class CsrPeeler {
 public:
  CsrPeeler(const Csr& csr, CoreScratch& scratch)
      : csr_(csr),
        alive_(scratch.sets.filled(ceil_div(csr.nodes(), kTile), ~u64{0})),
        degrees_(scratch.degrees.reserve(csr.nodes())),
        remaining_(scratch.remaining.reserve(csr.nodes())),
        queue_(scratch.queue.reserve(csr.nodes() + size_t{1})),
        count_(csr.nodes()) {
    std::iota(remaining_, remaining_ + count_, 0U);
    for (u32 node = 0; node < count_; ++node) degrees_[node] = csr.degree(node);
  }

  // Any subgraph has a core of half its mean degree, so nodes below that are not in the main core.
  // Dropping them in bulk and recounting touches only a bit set, which stays in the cache.
  void drop_periphery() {
    for (u64 entries = csr_.entries();;) {
      const u64 floor = ceil_div(entries, size_t{2} * count_);
      const auto stays = [&](u32 node) { return degrees_[node] >= floor; };
      const auto staying = static_cast<u32>(std::count_if(remaining_, remaining_ + count_, stays));
      if (staying > count_ - count_ / 5 - 1) return;
      for (u32 k = 0; k < count_; ++k) set_alive(remaining_[k], stays(remaining_[k]));
      keep_alive_nodes();
      entries = 0;
      for (u32 k = 0; k < count_; ++k) {
        u32 degree = 0;
        for_each_neighbour(remaining_[k], [&](u32 neighbour) { degree += is_alive(neighbour); });
        degrees_[remaining_[k]] = degree;
        entries += degree;
      }
    }
  }

  // Returns the last level, and leaves its nodes in remaining_.
  u32 peel() {
    for (;; keep_alive_nodes()) {
      u32 level = ~u32{0};
      for (u32 k = 0; k < count_; ++k) level = lesser(level, degrees_[remaining_[k]]);
      u32 queued = 0;
      for (u32 k = 0; k < count_; ++k) {
        queue_[queued] = remaining_[k];
        queued += degrees_[remaining_[k]] == level;
      }
      // A node is queued when its degree falls to the level, which happens once.
      for (u32 head = 0; head < queued && queued < count_; ++head) {
        set_alive(queue_[head], false);
        for_each_neighbour(queue_[head], [&](u32 neighbour) {
          if (!is_alive(neighbour)) return;
          queue_[queued] = neighbour;
          queued += --degrees_[neighbour] == level;
        });
      }
      if (queued == count_) return level;
    }
  }

  u32 largest_remaining_part() {
    for (u32 k = 0; k < count_; ++k) set_alive(remaining_[k], true);
    u32 largest = 0;
    for (u32 k = 0, unplaced = count_; unplaced > largest; ++k) {
      u32 queued = 0;
      const auto visit = [&](u32 node) {
        if (!is_alive(node)) return;
        set_alive(node, false);
        queue_[queued++] = node;
      };
      visit(remaining_[k]);
      for (u32 head = 0; head < queued && queued < unplaced; ++head) for_each_neighbour(queue_[head], visit);
      largest = greater(largest, queued);
      unplaced -= queued;
    }
    return largest;
  }

 private:
  bool is_alive(u32 node) const { return ((alive_[node / kTile] >> (node % kTile)) & 1) != 0; }

  void set_alive(u32 node, bool alive) {
    u64& word = alive_[node / kTile];
    word = (word & ~(u64{1} << (node % kTile))) | (u64{alive} << (node % kTile));
  }

  void keep_alive_nodes() {
    const u32* end = std::remove_if(remaining_, remaining_ + count_, [&](u32 node) { return !is_alive(node); });
    count_ = static_cast<u32>(end - remaining_);
  }

  template <class Visit>
  void for_each_neighbour(u32 node, const Visit& visit) const {
    const u32* columns = csr_.columns.data();
    for (u32 entry = csr_.offsets[node], end = csr_.offsets[node + 1]; entry < end; ++entry) visit(columns[entry]);
  }

  const Csr& csr_;
  u64* alive_;
  u32* degrees_;
  u32* remaining_;
  u32* queue_;
  u32 count_;
};

}  // namespace

void measure_main_core(const Csr& undirected, CoreScratch& scratch, Measurement& result) {
  CsrPeeler peeler(undirected, scratch);
  peeler.drop_periphery();
  result.core_degree = peeler.peel();
  result.core_size = peeler.largest_remaining_part();
}

}  // namespace netrisk::kernels::cpu
#endif
