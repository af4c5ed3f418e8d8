#include "kernels/cpu/sparse_sampler.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "kernels/common/parallel.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/sparse_sampler.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace netrisk::kernels::cpu::HWY_NAMESPACE {

// Leaves the links of strands [begin, end) at the front of wave.links and returns their number.
size_t walk_strands(const StrandPlan& plan, u32 begin, u32 end, RandomKey key, StrandWave& wave) {
  const VectorPhilox generator(key);
  const Strand* strands = plan.strands.data();
  const SortedColumn* columns = plan.columns.data();
  size_t walking = end - begin;
  const size_t room = walking + VectorPhilox::kFillStep;
  u64* HWY_RESTRICT block_index = wave.block_index.filled(room, 0);
  u64* HWY_RESTRICT skip_bits = wave.skip_bits.reserve(room);
  u64* HWY_RESTRICT accept_bits = wave.accept_bits.reserve(room);
  double* HWY_RESTRICT bound = wave.bound.filled(room, 1.0);
  double* HWY_RESTRICT skip = wave.skip.reserve(room);
  u32* HWY_RESTRICT visited = wave.visited.filled(room, 0);
  for (u32 strand = begin; strand < end; ++strand) {
    block_index[strand - begin] = link_key(strand, 0);
    bound[strand - begin] = link_odds(strands[strand].factor, columns[strands[strand].first].factor);
  }

  size_t found = 0;
  while (walking > 0) {
    generator.fill(block_index, walking, skip_bits, accept_bits);
    const size_t padded = ceil_div(walking, kLanes) * kLanes;
#pragma omp simd
    for (size_t k = 0; k < padded; ++k) skip[k] = strand_skip(skip_bits[k], bound[k]);

    if (wave.links.size() <= found + walking) wave.links.resize(2 * (found + walking));
    u64* HWY_RESTRICT links = wave.links.data();
    // No branches: whether a strand ends or accepts is random, and would be mispredicted.
    size_t kept = 0;
    for (size_t k = 0; k < walking; ++k) {
      const Strand& strand = strands[key_row(block_index[k])];
      const u32 reached = visited[k] + static_cast<u32>(lesser(skip[k], 1e9));
      const bool inside = reached < strand.length;
      const SortedColumn& column = columns[strand.first + lesser(reached, strand.length - 1) * strand.stride];
      const double odds = link_odds(strand.factor, column.factor);
      links[found] = link_key(strand.row, column.node);
      found += inside & strand_accepts(accept_bits[k], bound[k], odds) & (column.node != strand.row);
      block_index[kept] = block_index[k] + 1;
      bound[kept] = odds;
      visited[kept] = reached + 1;
      kept += reached + 1 < strand.length;
    }
    walking = kept;
  }
  return found;
}

}  // namespace netrisk::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace netrisk::kernels::cpu {

HWY_EXPORT(walk_strands);

namespace {

constexpr u32 kChunkStrands = 512;

void find_chunk_starts(const StrandPlan& plan, std::vector<u32>& starts) {
  const auto strands = static_cast<u32>(plan.strands.size());
  starts.clear();
  for (u32 start = 0; start < strands;) {
    starts.push_back(start);
    start = lesser(start + kChunkStrands, strands);
    while (start < strands && plan.strands[start].row == plan.strands[start - 1].row) ++start;
  }
  starts.push_back(strands);
}

// A stable counting sort by digit(link) < digits. Afterwards counts[d] is the end of digit d.
template <class Digit, class Place>
void distribute(const u64* links, size_t count, u32* counts, u32 digits, const Digit& digit, const Place& place) {
  std::fill_n(counts, digits, 0);
  for (size_t k = 0; k < count; ++k) ++counts[digit(links[k])];
  std::exclusive_scan(counts, counts + digits, counts, 0U);
  for (size_t k = 0; k < count; ++k) place(counts[digit(links[k])]++, links[k]);
}

// Radix-sorts a chunk's links by column, then row. Writes the columns, and the degrees of its rows.
void sort_chunk(StrandWave& wave, size_t count, u32 nodes, u32 first_row, u32 rows, u32* columns, u32* degrees) {
  constexpr u32 kWidestDigit = 11;
  const auto bits = static_cast<u32>(std::bit_width(nodes));
  const auto digit_bits = static_cast<u32>(ceil_div(bits, ceil_div(bits, kWidestDigit)));
  const u32 digits = 1U << digit_bits;
  u32* counts = wave.counts.reserve(greater(digits, rows));
  u64* from = wave.links.data();
  u64* to = wave.sorted.reserve(count);
  for (u32 shift = 0; shift < bits; shift += digit_bits) {
    distribute(
        from, count, counts, digits, [&](u64 link) { return (key_column(link) >> shift) & (digits - 1); },
        [&](u32 position, u64 link) { to[position] = link; });
    std::swap(from, to);
  }
  distribute(
      from, count, counts, rows, [&](u64 link) { return key_row(link) - first_row; },
      [&](u32 position, u64 link) { columns[position] = key_column(link); });
  std::adjacent_difference(counts, counts + rows, degrees + first_row);
}

}  // namespace

void SparseSampler::draw(const StrandPlan& plan, u32 nodes, u64 seed, u64 sample, Purpose purpose,
                         const LinkLaw* thinning, unsigned threads, Csr& csr) {
  find_chunk_starts(plan, chunk_starts_);
  const size_t chunks = chunk_starts_.size() - 1;
  waves_.resize(greater<size_t>(waves_.size(), threads));
  chunk_columns_.resize(greater(chunk_columns_.size(), chunks));
  u32* offsets = resized(csr.offsets, nodes + size_t{1});
  std::fill_n(offsets, nodes + size_t{1}, 0);
  const auto first_row = [&](size_t chunk) { return plan.strands[chunk_starts_[chunk]].row; };

  parallel_for(threads, chunks, [&](size_t chunk, unsigned worker) {
    StrandWave& wave = waves_[worker];
    const u32 end = chunk_starts_[chunk + 1];
    size_t count =
        HWY_DYNAMIC_DISPATCH(walk_strands)(plan, chunk_starts_[chunk], end, random_key(seed, sample, purpose), wave);
    if (thinning != nullptr) {
      const RandomKey key = random_key(seed, sample, Purpose::mutual_thinning);
      const u64* kept_end = std::remove_if(wave.links.data(), wave.links.data() + count, [&](u64 link) {
        return !keeps_mutual_pair(philox(key, link).low, *thinning, key_row(link), key_column(link));
      });
      count = static_cast<size_t>(kept_end - wave.links.data());
    }
    const u32 rows = plan.strands[end - 1].row + 1 - first_row(chunk);
    sort_chunk(wave, count, nodes, first_row(chunk), rows, resized(chunk_columns_[chunk], count), offsets);
  });

  std::exclusive_scan(offsets, offsets + nodes + 1, offsets, 0U);
  u32* columns = resized(csr.columns, csr.entries());
  parallel_for(threads, chunks, [&](size_t chunk, unsigned) {
    std::copy(chunk_columns_[chunk].begin(), chunk_columns_[chunk].end(), columns + offsets[first_row(chunk)]);
  });
}

}  // namespace netrisk::kernels::cpu
#endif
