// Structure and group DebtRank, over an ensemble or of a known network; docs/metrics.md defines them.
#pragma once

#include <map>

#include "netrisk/model.hpp"
#include "netrisk/run.hpp"

namespace netrisk {

enum class Metric {
  links,
  main_core_degree,
  main_core_size,
  giant_component,
  reciprocity,
  path_length,
  debtrank_peak,
  clustering,
  neighbour_degree
};

struct MeasureOptions {
  std::vector<Metric> metrics;  ///< empty: the first seven
  bool curves = false;
  std::optional<std::uint32_t> trials;        ///< of percolation: 1 for a sample, 1,000 for a known network
  std::optional<std::uint32_t> path_sources;  ///< 0: all; by default all up to 20,000 nodes, then 256
};

struct Curve {
  std::vector<double> x;
  std::vector<Summary> y;
};

/// A curve is empty unless its metric was asked for.
struct Curves {
  Curve giant_component;  ///< nodes, against the probability of keeping a link
  Curve outbreak_size;    ///< sum of size^2 / N, against the same
  Curve path_lengths;     ///< share of ordered pairs at each distance; 32 includes all longer ones
  Curve debtrank;         ///< against the common shock
};

struct Analysis {
  RunRecord run;
  MeasureOptions options;      ///< with the defaults filled in
  std::optional<Model> model;  ///< absent for a known network
  std::size_t nodes = 0;
  bool equity_given = false;
  bool value_given = false;
  std::map<Metric, Summary> metrics;
  std::map<Metric, std::vector<double>> values;  ///< by sample; NaN where a network lacks the metric
  Curves curves;
  std::optional<double> path_length_error;  ///< of one network's estimate, where sources were sampled
  std::optional<Summary> unmet_share;       ///< of the strengths, under Weights::matched
};

/// Draws networks, measures each and drops it. Per sample O(nodes + links) for a sparse model and
/// O(nodes^2) for a dense one; path length adds O(links * sources).
Analysis analyze(const Model& model, const RunOptions& run = {}, const MeasureOptions& options = {});

/// `nodes`, if given, supplies equity, value and nodes without links.
Analysis measure(const Network& network, const NodeTable* nodes = nullptr, const RunOptions& run = {},
                 const MeasureOptions& options = {});

/// Calls `receive` with samples first, first + 1, ... in order: the same networks that analyze() and
/// stress() see. Under Balance::rest, kOutsideSector is the last node.
RunRecord sample(const Model& model, std::uint64_t first, const RunOptions& run,
                 const std::function<void(std::uint64_t number, const Network& network)>& receive);

}  // namespace netrisk
