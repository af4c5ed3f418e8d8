#include "bench/igraph_job.hpp"

#include <igraph.h>

#include <algorithm>

#include "host/model/fitted_model.hpp"

namespace netrisk::bench {
namespace {

// igraph's default handler ends the program on any error, so no call is checked here.
template <class T, void (*kDestroy)(T*)>
struct Owned : T {
  Owned() : T{} {}
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  ~Owned() { kDestroy(this); }
};

struct Integers : Owned<igraph_vector_int_t, igraph_vector_int_destroy> {
  explicit Integers(size_t size = 0) { igraph_vector_int_init(this, static_cast<igraph_integer_t>(size)); }
};

struct Graph : Owned<igraph_t, igraph_destroy> {
  Graph() = default;
  Graph(const std::vector<Link>& links, size_t nodes, bool with_directions) {
    Integers ends(2 * links.size());
    for (size_t k = 0; k < links.size(); ++k) {
      VECTOR(ends)[2 * k] = links[k].source;
      VECTOR(ends)[2 * k + 1] = links[k].target;
    }
    igraph_create(this, &ends, static_cast<igraph_integer_t>(nodes), with_directions);
  }
};

double uniform() { return igraph_rng_get_unif01(igraph_rng_default()); }

double largest_component(const igraph_t& graph) {
  Integers sizes;
  igraph_connected_components(&graph, nullptr, &sizes, nullptr, IGRAPH_WEAK);
  return static_cast<double>(igraph_vector_int_max(&sizes));
}

void measure_undirected(const igraph_t& graph, Figures& figures) {
  Integers coreness;
  igraph_coreness(&graph, &coreness, IGRAPH_ALL);
  const igraph_integer_t degree = igraph_vector_int_max(&coreness);
  Integers members;
  for (igraph_integer_t node = 0; node < igraph_vcount(&graph); ++node) {
    if (VECTOR(coreness)[node] == degree) igraph_vector_int_push_back(&members, node);
  }
  Graph core;
  igraph_induced_subgraph(&graph, &core, igraph_vss_vector(&members), IGRAPH_SUBGRAPH_AUTO);
  figures[Metric::main_core_degree] = static_cast<double>(degree);
  figures[Metric::main_core_size] = largest_component(core);

  const double kept_share =
      static_cast<double>(igraph_vcount(&graph)) / (2.0 * static_cast<double>(igraph_ecount(&graph)));
  std::vector<Link> kept;
  for (igraph_integer_t link = 0; link < igraph_ecount(&graph); ++link) {
    if (uniform() < kept_share)
      kept.push_back({static_cast<u32>(IGRAPH_FROM(&graph, link)), static_cast<u32>(IGRAPH_TO(&graph, link)), 1});
  }
  figures[Metric::giant_component] = largest_component(Graph(kept, static_cast<size_t>(igraph_vcount(&graph)), false));
}

double debtrank_peak(const kernels::System& system, const std::vector<Link>& links) {
  std::vector<double> exposure(system.nodes);
  for (const Link& link : links) exposure[link.source] += std::min(1.0, link.weight / system.equity[link.source]);
  double peak = 0;
  for (int percent = 1; percent < 100; ++percent) {
    const double shock = percent / 100.0;
    double loss = 0;
    for (size_t node = 0; node < system.nodes; ++node)
      loss += system.value[node] * (std::min(1.0, shock * (1 + exposure[node])) - shock);
    peak = std::max(peak, loss);
  }
  return peak;
}

}  // namespace

IgraphJob::IgraphJob(const Model& model)
    : model_(model), nodes_(model.summary().nodes), probabilities_(model.probabilities()) {
  igraph_rng_seed(igraph_rng_default(), 1);
  const std::optional<double> z = model.summary().z_undirected;
  const auto size = [&](size_t node) { return model.nodes().out_strength[node] + model.nodes().in_strength[node]; };
  for (size_t i = 0; z && i < nodes_; ++i) {
    for (size_t j = 0; j < i; ++j) undirected_probabilities_.push_back(1 - 1 / (1 + *z * size(i) * size(j)));
  }
}

Figures IgraphJob::draw_and_measure() const {
  const kernels::System& system = *model_.fitted().system;
  Drawn drawn;
  for (u32 i = 0; i < nodes_; ++i) {
    for (u32 j = 0; j < nodes_; ++j) {
      const double p = probabilities_[i * nodes_ + j];
      if (uniform() < p) drawn.links.push_back({i, j, system.row_weight[i] * system.column_weight[j] / p});
    }
  }
  auto p = undirected_probabilities_.begin();
  for (u32 i = 0; p != undirected_probabilities_.end(); ++i) {
    for (u32 j = 0; j < i; ++j) {
      if (uniform() < *p++) drawn.undirected.push_back({i, j, 1});
    }
  }
  return measure(drawn);
}

Figures IgraphJob::measure(const Network& network) const { return measure(Drawn{network.links, {}}); }

Figures IgraphJob::measure(const Drawn& drawn) const {
  Figures figures;
  Graph graph(drawn.links, nodes_, true);
  figures[Metric::links] = static_cast<double>(igraph_ecount(&graph));
  igraph_reciprocity(&graph, &figures[Metric::reciprocity], true, IGRAPH_RECIPROCITY_DEFAULT);
  double efficiency = 0;
  igraph_global_efficiency(&graph, &efficiency, nullptr, true);
  figures[Metric::path_length] = 1 / efficiency;
  figures[Metric::debtrank_peak] = debtrank_peak(*model_.fitted().system, drawn.links);
  if (drawn.undirected.empty()) {
    igraph_to_undirected(&graph, IGRAPH_TO_UNDIRECTED_COLLAPSE, nullptr);
    measure_undirected(graph, figures);
  } else {
    measure_undirected(Graph(drawn.undirected, nodes_, false), figures);
  }
  return figures;
}

}  // namespace netrisk::bench
