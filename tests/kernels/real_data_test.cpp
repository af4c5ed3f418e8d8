// Known answers on real data, from NumPy, igraph and the R package NetworkRiskMeasures, on every target.
#include <algorithm>

#include "netrisk/netrisk.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/fixtures.hpp"

namespace netrisk::testing {
namespace {

TEST_CASE("known networks have their known metrics", "[data]") {
  struct Answer {
    const char* name;
    std::array<double, 7> metrics;
    double z;
  };
  const Answer answer =
      GENERATE(Answer{"wtw_cow_2000", {18387, 88, 109, 43.1, 0.834937728, 1.32341560, 0.319259676}, 1.855653916e-07},
               Answer{"bis_lbs_2007", {446, 18, 21, 7.99, 0.928251121, 1.06302521, 0.317966142}, 7.766619604e-10},
               Answer{"bea_use_2021", {3287, 50, 58, 16.6, 0.667477943, 1.31684699, 0.362937412}, 4.032552087e-10},
               Answer{"wiod_2000", {286173, 258, 445, 511, 0.497489281, 1.81623174, 0.332523253}, 3.449128092e-09});
  const std::string path = data_file(std::string(answer.name) + ".edges.csv");
  if (path.empty()) return;
  const Network network = read_network(path);
  for (const Target& target : targets()) {
    INFO(answer.name << " on " << target.name);
    if (target.emulated && network.ids.size() > 1000) break;
    const Analysis analysis = measure(network, nullptr, target.run());
    for (const auto& [metric, summary] : analysis.metrics) {
      // The giant component's mean over 1,000 trials has a standard error of 1.5%, and the answer one of 1%.
      CHECK_THAT(summary.mean, relatively(answer.metrics[static_cast<size_t>(metric)],
                                          metric == Metric::giant_component ? 0.06 : 5e-9));
    }
    if (target.emulated) break;
  }
  const Model informed = fit(attributes_for(network, 1), options_for(ModelKind::fitness, answer.metrics[0]));
  CHECK_THAT(informed.summary().z.value_or(0), relatively(answer.z, 1e-9));
}

TEST_CASE("the trade ensemble has its known moments, and is the same on every target", "[data]") {
  const std::string path = data_file("wtw_cow_2000.nodes.csv");
  if (path.empty()) return;
  const Model model = fit(read_nodes(path), options_for(ModelKind::fitness, {}, Weights::gravity));
  CHECK_THAT(model.summary().z.value_or(0), relatively(1.831318571e-07, 1e-9));
  CHECK_THAT(model.summary().z_undirected.value_or(0), relatively(1.007898882e-07, 1e-9));
  CHECK_THAT(model.summary().expected_links, near(18341.5085, 1e-4));

  const Analysis analysis = analyze(model, best_cpu().run(2000));
  const std::map<Metric, std::pair<double, double>> moments = {
      {Metric::main_core_degree, {91.83, 0.94}}, {Metric::main_core_size, {114.3, 3.4}},
      {Metric::giant_component, {43.4, 20.4}},   {Metric::reciprocity, {0.7905, 0.0027}},
      {Metric::path_length, {1.3560, 0.0053}},   {Metric::debtrank_peak, {0.30556, 0.00009}}};
  for (const auto& [metric, moment] : moments) {
    // Both means are over 2,000 samples, so their difference has 0.032 of the s.d.
    CHECK_THAT(analysis.metrics.at(metric).mean, near(moment.first, 0.14 * moment.second));
    CHECK_THAT(analysis.metrics.at(metric).sd, relatively(moment.second, 0.12));
  }
  const kernels::Batch batch = batch_of(model, Layout::dense, 4);
  const auto networks = draw_batch(*best_cpu().backend(), batch);
  const Measured measured = measure_batch(*best_cpu().backend(), batch, full_request());
  for (const Target& target : targets()) {
    INFO(target.name);
    check_same(draw_batch(*target.backend(), batch), networks, 1e-12);
    check_same(measure_batch(*target.backend(), batch, full_request()), measured, 1e-11);
  }
}

TEST_CASE("impacts on banks125 are the known ones", "[data]") {
  const std::string path = data_file("banks125.edges.csv");
  if (path.empty()) return;
  const Network network = read_network(path);
  const NodeTable table = read_nodes(data_file("banks125.nodes.csv"));
  const std::map<Contagion, std::array<double, 4>> answers = {
      {Contagion::debtrank, {0.02239080, 0.00139521, 0.18237489, 0.27867410}},
      {Contagion::linear_debtrank, {0.09130806, 0.00201597, 0.20054943, 0.29382949}},
      {Contagion::furfine, {0.02041543, 0.00106681, 0.17070212, 0.27141236}}};
  const std::array banks = {"b1", "b2", "b28", "b55"};
  for (const Target& target : targets()) {
    for (const auto& [contagion, impacts] : answers) {
      INFO(target.name << ", " << name_of(contagion));
      StressOptions options;
      options.contagion = contagion;
      const StressTest test = stress(network, &table, target.run(), options);
      CHECK(test.unconverged == 0);
      for (size_t k = 0; k < banks.size(); ++k) {
        CHECK_THAT(test.nodes.at(std::ranges::find(test.ids, banks[k]) - test.ids.begin()).impact.mean,
                   near(impacts[k], 6e-9));
      }
    }
    if (target.emulated) break;
  }
}

}  // namespace
}  // namespace netrisk::testing
