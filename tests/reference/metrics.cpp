#include <algorithm>
#include <cmath>
#include <set>

#include "tests/reference/reference.hpp"

namespace netrisk::reference {

using namespace kernels;

namespace {

using Pairs = std::vector<std::pair<u32, u32>>;

Pairs undirected_pairs(const Weighted& network) {
  std::set<std::pair<u32, u32>> pairs;
  for (u32 i = 0; i < network.size(); ++i) {
    for (const auto& [j, weight] : network[i]) pairs.emplace(std::max(i, j), std::min(i, j));
  }
  return {pairs.begin(), pairs.end()};
}

// By node; -1 where there is no path.
std::vector<int> distances_from(const std::vector<std::vector<u32>>& neighbours, u32 source, std::vector<u32>& queue) {
  std::vector<int> distance(neighbours.size(), -1);
  distance[source] = 0;
  queue = {source};
  for (size_t head = 0; head < queue.size(); ++head) {
    for (const u32 next : neighbours[queue[head]]) {
      if (distance[next] >= 0) continue;
      distance[next] = distance[queue[head]] + 1;
      queue.push_back(next);
    }
  }
  return distance;
}

std::vector<u64> component_sizes(size_t nodes, const Pairs& pairs) {
  std::vector<std::vector<u32>> neighbours(nodes);
  for (const auto& [a, b] : pairs) {
    neighbours[a].push_back(b);
    neighbours[b].push_back(a);
  }
  std::vector<bool> filled(nodes);
  std::vector<u64> sizes;
  for (u32 start = 0; start < nodes; ++start) {
    if (filled[start]) continue;
    sizes.push_back(0);
    for (std::vector<u32> stack = {start}; !stack.empty();) {
      const u32 node = stack.back();
      stack.pop_back();
      if (filled[node]) continue;
      filled[node] = true;
      ++sizes.back();
      stack.insert(stack.end(), neighbours[node].begin(), neighbours[node].end());
    }
  }
  return sizes;
}

u64 largest_component(size_t nodes, const Pairs& pairs) { return std::ranges::max(component_sizes(nodes, pairs)); }

void measure_core(size_t nodes, Pairs pairs, Measurement& result) {
  result.core_size = 1;
  for (u64 k = 1; !pairs.empty(); ++k) {
    for (size_t before = 0; before != pairs.size();) {
      before = pairs.size();
      std::vector<u64> degree(nodes);
      for (const auto& [a, b] : pairs) ++degree[a], ++degree[b];
      std::erase_if(pairs, [&](const auto& pair) { return degree[pair.first] < k || degree[pair.second] < k; });
    }
    if (pairs.empty()) return;
    result.core_degree = k;
    result.core_size = largest_component(nodes, pairs);
  }
}

void measure_paths(const Weighted& network, u32 sampled, RandomKey key, Measurement& result, CurveMeasurement& curves) {
  const auto nodes = static_cast<u32>(network.size());
  std::vector<std::vector<u32>> lenders(nodes);
  for (u32 i = 0; i < nodes; ++i) {
    for (const auto& [j, weight] : network[i]) lenders[j].push_back(i);
  }
  std::vector<u32> reached;
  for (u32 slot = 0; slot < (sampled != 0 ? sampled : nodes); ++slot) {
    const u32 end =
        sampled != 0 ? sampled_source(philox(key, slot).low, philox(key, sampled).low, slot, sampled, nodes) : slot;
    double closeness = 0;
    for (const int distance : distances_from(lenders, end, reached)) {
      if (distance <= 0) continue;
      closeness += 1.0 / distance;
      ++curves.distances[std::min<u32>(distance, kDistanceBins) - 1];
    }
    result.closeness[sampled != 0 ? slot % kSourceGroups : 0] += closeness;
  }
}

// With the standard library's logarithm, and the skip in its textbook form.
Pairs kept_at_threshold(size_t nodes, const Pairs& pairs, RandomKey key, u32 trial) {
  const double p = static_cast<double>(nodes) / (2.0 * static_cast<double>(pairs.size()));
  if (p >= 1) return pairs;
  Pairs kept;
  for (size_t first = 0; first < pairs.size(); first += kStretch) {
    for (size_t draw = 0, rank = first;; ++draw, ++rank) {
      const RandomBlock block = philox(key, stretch_block_index(trial, first / kStretch, draw / 2));
      rank += static_cast<size_t>(std::log(open_uniform(draw % 2 == 0 ? block.low : block.high)) / std::log1p(-p));
      if (rank >= std::min(first + kStretch, pairs.size())) break;
      kept.push_back(pairs[rank]);
    }
  }
  return kept;
}

void add_curve_trial(size_t nodes, const Pairs& pairs, RandomKey key, u32 trial, CurveMeasurement& curves) {
  std::vector<double> marks;
  for (u32 rank = 0; rank < pairs.size(); ++rank) {
    const RandomBlock block = philox(key, mark_block_index(trial, rank / 4));
    marks.push_back((static_cast<u32>((rank % 4 < 2 ? block.low : block.high) >> (rank % 2 * 32)) + 0.5) / 0x1p32);
  }
  for (u32 point = 0; point < kPercolationPoints; ++point) {
    const double p = 1e-4 * std::pow(10, point / 12.0);
    Pairs kept;
    for (u32 rank = 0; rank < pairs.size(); ++rank) {
      if (marks[rank] < p) kept.push_back(pairs[rank]);
    }
    const std::vector<u64> sizes = component_sizes(nodes, kept);
    curves.giant_total[point] += std::ranges::max(sizes);
    for (const u64 size : sizes) curves.squared_size_total[point] += size * size;
  }
}

// Straight from the definitions, over every pair of a node's neighbours.
void measure_neighbours(size_t nodes, const Pairs& pairs, Measurement& result) {
  std::vector<std::set<u32>> neighbours(nodes);
  for (const auto& [a, b] : pairs) {
    neighbours[a].insert(b);
    neighbours[b].insert(a);
  }
  for (const std::set<u32>& own : neighbours) {
    const auto degree = static_cast<double>(own.size());
    result.linked_nodes += !own.empty();
    for (const u32 a : own) {
      result.neighbour_degree_total += static_cast<double>(neighbours[a].size()) / degree;
      for (const u32 b : own) result.clustering_total += neighbours[a].contains(b) ? 1 / (degree * (degree - 1)) : 0;
    }
  }
}

}  // namespace

Weighted from_csr(const WeightedCsr& network) {
  Weighted weighted(network.links.nodes());
  for (u32 i = 0; i < weighted.size(); ++i) {
    for (u32 entry = network.links.offsets[i]; entry < network.links.offsets[i + 1]; ++entry)
      weighted[i][network.links.columns[entry]] = network.weights[entry];
  }
  return weighted;
}

Weighted from_links(const Network& network) {
  Weighted weighted(network.ids.size());
  for (const Link& link : network.links) weighted[link.source][link.target] += link.weight;
  return weighted;
}

void measure(const Weighted& network, const System& system, const MeasureRequest& request, u64 seed, u64 sample,
             Measurement& result, CurveMeasurement& curves) {
  for (u32 i = 0; i < network.size(); ++i) {
    result.links += network[i].size();
    for (const auto& [j, weight] : network[i]) result.reciprocated_links += network[j].count(i);
  }
  const Pairs pairs = undirected_pairs(network);
  measure_core(network.size(), pairs, result);
  measure_neighbours(network.size(), pairs, result);
  measure_paths(network, request.path_sources, random_key(seed, sample, Purpose::path_sources), result, curves);
  for (u32 trial = 0; trial < request.trials; ++trial) {
    result.giant_total += largest_component(
        network.size(),
        kept_at_threshold(network.size(), pairs, random_key(seed, sample, Purpose::percolation), trial));
    add_curve_trial(network.size(), pairs, random_key(seed, sample, Purpose::percolation_marks), trial, curves);
  }
  NodeTable table;
  table.equity = system.equity;
  StressOptions options;
  options.contagion = netrisk::Contagion::debtrank;
  options.recovery = 0;
  for (u32 point = 0; point < kShockPoints; ++point) {
    const Contagion outcome = spread(network, table, options, std::vector<double>(network.size(), 0.01 * (point + 1)));
    for (u32 node = 0; node < network.size(); ++node)
      curves.debtrank[point] += system.value[node] * (outcome.last[node] - outcome.first[node]);
    result.debtrank_peak = std::max(result.debtrank_peak, curves.debtrank[point]);
  }
}

Measurement main_core(const Weighted& network) {
  Measurement result{};
  measure_core(network.size(), undirected_pairs(network), result);
  return result;
}

double exact_giant_component(const Weighted& network, double p) {
  const Pairs pairs = undirected_pairs(network);
  double mean = 0;
  for (u32 choice = 0; choice < 1U << pairs.size(); ++choice) {
    Pairs kept;
    for (size_t k = 0; k < pairs.size(); ++k) {
      if ((choice >> k & 1) != 0) kept.push_back(pairs[k]);
    }
    mean += std::pow(p, kept.size()) * std::pow(1 - p, pairs.size() - kept.size()) *
            static_cast<double>(largest_component(network.size(), kept));
  }
  return mean;
}

}  // namespace netrisk::reference
