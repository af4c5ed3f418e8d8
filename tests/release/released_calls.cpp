// A program written against the headers of release 0.1.0. It must keep compiling, and giving these answers, unchanged.
#include <cmath>
#include <cstdlib>
#include <iostream>

#include "netrisk/netrisk.hpp"

namespace {

using namespace netrisk;

void expect(bool holds, const char* what) {
  if (holds) return;
  std::cerr << "changed: " << what << '\n';
  std::exit(1);
}

}  // namespace

int main(int, char** arguments) {
  const std::string directory = arguments[1];
  const ReadOptions reading{{{"id", "id"}}, "", "", ",", Decimal::point, Missing::error, Totals::detect, false};
  const NodeTable table = read_nodes(directory + "/banks.csv", reading);
  const NodeTable attributes = read_node_attributes(Input("banks", to_csv(table)));
  const Network network = read_network(directory + "/edges.csv");
  const Scenarios scenarios = read_scenarios(directory + "/scenarios.csv");
  const NodeTable seven{
      {"a", "b", "c", "d", "e", "f", "g"}, {7, 5, 3, 1, 3, 0, 1}, {4, 5, 5, 0, 0, 2, 4}, {}, {}, {}, {}, {}, {},
      Provenance{"seven", "", {}, {}}};
  const FitOptions fourteen{ModelKind::fitness, 14, {}, {}, {}, Weights::corrected, Balance::scale};
  expect(std::abs(fit(seven, fourteen).summary().z.value_or(0) - 0.12643757965) < 1e-10, "z");

  const Model model = fit(table);
  expect(model.nodes().ids == table.ids && model.options().model == ModelKind::fitness, "the model's input");
  expect(!model.warnings().empty() && model.probabilities().size() == 144, "the model's warnings and size");
  expect(model.expectations().out_degree.mean.size() == 12, "expectations");

  std::atomic<bool> stop{false};
  std::uint64_t done = 0;
  const RunOptions run{6,
                       1,
                       Uncertainty::sampling,
                       BackendChoice::cpu,
                       1,
                       {},
                       parse_memory("1G"),
                       2,
                       nullptr,
                       [&](std::uint64_t finished, std::uint64_t) { done = finished; },
                       &stop};
  const Analysis analysis = analyze(model, run, MeasureOptions{{}, true, 1, 0});
  expect(done == 6 && analysis.metrics.size() == 7 && analysis.curves.debtrank.x.size() == 99, "analyze");
  const RunRecord record = sample(model, 0, run, [&](std::uint64_t number, const Network& drawn) {
    expect(static_cast<double>(drawn.links.size()) == analysis.values.at(Metric::links).at(number), "sample");
  });
  expect(record.samples == 6 && record.uncertainty == Uncertainty::sampling && record.backend == "cpu", "the record");
  expect(measure(network, &attributes).metrics.at(Metric::links).mean == static_cast<double>(network.links.size()),
         "measure");

  const StressOptions furfine{Contagion::furfine, scenarios, 0.4, {}, {}, {}, 100};
  const StressTest test = stress(model, run, furfine);
  expect(test.scenarios.at(1).name == "severe" && test.loss.summary.count == 12, "stress");
  expect(stress(network, &attributes).nodes.at(0).impact.count == 1, "stress on a known network");
  const ValidateOptions experiment{{5}, 2, 0, {ModelKind::extended}, Weights::gravity, {}};
  const Validation validation = validate(network, nullptr, run, experiment);
  expect(validation.results.at(0).agreement.has_value() && validation.truth.size() == 7, "validate");

  prepare_directory("results", {directory + "/banks.csv"});
  const SampleFiles files = write_samples(model, 0, run, "results");
  for (const Report& report :
       {Report(model), Report(analysis, "command"), Report(test), Report(validation), Report(files)}) {
    expect(!report.text(true).empty() && report.json().starts_with("{") && report.html().starts_with("<!"), "a report");
    expect(!report.tables().at(0).columns.empty() && report.warnings().size() < 9, "a report's tables");
    report.write("results");
  }
  write_file("results/network.csv", to_csv(network));

  expect(name_of(ModelKind::min_density) == "min-density" && names_of<Metric>()[6] == "debtrank_peak", "names");
  expect(parse_choice<Contagion>("furfine", "rule") == Contagion::furfine, "parse_choice");
  expect(position_of_name(names_of<Weights>(), "matched", "weights") == 2, "position_of_name");
  expect(synthetic_banks(20, 4, 2).ids.size() == 20 && std::string(kOutsideSector) == "(outside sector)", "constants");
  static_assert(std::is_same_v<decltype(selftest(run).cases), std::vector<SelfTestCase>>);
  std::cout << version() << " keeps the released calls\n";
  try {
    fit(NodeTable());
  } catch (const InputError&) {
    return 0;
  }
  return 1;
}
