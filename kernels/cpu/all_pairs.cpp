#include "kernels/cpu/all_pairs.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "kernels/common/parallel.hpp"
#include "kernels/cpu/distances.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/all_pairs.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/searches-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace netrisk::kernels::cpu::HWY_NAMESPACE {

class BlockSearch {
 public:
  BlockSearch(const SearchGraph& graph, SearchBlock& block) : graph_(graph), block_(block) {}

  void run(const Batch& batch, u32 first_search) {
    u64 found = take_first_level(first_search);
    for (u32 distance = 1; found > 0; ++distance) {
      batch.throw_if_stopped();
      if (distance > block_.longest) block_.pairs.data()[block_.longest = distance] = 0;
      block_.pairs.data()[distance] += found;
      // Hardly any row is complete at the second level, so it is not worth asking.
      found = distance == 1 ? pull_level<false>() : pull_level<true>();
    }
  }

 private:
  static constexpr u32 kWords = SearchBlock::kSearches / kTile;
  using Set = Searches<kWords>;

  u64 take_first_level(u32 first_search) {
    u64* HWY_RESTRICT seen = block_.seen.data();
    std::fill_n(seen, size_t{graph_.nodes} * kWords, 0);
    const u32* first_lender = graph_.first_lender.data() + first_search;
    const u32* lender_rows = graph_.lender_rows.data();
    const u32 count = lesser(SearchBlock::kSearches, graph_.borrowers - first_search);
    for (u32 search = 0; search < count; ++search) {
      const u64 bit = u64{1} << (search % kTile);
      u64* words = seen + search / kTile;
      advancing_[search / kTile] |= bit;
      words[size_t{graph_.row_of_search.data()[first_search + search]} * kWords] |= bit;
      for (size_t at = first_lender[search], end = first_lender[search + 1]; at < end; ++at)
        words[size_t{lender_rows[at]} * kWords] |= bit;
    }
    std::iota(block_.pulling.data(), block_.pulling.data() + (pulling_ = graph_.lenders), 0U);
    return first_lender[count] - first_lender[0];
  }

  // Returns the number of pairs found.
  template <bool kStopsEarly>
  HWY_NOINLINE u64 pull_level() {
    const Set::Tag tag;
    u64* seen = block_.seen.data();
    u64* grown = block_.grown.data();
    u32* pulling = block_.pulling.data();
    const size_t* first_borrower = graph_.first_borrower.data();
    const u32* borrower_rows = graph_.borrower_rows.data();
    const Set advancing(advancing_);
    std::fill_n(advancing_, kWords, 0);
    Set found(advancing_);
    auto pairs = hn::Zero(tag);
    size_t kept = 0;
    const size_t count = pulling_;
    for (size_t k = 0; k < count; ++k) {
      const size_t row = pulling[k];
      Set reached(seen + row * kWords);
      const u32* borrower = borrower_rows + first_borrower[row];
      const u32* end = borrower_rows + first_borrower[row + 1];
      do {
        for (u32 step = 0; step < SearchGraph::kLinksAtOnce; ++step) reached.add(seen + size_t{*borrower++} * kWords);
      } while (borrower < end && !(kStopsEarly && reached.include(advancing)));
      const Set before(seen + row * kWords);
      for (size_t part = 0; part < Set::kParts; ++part) {
        const auto fresh = hn::Xor(reached.parts[part], before.parts[part]);
        found.parts[part] = hn::Or(found.parts[part], fresh);
        pairs = hn::Add(pairs, count_bits(fresh));
      }
      reached.store(grown + k * kWords);
    }
    for (size_t k = 0; k < count; ++k) {
      const Set reached(grown + k * kWords);
      reached.store(seen + size_t{pulling[k]} * kWords);
      pulling[kept] = pulling[k];
      kept += !reached.include(found);
    }
    pulling_ = static_cast<u32>(kept);
    found.store(advancing_);
    return hn::GetLane(hn::SumOfLanes(tag, pairs));
  }

  const SearchGraph& graph_;
  SearchBlock& block_;
  u64 advancing_[kWords] = {};  // the searches that found a node in the last level
  u32 pulling_ = 0;
};

void search_block(const SearchGraph& graph, const Batch& batch, u32 first_search, SearchBlock& block) {
  BlockSearch(graph, block).run(batch, first_search);
}

}  // namespace netrisk::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace netrisk::kernels::cpu {

HWY_EXPORT(search_block);

namespace {

// Numbers the nodes by falling degree, with a counting sort. Returns how many have any.
template <class Degree>
u32 number_by_degree(u32 nodes, const Degree& degree, Scratch<u32>& tallies, u32* numbers) {
  u32* next = tallies.filled(nodes + size_t{1}, 0);
  for (u32 node = 0; node < nodes; ++node) ++next[nodes - degree(node)];
  std::exclusive_scan(next, next + nodes + 1, next, 0U);
  const u32 linked = next[nodes];
  for (u32 node = 0; node < nodes; ++node) numbers[node] = next[nodes - degree(node)]++;
  return linked;
}

void list_lenders(const Csr& outgoing, SearchGraph& graph) {
  const u32 nodes = graph.nodes = outgoing.nodes();
  u32* counts = graph.lender_counts.filled(nodes, 0);
  for (const u32 borrower : outgoing.columns) ++counts[borrower];
  u32* rows = graph.row_of_node.reserve(nodes);
  u32* searches = graph.search_of_node.reserve(nodes);
  graph.lenders = number_by_degree(
      nodes, [&](u32 node) { return outgoing.degree(node); }, graph.tallies, rows);
  graph.borrowers = number_by_degree(
      nodes, [&](u32 node) { return counts[node]; }, graph.tallies, searches);
  u32* row_of_search = graph.row_of_search.reserve(nodes);
  u32* first = graph.first_lender.filled(nodes + size_t{1}, 0);
  for (u32 node = 0; node < nodes; ++node) {
    row_of_search[searches[node]] = rows[node];
    first[searches[node]] = counts[node];
  }
  std::exclusive_scan(first, first + nodes + 1, first, 0U);
  u32* next = counts;
  for (u32 node = 0; node < nodes; ++node) next[node] = first[searches[node]];
  u32* lender_rows = graph.lender_rows.reserve(outgoing.entries());
  for (u32 node = 0; node < nodes; ++node) {
    const u32 row = rows[node];
    for (const u32 borrower : outgoing.row(node)) lender_rows[next[borrower]++] = row;
  }
}

void list_borrowers(const Csr& outgoing, SearchGraph& graph) {
  constexpr u32 kStep = SearchGraph::kLinksAtOnce;
  size_t* first = graph.first_borrower.filled(graph.nodes + size_t{2}, 0);
  // Each starts as its row's length, becomes its first position, and is counted up to its last link.
  size_t* next = first + 1;
  for (u32 node = 0; node < graph.nodes; ++node)
    next[graph.row_of_node.data()[node]] = ceil_div(outgoing.degree(node), kStep) * kStep;
  std::exclusive_scan(next, next + graph.nodes + 1, next, size_t{0});
  u32* borrower_rows = graph.borrower_rows.reserve(next[graph.nodes]);
  const u32* lender_rows = graph.lender_rows.data();
  for (size_t search = 0, at = 0; search < graph.borrowers; ++search) {
    const u32 row = graph.row_of_search.data()[search];
    for (const size_t end = graph.first_lender.data()[search + 1]; at < end; ++at)
      borrower_rows[next[lender_rows[at]]++] = row;
  }
  for (u32 row = 0; row < graph.lenders; ++row) {
    while (next[row] % kStep != 0) borrower_rows[next[row]++] = row;
  }
}

}  // namespace

void AllPairs::measure(const Csr& outgoing, const Batch& batch, unsigned threads, Measurement& result,
                       CurveMeasurement* curves) {
  list_lenders(outgoing, graph_);
  list_borrowers(outgoing, graph_);
  const size_t tasks = ceil_div(graph_.borrowers, SearchBlock::kSearches);
  const auto workers = static_cast<unsigned>(lesser<size_t>(threads, tasks));
  blocks_.resize(greater<size_t>(blocks_.size(), workers));
  const std::span blocks(blocks_.data(), workers);
  for (SearchBlock& block : blocks) {
    for (Scratch<u64>* sets : {&block.seen, &block.grown})
      sets->reserve(size_t{graph_.nodes} * SearchBlock::kSearches / kTile);
    block.pulling.reserve(graph_.nodes);
    block.pairs.reserve(graph_.nodes);
    block.longest = 0;
  }
  parallel_for(workers, tasks, [&](size_t task, unsigned worker) {
    HWY_DYNAMIC_DISPATCH(search_block)(graph_, batch, static_cast<u32>(task * SearchBlock::kSearches), blocks[worker]);
  });
  for (u32 distance = 1;; ++distance) {
    u64 pairs = 0;
    for (const SearchBlock& block : blocks) pairs += distance <= block.longest ? block.pairs.data()[distance] : 0;
    if (pairs == 0) return;
    record_level(distance, 0, pairs, result, curves);
  }
}

}  // namespace netrisk::kernels::cpu
#endif
