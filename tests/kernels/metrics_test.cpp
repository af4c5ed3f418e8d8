// Every metric against its reference, on every target and in both layouts.
#include "host/model/known_network.hpp"
#include "netrisk/example.hpp"
#include "tests/reference/reference.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/fixtures.hpp"

namespace netrisk::testing {
namespace {

using namespace kernels;

Measured by_reference(const std::vector<WeightedCsr>& networks, const Batch& batch, const MeasureRequest& request) {
  Measured expected(networks.size());
  for (size_t k = 0; k < networks.size(); ++k) {
    reference::measure(reference::from_csr(networks[k]), *batch.system, request, batch.seed, batch.first + k,
                       expected.counts[k], expected.curves[k]);
  }
  return expected;
}

void check_known_network(const Network& network, const MeasureRequest& request = full_request(2),
                         size_t most_targets = 9) {
  NodeTable table = attributes_for(network, 0.8);
  table.equity[0] = -1;
  const KnownNetwork known = prepare_network(network, &table);
  Batch batch = network_ensemble(known.system, known.network, 0x123456789ABCULL).batch;
  batch.first = (u64{1} << 33) + 5;
  batch.count = 1;
  const Measured expected = by_reference({*known.network}, batch, request);
  for (const Target& target : targets()) {
    if (target.emulated && most_targets-- == 0) break;
    for (const Layout layout : {Layout::sparse, Layout::dense}) {
      // The GPU measures everything in CSR.
      if (layout == Layout::dense && target.choice == BackendChoice::cuda) continue;
      INFO(target.name << (layout == Layout::dense ? ", bit matrix" : ", CSR") << ", " << network.ids.size()
                       << " nodes");
      batch.origin = [&](u64) { return Origin{nullptr, known.network, layout}; };
      check_same(measure_batch(*target.backend(), batch, request), expected, 1e-11);
    }
  }
}

TEST_CASE("random networks around the word boundaries match the references", "[backends][metrics]") {
  const size_t nodes = GENERATE(2, 3, 31, 32, 33, 63, 64, 65, 127, 128, 129, 192, 255, 256, 257, 321, 513);
  const double degree = GENERATE(0.6, 2.5, 25.0);
  check_known_network(random_network(nodes, degree, nodes));
}

TEST_CASE("special shapes match the references", "[backends][metrics]") {
  const u32 nodes = GENERATE(2U, 9U, 64U, 70U);
  const std::map<std::string, std::function<bool(u32, u32)>> shapes = {
      {"empty", [](u32, u32) { return false; }},
      {"complete", [](u32, u32) { return true; }},
      {"ring", [&](u32 i, u32 j) { return (i + 1) % nodes == j; }},
      {"path", [](u32 i, u32 j) { return i == j + 1; }},
      {"outward star", [](u32 i, u32) { return i == 1; }},
      {"mutual star", [](u32 i, u32 j) { return i == 0 || j == 0; }},
      {"equal cliques", [](u32 i, u32 j) { return i % 4 == j % 4; }},
      {"a small ring and a large one", [&](u32 i, u32 j) { return j == (i == 2           ? 0
                                                                        : i + 1 == nodes ? 3
                                                                                         : i + 1); }},
  };
  for (const auto& [name, has_link] : shapes) {
    INFO(name);
    check_known_network(network_where(nodes, has_link));
  }
}

TEST_CASE("exact paths in several blocks of searches match the reference", "[metrics]") {
  check_known_network(random_network(1300, GENERATE(1.3, 6.0), 4), full_request(1), 0);
}

TEST_CASE("sampled path sources match the reference", "[backends][metrics]") {
  const u32 sources = GENERATE(8U, 13U, 64U, 65U, 256U, 257U, 600U);
  check_known_network(random_network(700, 2, 3), full_request(1, sources));
}

TEST_CASE("networks on both sides of every shared-memory limit match the references", "[backends][metrics]") {
  // The searches leave shared memory after 3,055 nodes; cores, percolation and matching after 6,110. Blocks
  // grow after 64 and after 2,048 nodes.
  const size_t nodes = GENERATE(2048, 2049, 3055, 3056, 6110, 6111);
  check_known_network(random_network(nodes, 2.2, nodes), full_request(3, 130), 1);
}

TEST_CASE("drawn networks measure as the references measure them", "[backends][metrics]") {
  const Layout layout = GENERATE(Layout::dense, Layout::sparse);
  const Weights weights = GENERATE(Weights::gravity, Weights::corrected, Weights::matched);
  NodeTable table = synthetic_banks(70, 9);
  table.equity[3] = 0;
  const Model model = fit(table, options_for(ModelKind::fitness, 600, weights));
  const Batch batch = batch_of(model, layout, 3);
  const std::vector<WeightedCsr> networks = draw_batch(*best_cpu().backend(), batch);
  Measured expected = by_reference(networks, batch, full_request());
  for (size_t k = 0; k < networks.size() && weights == Weights::matched; ++k) {
    for (const double weight : networks[k].weights) expected.reports[k].total_weight += weight;
  }
  for (const Target& target : targets()) {
    INFO(target.name);
    check_same(measure_batch(*target.backend(), batch, full_request()), expected, 1e-10);
  }
}

TEST_CASE("networks so large that each step frees its memory measure the same", "[metrics]") {
  const ModelKind kind = GENERATE(ModelKind::fitness, ModelKind::extended, ModelKind::constrained);
  Batch batch = batch_of(fit(synthetic_banks(2500, 4), options_for(kind)), Layout::sparse, 3);
  const auto backend = best_cpu().backend();
  const Measured keeping = measure_batch(*backend, batch, full_request());
  auto large = std::make_shared<kernels::System>(*batch.system);
  large->links = 1e8;
  batch.system = large;
  check_same(measure_batch(*backend, batch, full_request()), keeping, 0);
}

TEST_CASE("percolation has the exact mean of a small network", "[backends][metrics]") {
  const Network network = network_where(7, [](u32 i, u32 j) { return j == i + 1 || j == i + 2; });
  const reference::Weighted weighted = reference::from_links(network);
  for (const Target& target : targets()) {
    INFO(target.name);
    const u32 trials = target.emulated ? 1000 : 100000;
    const Analysis analysis = measure(network, nullptr, target.run(), {{Metric::giant_component}, true, trials, {}});
    // Sizes from 1 to 7 have a standard deviation of at most 2 here.
    CHECK_THAT(analysis.metrics.at(Metric::giant_component).mean,
               near(reference::exact_giant_component(weighted, 7.0 / 22), 4 * 2 / std::sqrt(trials)));
    const Curve& curve = analysis.curves.giant_component;
    for (size_t point = 30; point < curve.x.size(); point += 6) {
      CHECK_THAT(curve.y[point].mean,
                 near(reference::exact_giant_component(weighted, curve.x[point]), 4 * 2 / std::sqrt(kMaxCurveTrials)));
    }
    CHECK(analysis.curves.outbreak_size.y.back().mean == 7);
  }
}

}  // namespace
}  // namespace netrisk::testing
