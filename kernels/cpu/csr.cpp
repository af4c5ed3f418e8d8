#include "kernels/cpu/csr.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "kernels/common/parallel.hpp"

namespace netrisk::kernels::cpu {
namespace {

// As std::set_union, but without branches on the data.
u32 merge_rows(const u32* a, const u32* a_end, const u32* b, const u32* b_end, u32* merged) {
  u32* out = merged;
  while (a != a_end && b != b_end) {
    const u32 from_a = *a;
    const u32 from_b = *b;
    *out++ = lesser(from_a, from_b);
    a += from_a <= from_b;
    b += from_b <= from_a;
  }
  while (a != a_end) *out++ = *a++;
  while (b != b_end) *out++ = *b++;
  return static_cast<u32>(out - merged);
}

}  // namespace

void CsrBuilder::transpose(const Csr& csr, unsigned threads, Csr& transposed) {
  constexpr int kBucketCountBits = 7;
  const u32 nodes = csr.nodes();
  const int shift = greater(static_cast<int>(std::bit_width(nodes)) - kBucketCountBits, 10);
  const size_t buckets = (nodes >> shift) + size_t{1};
  const auto first_row = [&](size_t slice) { return static_cast<u32>(slice * nodes / threads); };
  const u32* offsets = csr.offsets.data();
  const u32* columns = csr.columns.data();

  // Within a bucket, slices of rows follow one another, so that rows stay in rising order.
  u32* cursors = counts_.filled(buckets * threads + buckets + 1, 0);
  u32* bucket_starts = cursors + buckets * threads;
  parallel_for(threads, threads, [&](size_t slice, unsigned) {
    u32* counts = cursors + slice * buckets;
    const u32 end = offsets[first_row(slice + 1)];
    for (u32 entry = offsets[first_row(slice)]; entry < end; ++entry) ++counts[columns[entry] >> shift];
  });
  u32 total = 0;
  for (size_t bucket = 0; bucket < buckets; ++bucket) {
    bucket_starts[bucket] = total;
    for (size_t slice = 0; slice < threads; ++slice) total += std::exchange(cursors[slice * buckets + bucket], total);
  }
  bucket_starts[buckets] = total;

  u64* links = links_.reserve(total);
  parallel_for(threads, threads, [&](size_t slice, unsigned) {
    u32* cursor = cursors + slice * buckets;
    for (u32 row = first_row(slice), last = first_row(slice + 1); row < last; ++row) {
      for (u32 entry = offsets[row], end = offsets[row + 1]; entry < end; ++entry) {
        u64* place = links + cursor[columns[entry] >> shift]++;
        __builtin_prefetch(place + 16, 1);
        *place = link_key(columns[entry], row);
      }
    }
  });

  // ends[row] starts as the row's first position and is counted up to its end.
  resized(transposed.offsets, nodes + size_t{1})[0] = 0;
  u32* ends = transposed.offsets.data() + 1;
  u32* rows = resized(transposed.columns, total);
  parallel_for(threads, buckets, [&](size_t bucket, unsigned) {
    u32* first = ends + (bucket << shift);
    u32* last = ends + lesser<size_t>((bucket + 1) << shift, nodes);
    const u64* begin = links + bucket_starts[bucket];
    const u64* end = links + bucket_starts[bucket + 1];
    std::fill(first, last, 0);
    for (const u64* link = begin; link != end; ++link) ++ends[key_row(*link)];
    std::exclusive_scan(first, last, first, bucket_starts[bucket]);
    for (const u64* link = begin; link != end; ++link) rows[ends[key_row(*link)]++] = key_column(*link);
  });
}

void unite(const Csr& a, const Csr& b, unsigned threads, Csr& either) {
  const u32 nodes = a.nodes();
  u32* offsets = resized(either.offsets, nodes + size_t{1});
  u32* columns = resized(either.columns, size_t{a.entries()} + b.entries());
  const auto room_of = [&](size_t row) { return columns + a.offsets[row] + b.offsets[row]; };
  const size_t ranges = ceil_div(nodes, kRowGrain);
  const auto first_row = [&](size_t range) { return lesser<size_t>(range * kRowGrain, nodes); };
  parallel_for(threads, ranges, [&](size_t range, unsigned) {
    u32* out = room_of(first_row(range));
    for (size_t row = first_row(range); row < first_row(range + 1); ++row) {
      offsets[row] = merge_rows(a.columns.data() + a.offsets[row], a.columns.data() + a.offsets[row + 1],
                                b.columns.data() + b.offsets[row], b.columns.data() + b.offsets[row + 1], out);
      out += offsets[row];
    }
  });
  offsets[nodes] = 0;
  std::exclusive_scan(offsets, offsets + nodes + 1, offsets, 0U);
  // Links that are in both leave a gap after each range.
  for (size_t range = 1; range < ranges; ++range) {
    const u32* merged = room_of(first_row(range));
    const u32 start = offsets[first_row(range)];
    if (merged != columns + start) std::copy(merged, merged + (offsets[first_row(range + 1)] - start), columns + start);
  }
  either.columns.resize(either.entries());
}

}  // namespace netrisk::kernels::cpu
