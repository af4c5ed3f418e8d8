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
        alive_(scratch.sets.reserve(ceil_div(csr.nodes(), kTile))),
        degrees_(scratch.degrees.reserve(csr.nodes())),
        remaining_(scratch.remaining.reserve(csr.nodes())),
        queue_(scratch.queue.reserve(csr.nodes() + size_t{1})),
        count_(csr.nodes()) {
    std::iota(remaining_, remaining_ + count_, 0U);
    for (u32 node = 0; node < count_; ++node) degrees_[node] = csr.degree(node);
  }

  // Somewhat less than the main core's degree, if links were placed at random: the nodes of degree t or more keep their
  // share of all ends among themselves, so each has about t times that share of neighbours there.
  u32 guess_floor() const {
    std::fill_n(queue_, count_, 0);
    for (const u32 node : remaining()) queue_[degrees_[node]] += degrees_[node];
    u64 ends = 0;
    u64 best = 0;
    for (u32 degree = count_; degree-- > 0;) best = greater(best, degree * (ends += queue_[degree]));
    return static_cast<u32>(0.85 * static_cast<double>(best) / static_cast<double>(greater<u64>(ends, 1)));
  }

  // Any subgraph has a core of half its mean degree, so nodes below that are not in the main core.
  // Dropping them in bulk and recounting touches only a bit set, which stays in the cache.
  // Returns false if the main core's degree is below `guess`, and the peeler is then spent.
  bool drop_periphery(u32 guess) {
    floor_ = guess;
    for (u64 entries = csr_.entries();;) {
      floor_ = greater(floor_, static_cast<u32>(ceil_div(entries, size_t{2} * count_)));
      const auto staying =
          static_cast<u32>(std::ranges::count_if(remaining(), [&](u32 node) { return degrees_[node] >= floor_; }));
      if (staying == 0 || staying > count_ - count_ / 5 - 1) return staying > 0;
      keep_degrees_above(floor_ - 1);
      mark_remaining();
      entries = 0;
      for (const u32 node : remaining()) {
        u32 degree = 0;
        for (const u32 neighbour : csr_.row(node)) degree += is_alive(neighbour);
        entries += degrees_[node] = degree;
      }
    }
  }

  // Returns the last level, and leaves its nodes in remaining_. A node that has left has a degree of at most the
  // level, so it needs no test to keep it from being queued again.
  u32 peel() {
    u32* degrees = degrees_;
    u32* queue = queue_;
    const bool outgrows_cache = csr_.nodes() > 1U << 17;
    u32 level = floor_ - lesser(floor_, 1U);
    for (u32 least = 0;; level = least) {
      u32 queued = 0;
      for (const u32 node : remaining()) {
        queue[queued] = node;
        queued += degrees[node] <= level;
      }
      for (u32 head = 0; head < queued && queued < count_; ++head) {
        if (outgrows_cache && head + 12 < queued) prefetch(queue + head);
        for (const u32 neighbour : csr_.row(queue[head])) {
          queue[queued] = neighbour;
          queued += --degrees[neighbour] == level;
        }
      }
      if (queued == count_) return level;
      keep_degrees_above(level);
      least = ~u32{0};
      for (const u32 node : remaining()) least = lesser(least, degrees[node]);
    }
  }

  u32 largest_remaining_part() {
    mark_remaining();
    u32 largest = 0;
    for (u32 k = 0, unplaced = count_; unplaced > largest; ++k) {
      u32 queued = 0;
      const auto visit = [&](u32 node) {
        if (!is_alive(node)) return;
        alive_[node / kTile] ^= u64{1} << (node % kTile);
        queue_[queued++] = node;
      };
      visit(remaining_[k]);
      for (u32 head = 0; head < queued && queued < unplaced; ++head)
        std::ranges::for_each(csr_.row(queue_[head]), visit);
      largest = greater(largest, queued);
      unplaced -= queued;
    }
    return largest;
  }

 private:
  bool is_alive(u32 node) const { return ((alive_[node / kTile] >> (node % kTile)) & 1) != 0; }

  std::span<const u32> remaining() const { return {remaining_, count_}; }

  void mark_remaining() {
    std::fill_n(alive_, ceil_div(csr_.nodes(), kTile), 0);
    for (const u32 node : remaining()) alive_[node / kTile] |= u64{1} << (node % kTile);
  }

  void keep_degrees_above(u32 level) {
    u32 kept = 0;
    for (const u32 node : remaining()) {
      remaining_[kept] = node;
      kept += degrees_[node] > level;
    }
    count_ = kept;
  }

  // What the nodes further on in the queue will need, each step from the one before.
  void prefetch(const u32* queued) const {
    __builtin_prefetch(csr_.offsets.data() + queued[12]);
    __builtin_prefetch(csr_.columns.data() + csr_.offsets[queued[6]]);
    for (const u32 neighbour : csr_.row(queued[2])) __builtin_prefetch(degrees_ + neighbour, 1);
  }

  const Csr& csr_;
  u64* alive_;
  u32* degrees_;
  u32* remaining_;
  u32* queue_;
  u32 count_;
  u32 floor_ = 0;  // only a core of this degree or more is looked for
};

}  // namespace

void measure_main_core(const Csr& undirected, CoreScratch& scratch, Measurement& result) {
  for (const bool guesses : {true, false}) {
    CsrPeeler peeler(undirected, scratch);
    const u32 guess = guesses ? peeler.guess_floor() : 0;
    if (!peeler.drop_periphery(guess)) continue;
    result.core_degree = peeler.peel();
    if (result.core_degree < guess) continue;
    result.core_size = peeler.largest_remaining_part();
    return;
  }
}

}  // namespace netrisk::kernels::cpu
#endif
