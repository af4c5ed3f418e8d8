#include "kernels/cpu/distances.hpp"

#include <algorithm>
#include <utility>

#include "kernels/common/parallel.hpp"
#include "kernels/cpu/csr.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/distances.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace netrisk::kernels::cpu::HWY_NAMESPACE {

HWY_INLINE void record_level(u32 distance, u32 group, u64 pairs, Measurement& result, CurveMeasurement* curves) {
  result.closeness[group] += static_cast<double>(pairs) / distance;
  if (curves != nullptr) curves->distances[distance_bin(distance)] += pairs;
}

// kWords is the row length where it is small enough to unroll, otherwise 0.
template <u32 kWords>
class RowSearch {
 public:
  RowSearch(const BitMatrix& outgoing, const BitMatrix& incoming, DistanceScratch& scratch)
      : outgoing_(outgoing.row(0)),
        incoming_(incoming.row(0)),
        words_(outgoing.words()),
        sets_(scratch.sets.filled(size_t{4} * words_, 0)) {
    u32* degrees = scratch.degrees.reserve(outgoing.nodes());
    for (u32 node = 0; node < outgoing.nodes(); ++node) {
      const u64* row = outgoing_ + size_t{node} * words();
      degrees[node] = count(row);
      for (u32 word = 0; word < words(); ++word) sets_[word] |= row[word];
    }
    // The largest of each of kHubs stretches: nearly as good as the largest overall, without a sort.
    for (u32 k = 0; k < kHubs; ++k) {
      const u32 begin = k * outgoing.nodes() / kHubs;
      u32 best = 0;
      for (u32 node = begin; node < (k + 1) * outgoing.nodes() / kHubs; ++node) {
        best = greater(best, (degrees[node] << 16) | node);
      }
      hubs_[k] = best & 0xFFFF;
    }
  }

  // Adds to pairs[d] the nodes at distance d from the source, and returns the largest distance.
  HWY_INLINE u32 search(u32 source, u64* HWY_RESTRICT pairs) const {
    u64 in_registers[3 * greater(kWords, 1U)];
    u64* unseen = kWords != 0 ? in_registers : sets_ + words_;
    u64* frontier = unseen + words();
    u64* next = frontier + words();
    for (u32 word = 0; word < words(); ++word) {
      frontier[word] = outgoing_[size_t{source} * words() + word];
      unseen[word] = sets_[word] & ~frontier[word] & ~(u64{word == source / kTile} << (source % kTile));
    }
    u32 unseen_count = count(unseen);
    u32 distance = 1;
    for (u32 found = count(frontier); found > 0; ++distance) {
      pairs[distance] += found;
      if (unseen_count == 0) break;
      expand(frontier, found, unseen, next);
      for (u32 word = 0; word < words(); ++word) {
        frontier[word] = next[word] & unseen[word];
        unseen[word] ^= frontier[word];
      }
      found = count(frontier);
      unseen_count -= found;
    }
    return distance;
  }

 private:
  static constexpr u32 kHubs = 6;

  HWY_INLINE u32 words() const { return kWords != 0 ? kWords : words_; }

  HWY_INLINE u32 count(const u64* set) const {
    u32 bits = 0;
    for (u32 word = 0; word < words(); ++word) bits += hwy::PopCount(set[word]);
    return bits;
  }

  HWY_INLINE void expand(const u64* frontier, u32 frontier_count, const u64* unseen, u64* next) const {
    for (u32 word = 0; word < words(); ++word) next[word] = 0;
    for (const u32 hub : hubs_) {
      const u64 in_frontier = 0 - ((frontier[hub / kTile] >> (hub % kTile)) & 1);
      for (u32 word = 0; word < words(); ++word) next[word] |= outgoing_[size_t{hub} * words() + word] & in_frontier;
    }
    u32 missing = 0;
    for (u32 word = 0; word < words(); ++word) missing += hwy::PopCount(unseen[word] & ~next[word]);
    if (missing == 0) return;
    for (u32 word = 0; word < words(); ++word) {
      if (frontier_count < missing) {
        for (u64 bits = frontier[word]; bits != 0; bits &= bits - 1) {
          const u64* row = outgoing_ + (size_t{word} * kTile + std::countr_zero(bits)) * words();
          for (u32 k = 0; k < words(); ++k) next[k] |= row[k];
        }
        continue;
      }
      for (u64 bits = unseen[word] & ~next[word]; bits != 0; bits &= bits - 1) {
        const u64* row = incoming_ + (size_t{word} * kTile + std::countr_zero(bits)) * words();
        u64 lenders = 0;
        for (u32 k = 0; k < words(); ++k) lenders |= row[k] & frontier[k];
        next[word] |= u64{lenders != 0} << std::countr_zero(bits);
      }
    }
  }

  const u64* outgoing_;
  const u64* incoming_;
  u32 words_;
  u64* sets_;  // the nodes that have a lender, then room for three more sets
  u32 hubs_[kHubs] = {};
};

template <u32 kWords>
void search_rows(const BitMatrix& outgoing, const BitMatrix& incoming, DistanceScratch& scratch, Measurement& result,
                 CurveMeasurement* curves) {
  const RowSearch<kWords> search(outgoing, incoming, scratch);
  u64* pairs = scratch.tallies.filled(outgoing.nodes() + size_t{2}, 0);
  u32 longest = 0;
  for (u32 source = 0; source < outgoing.nodes(); ++source) longest = greater(longest, search.search(source, pairs));
  for (u32 distance = 1; distance <= longest; ++distance) record_level(distance, 0, pairs[distance], result, curves);
}

void search_bit_matrix(const BitMatrix& outgoing, const BitMatrix& incoming, DistanceScratch& scratch,
                       Measurement& result, CurveMeasurement* curves) {
  constexpr decltype(&search_rows<0>) kByWords[] = {search_rows<0>, search_rows<1>, search_rows<2>, search_rows<3>,
                                                    search_rows<4>};
  kByWords[outgoing.words() <= 4 ? outgoing.words() : 0](outgoing, incoming, scratch, result, curves);
}

// One worker's findings in one level, on cache lines of its own.
struct LevelTally {
  u64 pairs[kSourceGroups];
  u64 advancing[kMaxLanes];  // the searches that found a node
};

// One level of 64 * kWords searches, for the nodes [begin, end). Only the `advancing` searches can
// find anything, so a node that has seen them all is passed over.
template <u32 kWords>
void pull_level(const Csr& csr, u32 begin, u32 end, const u64* advancing, bool by_group, const u64* HWY_RESTRICT seen,
                u64* HWY_RESTRICT next, LevelTally& tally) {
  constexpr u32 kPrefetchDistance = 24;
  const hn::CappedTag<u64, kWords> tag;
  constexpr u32 kStep = hn::MaxLanes(tag);
  const u32* columns = csr.columns.data();
  const u32 last_entry = csr.entries() - 1;
  LevelTally local = tally;
  for (size_t node = begin; node < end; ++node) {
    hn::Vec<decltype(tag)> reached[kWords / kStep];
    auto lacking = hn::Zero(tag);
    for (size_t k = 0; k < kWords / kStep; ++k) {
      reached[k] = hn::Load(tag, seen + node * kWords + k * kStep);
      lacking = hn::Or(lacking, hn::AndNot(reached[k], hn::LoadU(tag, advancing + k * kStep)));
    }
    const bool complete = hn::AllTrue(tag, hn::Eq(lacking, hn::Zero(tag)));
    const u32 stop = csr.offsets[node + 1];
    for (u32 entry = complete ? stop : csr.offsets[node]; entry < stop; ++entry) {
      __builtin_prefetch(seen + size_t{columns[lesser(entry + kPrefetchDistance, last_entry)]} * kWords);
      for (size_t k = 0; k < kWords / kStep; ++k) {
        reached[k] = hn::Or(reached[k], hn::Load(tag, seen + size_t{columns[entry]} * kWords + k * kStep));
      }
    }
    for (size_t k = 0; k < kWords / kStep; ++k) hn::Store(reached[k], tag, next + node * kWords + k * kStep);
    if (complete) continue;
    for (u32 word = 0; word < kWords; ++word) {
      const u64 found = next[node * kWords + word] ^ seen[node * kWords + word];
      local.advancing[word] |= found;
      if (!by_group) {
        local.pairs[0] += hwy::PopCount(found);
      } else if (found != 0) {
        for (u32 group = 0; group < kSourceGroups; ++group) {
          local.pairs[group] += hwy::PopCount(found & source_group_mask(group));
        }
      }
    }
  }
  tally = local;
}

template <u32 kWords>
void search_csr_by(const Csr& csr, const Batch& batch, u64 sample, u32 sampled, unsigned threads,
                   DistanceScratch& scratch, Measurement& result, CurveMeasurement* curves) {
  const u32 nodes = csr.nodes();
  const u32 sources = sampled != 0 ? sampled : nodes;
  const RandomKey key = random_key(batch.seed, sample, Purpose::path_sources);
  const u64 shift_bits = philox(key, sources).low;
  u64* next = scratch.next_sets.reserve(size_t{nodes} * kWords);
  auto* tallies = reinterpret_cast<LevelTally*>(scratch.tallies.reserve(threads * sizeof(LevelTally) / sizeof(u64)));
  for (u32 first = 0; first < sources; first += kWords * kTile) {
    u64* seen = scratch.sets.filled(size_t{nodes} * kWords, 0);
    u64* other = next;
    LevelTally level{};
    for (u32 slot = first; slot < lesser(sources, first + kWords * kTile); ++slot) {
      const size_t node = sampled != 0 ? sampled_source(philox(key, slot).low, shift_bits, slot, sources, nodes) : slot;
      seen[node * kWords + (slot - first) / kTile] |= u64{1} << (slot % kTile);
      level.advancing[(slot - first) / kTile] |= u64{1} << (slot % kTile);
    }
    for (u32 distance = 1; std::any_of(level.advancing, level.advancing + kWords, std::identity()); ++distance) {
      batch.throw_if_stopped();
      std::fill_n(tallies, threads, LevelTally{});
      parallel_ranges(threads, nodes, kRowGrain, [&](u32 begin, u32 end, unsigned worker) {
        pull_level<kWords>(csr, begin, end, level.advancing, sampled != 0, seen, other, tallies[worker]);
      });
      std::swap(seen, other);
      level = LevelTally{};
      for (unsigned worker = 0; worker < threads; ++worker) {
        for (u32 group = 0; group < kSourceGroups; ++group) level.pairs[group] += tallies[worker].pairs[group];
        for (u32 word = 0; word < kWords; ++word) level.advancing[word] |= tallies[worker].advancing[word];
      }
      for (u32 group = 0; group < kSourceGroups; ++group) {
        record_level(distance, group, level.pairs[group], result, curves);
      }
    }
  }
}

void search_csr(const Csr& csr, const Batch& batch, u64 sample, u32 sampled, unsigned threads, DistanceScratch& scratch,
                Measurement& result, CurveMeasurement* curves) {
  const u32 sources = sampled != 0 ? sampled : csr.nodes();
  auto* search = search_csr_by<8>;
  if (sources <= 4 * kTile) search = search_csr_by<4>;
  if (sources <= kTile) search = search_csr_by<1>;
  search(csr, batch, sample, sampled, threads, scratch, result, curves);
}

}  // namespace netrisk::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace netrisk::kernels::cpu {

HWY_EXPORT(search_bit_matrix);
HWY_EXPORT(search_csr);

void measure_distances(const BitMatrix& outgoing, const BitMatrix& incoming, DistanceScratch& scratch,
                       Measurement& result, CurveMeasurement* curves) {
  HWY_DYNAMIC_DISPATCH(search_bit_matrix)(outgoing, incoming, scratch, result, curves);
}

void measure_distances(const Csr& outgoing, const Batch& batch, u64 sample, u32 sources, unsigned threads,
                       DistanceScratch& scratch, Measurement& result, CurveMeasurement* curves) {
  HWY_DYNAMIC_DISPATCH(search_csr)(outgoing, batch, sample, sources, threads, scratch, result, curves);
}

}  // namespace netrisk::kernels::cpu
#endif
