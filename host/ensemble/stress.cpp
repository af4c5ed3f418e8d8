#include "netrisk/stress.hpp"

#include "host/base/messages.hpp"
#include "host/ensemble/metrics.hpp"
#include "host/ensemble/stress_request.hpp"
#include "host/ensemble/stress_tally.hpp"
#include "host/model/known_network.hpp"

namespace netrisk {

using namespace kernels;

namespace {

void add_caveats(StressTest& test) {
  std::vector<std::string>& warnings = test.run.warnings;
  if (test.unconverged > 0) {
    warn(warnings,
         "{} of {} did not converge within {}: the system is near its critical point. Their losses are lower bounds; "
         "raise --max-rounds.",
         test.unconverged, counted(test.loss.summary.count, "scenario run"), counted(test.options.max_rounds, "round"));
  }
  const u64 kept = std::min<u64>(Tally::kept_samples(test.nodes.size(), test.run.samples),
                                 test.losses.size() * test.run.samples / test.loss.summary.count);
  if (kept < test.run.samples) {
    warn(warnings, "To bound memory, quantiles use as few as the first {}. Means and standard deviations use all {}.",
         counted(kept, "sample"), readable(static_cast<double>(test.run.samples)));
  }
}

void run_stress(const NodeTable& table, const Ensemble& ensemble, const RunOptions& run, u64 samples,
                StressTest& test) {
  const StressRequest request = stress_request(test.options, table, test.run.warnings);
  const System& system = *ensemble.batch.system;
  const size_t scenario_count = request.scenarios();
  const size_t raw_bytes = scenario_count * sizeof(ScenarioOutcome) + system.nodes * sizeof(NodeOutcome);
  Job job(run, ensemble,
          {nullptr, &request, StressTally::bytes(request, system.nodes, samples), static_cast<double>(raw_bytes)},
          samples);

  StressTally tally(request, system.nodes, samples, ensemble.correlated_samples);
  std::vector<ScenarioOutcome> scenarios;
  std::vector<NodeOutcome> nodes;
  Tally unmet(1, samples, ensemble.correlated_samples);
  const u64 finished = job.run(ensemble, 0, samples, [&](const Batch& batch) {
    scenarios.assign(batch.count * scenario_count, {});
    nodes.assign(batch.count * system.nodes, {});
    job.backend().stress(batch, request, {scenarios.data(), nodes.data()});
    for (size_t k = 0; k < batch.count; ++k) {
      tally.add(&scenarios[k * scenario_count], &nodes[k * system.nodes]);
      if (system.matched()) unmet.add(std::array{unmet_share(system, batch.reports[k].total_weight)});
    }
  });
  job.finish(finished, samples, test.run);

  tally.report(test);
  test.ids = table.ids;
  test.equity_given = !table.equity.empty();
  test.value_given = !table.value.empty();
  if (system.matched()) test.unmet_share = unmet.summaries()[0];
  const Scenarios* named = std::get_if<Scenarios>(&test.options.shock);
  if (named != nullptr) test.run.inputs.push_back(named->source);
  for (size_t k = 0; k < test.scenarios.size(); ++k)
    test.scenarios[k].name = named != nullptr ? named->names[k] : "common shock";
  add_caveats(test);
}

}  // namespace

StressTest stress(const Model& model, const RunOptions& run, const StressOptions& options) {
  StressTest test;
  test.model = model;
  test.options = options;
  test.run.inputs = model.fitted().inputs();
  test.run.warnings = model.warnings();
  run_stress(model.nodes(), model_ensemble(model.fitted(), run, test.run.warnings), run, requested_samples(run, 1000),
             test);
  return test;
}

StressTest stress(const Network& network, const NodeTable* nodes, const RunOptions& run, const StressOptions& options) {
  const KnownNetwork known = prepare_network(network, nodes);
  StressTest test;
  test.options = options;
  test.run.inputs = known.inputs;
  test.run.warnings = known.warnings;
  warn_of_needless_uncertainty(run, test.run);
  run_stress(known.table, network_ensemble(known.system, known.network, run.seed), run, 1, test);
  // One known network leaves no sampling error.
  for (SystemFigure* figure :
       {&test.loss, &test.first_shock, &test.contagion, &test.defaults, &test.contagion_defaults}) {
    figure->summary.se = figure->across_networks.sd = figure->across_networks.se = 0;
    if (figure->summary.count == 1) figure->summary.sd = 0;
  }
  const auto exact = [](std::initializer_list<Summary*> summaries) {
    for (Summary* summary : summaries) {
      if (summary->count > 0) summary->sd = summary->se = 0;
    }
  };
  for (NodeRisk& node : test.nodes) exact({&node.impact, &node.vulnerability});
  for (ScenarioRisk& scenario : test.scenarios) exact({&scenario.loss, &scenario.contagion, &scenario.defaults});
  return test;
}

}  // namespace netrisk
