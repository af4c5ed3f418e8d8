#include "kernels/cpu/percolation.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/percolation.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace netrisk::kernels::cpu::HWY_NAMESPACE {

// Union by size with path halving. A root holds its size, negated.
class Components {
 public:
  Components(u32 nodes, Scratch<std::int32_t>& parents) : parents_(parents.filled(nodes, -1)), squared_sizes_(nodes) {}

  HWY_INLINE void join(u64 link) {
    std::int32_t a = root(static_cast<std::int32_t>(key_row(link)));
    std::int32_t b = root(static_cast<std::int32_t>(key_column(link)));
    if (a == b) return;
    if (parents_[a] > parents_[b]) std::swap(a, b);
    squared_sizes_ += 2 * static_cast<u64>(std::int64_t{parents_[a]} * parents_[b]);
    parents_[a] += parents_[b];
    parents_[b] = a;
    largest_ = greater(largest_, static_cast<u32>(-parents_[a]));
  }

  u32 largest() const { return largest_; }
  u64 squared_sizes() const { return squared_sizes_; }

 private:
  HWY_INLINE std::int32_t root(std::int32_t node) {
    for (std::int32_t parent = parents_[node]; parent >= 0; parent = parents_[node]) {
      if (parents_[parent] < 0) return parent;
      node = parents_[node] = parents_[parent];
    }
    return node;
  }

  std::int32_t* parents_;
  u64 squared_sizes_;
  u32 largest_ = 1;
};

HWY_INLINE u32 position_of_set_bit(u64 bits, u32 rank) {
#if HWY_ARCH_X86_64 && HWY_TARGET <= HWY_AVX2 && !defined(HWY_DISABLE_BMI2_FMA)
  return static_cast<u32>(std::countr_zero(static_cast<u64>(_pdep_u64(u64{1} << rank, bits))));
#else
  for (; rank > 0; --rank) bits &= bits - 1;
  return static_cast<u32>(std::countr_zero(bits));
#endif
}

// Links in rank order, in groups: a word of a bit matrix, or a row of a CSR.
struct WordGroups {
  const BitMatrix& matrix;

  u32 nodes() const { return matrix.nodes(); }
  u32 groups() const { return matrix.nodes() * matrix.words(); }

  template <class Visit>
  HWY_INLINE void for_each_word(const Visit& visit) const {
    for (u32 row = 0; row < matrix.nodes(); ++row) {
      for (u32 word = 0; word <= row / kTile; ++word) {
        visit(row, word, matrix.row(row)[word] & below_diagonal_mask(row, word));
      }
    }
  }

  HWY_INLINE void count_links(u32* counts) const {
    std::fill_n(counts, groups(), 0);
    for_each_word([&](u32 row, u32 word, u64 bits)
                      HWY_ATTR { counts[row * matrix.words() + word] = static_cast<u32>(hwy::PopCount(bits)); });
  }

  HWY_INLINE u64 link(u32 group, u32 rank) const {
    return link_key(group / matrix.words(),
                    group % matrix.words() * kTile + position_of_set_bit(matrix.row(0)[group], rank));
  }

  template <class Visit>
  HWY_INLINE void for_each_link(const Visit& visit) const {
    for_each_word([&](u32 row, u32 word, u64 bits) {
      for_each_bit(bits, word * kTile, [&](u32 column) { visit(link_key(row, column)); });
    });
  }
};

struct RowGroups {
  const Csr& csr;

  u32 nodes() const { return csr.nodes(); }
  u32 groups() const { return csr.nodes(); }

  HWY_INLINE void count_links(u32* counts) const {
    for (u32 row = 0; row < csr.nodes(); ++row) {
      u32 below = 0;
      for (u32 entry = csr.offsets[row]; entry < csr.offsets[row + 1]; ++entry) below += csr.columns[entry] < row;
      counts[row] = below;
    }
  }

  HWY_INLINE u64 link(u32 row, u32 rank) const { return link_key(row, csr.columns[csr.offsets[row] + rank]); }

  template <class Visit>
  HWY_INLINE void for_each_link(const Visit& visit) const {
    for (u32 row = 0; row < csr.nodes(); ++row) {
      for (u32 entry = csr.offsets[row]; entry < csr.offsets[row + 1] && csr.columns[entry] < row; ++entry) {
        visit(link_key(row, csr.columns[entry]));
      }
    }
  }
};

constexpr u32 kBlocksAtOnce = VectorPhilox::kFillStep;

// The ranks that a trial keeps in one stretch, rising. Returns their number.
HWY_INLINE u32 kept_ranks(const VectorPhilox& generator, u32 trial, u32 stretch, u32 links, double rate, u32* ranks) {
  const u32 end = lesser(links, (stretch + 1) * kStretch);
  u32 count = 0;
  for (u32 step = 0, rank = stretch * kStretch;; step += kBlocksAtOnce) {
    u64 indices[kBlocksAtOnce];
    u64 bits[2 * kBlocksAtOnce];
    std::int32_t skips[2 * kBlocksAtOnce];
    std::iota(indices, indices + kBlocksAtOnce, stretch_block_index(trial, stretch, step));
    generator.fill(indices, kBlocksAtOnce, bits, bits + kBlocksAtOnce);
#pragma omp simd
    for (u32 k = 0; k < 2 * kBlocksAtOnce; ++k) {
      skips[k] = static_cast<std::int32_t>(lesser(geometric_skip(bits[k], rate), double{kStretch}));
    }
    for (u32 k = 0; k < 2 * kBlocksAtOnce; ++k) {
      rank += static_cast<u32>(skips[k / 2 + k % 2 * kBlocksAtOnce]);
      if (rank >= end) return count;
      ranks[count++] = rank++;
    }
  }
}

// The last group that starts at or before `rank`, from `group` on. starts[] is padded with maxima.
constexpr u32 kLookAhead = 16;
HWY_INLINE u32 group_of(const u32* starts, u32 group, u32 rank) {
  const hn::CappedTag<std::int32_t, kLookAhead> tag;
  const auto beyond = hn::Set(tag, static_cast<std::int32_t>(rank + 1));
  for (;;) {
    const auto next_starts = hn::LoadU(tag, reinterpret_cast<const std::int32_t*>(starts) + group + 1);
    const size_t passed = hn::CountTrue(tag, hn::Lt(next_starts, beyond));
    group += static_cast<u32>(passed);
    if (passed < hn::Lanes(tag)) return group;
  }
}

// points[rank] is the grid point at which the link joins.
HWY_INLINE void mark_links(const VectorPhilox& generator, u32 trial, u32 links, const PercolationLimits& limits,
                           u8* HWY_RESTRICT points) {
  for (u32 first = 0; first < links; first += 4 * kBlocksAtOnce) {
    u64 indices[kBlocksAtOnce];
    u64 bits[2 * kBlocksAtOnce];
    u32 marks[4 * kBlocksAtOnce];
    std::iota(indices, indices + kBlocksAtOnce, mark_block_index(trial, first / 4));
    generator.fill(indices, kBlocksAtOnce, bits, bits + kBlocksAtOnce);
    for (size_t k = 0; k < kBlocksAtOnce; ++k) {
      memcpy(marks + 4 * k, bits + k, sizeof(u64));
      memcpy(marks + 4 * k + 2, bits + kBlocksAtOnce + k, sizeof(u64));
    }
    // joining_point(), with the loops exchanged so that the links are the lanes.
    u32 passed[4 * kBlocksAtOnce] = {};
    for (u32 point = 0; point + 1 < kPercolationPoints; ++point) {
      for (u32 k = 0; k < 4 * kBlocksAtOnce; ++k) passed[k] += marks[k] > limits.limit[point];
    }
    for (u32 k = 0; k < 4 * kBlocksAtOnce; ++k) points[first + k] = static_cast<u8>(passed[k]);
  }
}

template <class Groups>
HWY_INLINE void add_curve_trial(const Groups& network, u32 links, const u8* points, PercolationScratch& scratch,
                                CurveMeasurement& curves) {
  u32 ends[kPercolationPoints] = {};
  for (u32 rank = 0; rank < links; ++rank) ++ends[points[rank]];
  std::exclusive_scan(ends, ends + kPercolationPoints, ends, 0U);
  u64* ordered = scratch.ordered_links.reserve(links);
  network.for_each_link([&](u64 link) { ordered[ends[*points++]++] = link; });

  Components components(network.nodes(), scratch.parents);
  for (u32 point = 0, joined = 0; point < kPercolationPoints; ++point) {
    for (; joined < ends[point] && components.largest() < network.nodes(); ++joined) components.join(ordered[joined]);
    curves.giant_total[point] += components.largest();
    curves.squared_size_total[point] += components.squared_sizes();
  }
}

template <class Groups>
HWY_INLINE void percolate_groups(const Groups& network, const Batch& batch, u64 sample, const MeasureRequest& request,
                                 PercolationScratch& scratch, Measurement& result, CurveMeasurement* curves) {
  const u32 groups = network.groups();
  u32* starts = scratch.group_starts.reserve(groups + size_t{1} + kLookAhead);
  network.count_links(starts);
  starts[groups] = 0;
  std::exclusive_scan(starts, starts + groups + 1, starts, 0U);
  std::fill_n(starts + groups + 1, kLookAhead, 0x7FFFFFFF);
  const u32 links = starts[groups];

  const double rate = critical_rate(network.nodes(), links);
  const VectorPhilox skips(random_key(batch.seed, sample, Purpose::percolation));
  for (u32 trial = 0; trial < request.trials; ++trial) {
    batch.throw_if_stopped();
    Components components(network.nodes(), scratch.parents);
    for (u32 stretch = 0, group = 0; stretch < ceil_div(links, kStretch); ++stretch) {
      u32 ranks[kStretch];
      u64 kept[kStretch];
      const u32 count = kept_ranks(skips, trial, stretch, links, rate, ranks);
      for (u32 k = 0; k < count; ++k) {
        group = group_of(starts, group, ranks[k]);
        kept[k] = network.link(group, ranks[k] - starts[group]);
        __builtin_prefetch(scratch.parents.data() + key_column(kept[k]));
      }
      for (u32 k = 0; k < count; ++k) components.join(kept[k]);
    }
    result.giant_total += components.largest();
  }

  if (curves == nullptr) return;
  const VectorPhilox marks(random_key(batch.seed, sample, Purpose::percolation_marks));
  u8* points = scratch.points.reserve(links + size_t{4} * kBlocksAtOnce);
  for (u32 trial = 0; trial < request.curve_trials(); ++trial) {
    batch.throw_if_stopped();
    mark_links(marks, trial, links, request.limits, points);
    add_curve_trial(network, links, points, scratch, *curves);
  }
}

void percolate_words(const BitMatrix& matrix, const Batch& batch, u64 sample, const MeasureRequest& request,
                     PercolationScratch& scratch, Measurement& result, CurveMeasurement* curves) {
  percolate_groups(WordGroups{matrix}, batch, sample, request, scratch, result, curves);
}

void percolate_rows(const Csr& csr, const Batch& batch, u64 sample, const MeasureRequest& request,
                    PercolationScratch& scratch, Measurement& result, CurveMeasurement* curves) {
  percolate_groups(RowGroups{csr}, batch, sample, request, scratch, result, curves);
}

}  // namespace netrisk::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace netrisk::kernels::cpu {

HWY_EXPORT(percolate_words);
HWY_EXPORT(percolate_rows);

void percolate(const BitMatrix& undirected, const Batch& batch, u64 sample, const MeasureRequest& request,
               PercolationScratch& scratch, Measurement& result, CurveMeasurement* curves) {
  HWY_DYNAMIC_DISPATCH(percolate_words)(undirected, batch, sample, request, scratch, result, curves);
}

void percolate(const Csr& undirected, const Batch& batch, u64 sample, const MeasureRequest& request,
               PercolationScratch& scratch, Measurement& result, CurveMeasurement* curves) {
  HWY_DYNAMIC_DISPATCH(percolate_rows)(undirected, batch, sample, request, scratch, result, curves);
}

}  // namespace netrisk::kernels::cpu
#endif
