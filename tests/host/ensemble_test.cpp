// Statistics, reproducibility, limits, and the experiment.
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <numeric>

#include "host/base/resources.hpp"
#include "host/ensemble/statistics.hpp"
#include "netrisk/netrisk.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/fixtures.hpp"

namespace netrisk::testing {
namespace {

RunOptions on_cpu(u64 samples, unsigned threads = 2, Uncertainty uncertainty = Uncertainty::sampling) {
  RunOptions run = best_cpu().run(samples);
  run.threads = threads;
  run.uncertainty = uncertainty;
  return run;
}

// Drawn from the fitness rule with a departure of s.d. 0.6 for each node.
Network noisy_network(size_t nodes, double links, u64 seed, NodeTable& table) {
  table = synthetic_banks(nodes, 10, seed);
  NodeTable hidden = table;
  Random random(seed, 7, Purpose::example);
  for (size_t node = 0; node < nodes; ++node) {
    const double shared = random.normal();
    hidden.out_strength[node] *= std::exp(0.6 * shared);
    hidden.in_strength[node] *= std::exp(0.6 * (0.6 * shared + 0.8 * random.normal()));
  }
  Network network;
  RunOptions run = on_cpu(1);
  run.seed = seed;
  sample(fit(hidden, options_for(ModelKind::fitness, links)), 0, run,
         [&](u64, const Network& drawn) { network = drawn; });
  // Weights that give back the visible strengths, not the hidden ones.
  for (int sweep = 0; sweep < 50; ++sweep) {
    const NodeTable now = attributes_for(network, 1);
    for (Link& link : network.links) {
      link.weight *= sweep % 2 == 0 ? table.out_strength[link.source] / now.out_strength[link.source]
                                    : table.in_strength[link.target] / now.in_strength[link.target];
    }
  }
  return network;
}

TEST_CASE("summaries have the textbook values", "[ensemble]") {
  const std::vector<double> values = {4, 1, kUndefined, 10, 2, 3};
  const Summary summary = summarise(values);
  CHECK(summary.count == 5);
  CHECK(summary.missing == 1);
  const std::vector<double> figures = {summary.mean, summary.sd, summary.se, summary.q05, summary.q50, summary.q95};
  CHECK(largest_gap(figures, std::vector<double>{4, std::sqrt(12.5), std::sqrt(2.5), 1.2, 3, 8.8}) < 1e-14);
  // Two runs with means 1 and 5.
  CHECK_THAT(summarise(std::vector<double>{0, 2, 4, 6}, 2).se, near(2, 1e-14));

  Tally tally(2, 4, 2);
  for (const double value : {0, 2, 4, 6}) tally.add(std::vector<double>{value, 7});
  const std::vector<Summary> tallied = tally.summaries();
  CHECK(largest_gap(std::vector{tallied[0].mean, tallied[0].sd, tallied[0].se, tallied[0].q50, tallied[1].sd},
                    std::vector<double>{3, std::sqrt(20.0 / 3), 2, 3, 0}) < 1e-14);

  std::vector<double> outcomes(150);
  std::iota(outcomes.begin(), outcomes.end(), 1.0);
  const Tail tail = upper_tail(outcomes);
  CHECK(largest_gap(std::vector{tail.var95, tail.es95, tail.var99, tail.es99},
                    std::vector<double>{143, (147 * 7 + 0.5 * 143) / 7.5, 149, (150 + 0.5 * 149) / 1.5}) < 1e-12);
}

TEST_CASE("threads and batch sizes change nothing", "[ensemble]") {
  const auto [banks, samples] = GENERATE(std::pair{90, 30}, std::pair{5000, 3});
  const Model model = fit(synthetic_banks(banks, 4),
                          options_for(GENERATE(ModelKind::fitness, ModelKind::extended, ModelKind::min_density)));
  const Uncertainty uncertainty = banks < 100 ? Uncertainty::full : Uncertainty::sampling;
  const MeasureOptions options{{}, true, {}, banks < 100 ? 0 : 100};
  const std::string expected = Report(analyze(model, on_cpu(samples, 1, uncertainty), options)).json();
  for (const auto& [threads, batch] : {std::pair{2U, 7U}, {5U, 1U}, {3U, 0U}}) {
    RunOptions run = on_cpu(samples, threads, uncertainty);
    run.batch = batch;
    CHECK(Report(analyze(model, run, options)).json() == expected);
  }
}

TEST_CASE("threads change no summary of many networks", "[ensemble]") {
  const Model model = fit(seven_banks());
  CHECK(Report(analyze(model, on_cpu(5000, 3))).json() == Report(analyze(model, on_cpu(5000, 1))).json());
}

TEST_CASE("the currency unit changes no dimensionless result", "[ensemble]") {
  const NodeTable table = synthetic_banks(GENERATE(80, 900), 6);
  const FitOptions options = options_for(GENERATE(ModelKind::fitness, ModelKind::extended, ModelKind::min_density));
  const Analysis expected = analyze(fit(table, options), on_cpu(12));
  for (const double unit : {1e-9, 0.37, 1e15}) {
    NodeTable scaled = table;
    for (auto* column :
         {&scaled.out_strength, &scaled.in_strength, &scaled.equity, &scaled.value, &scaled.total_assets}) {
      for (double& amount : *column) amount *= unit;
    }
    for (const auto& [metric, values] : analyze(fit(scaled, options), on_cpu(12)).values)
      CHECK(largest_gap(values, expected.values.at(metric)) < 1e-9);
  }
}

TEST_CASE("sample, measure and stress see the networks that analyze sees", "[ensemble]") {
  NodeTable table = synthetic_banks(GENERATE(50, 400), 5);
  table.degree.clear();
  const Model model = fit(table);
  const Analysis analysis = analyze(model, on_cpu(6, 2, Uncertainty::full));
  sample(model, 4, on_cpu(2, 2, Uncertainty::full), [&](u64 number, const Network& network) {
    for (const auto& [metric, summary] : measure(network, &table, on_cpu(1)).metrics) {
      if (metric != Metric::giant_component)
        CHECK_THAT(summary.mean, relatively(analysis.values.at(metric).at(number), 1e-12));
    }
  });
  sample(model, 0, on_cpu(1), [&](u64, const Network& network) {
    CHECK(largest_gap(stress(network, &table, on_cpu(1)).losses, stress(model, on_cpu(1)).losses) == 0);
  });
}

TEST_CASE("a metric that a network lacks is left out and counted", "[ensemble]") {
  const Analysis analysis = analyze(fit(seven_banks(), options_for(ModelKind::fitness, 0.7)), on_cpu(300));
  const auto empty = static_cast<u64>(std::ranges::count(analysis.values.at(Metric::links), 0.0));
  REQUIRE(empty > 100);
  CHECK(analysis.metrics.at(Metric::path_length).missing == empty);
  CHECK(analysis.metrics.at(Metric::reciprocity).count == 300 - empty);
  CHECK(any_mentions(analysis.run.warnings, "path_length is undefined"));
}

TEST_CASE("estimated path lengths are centred, and their stated error is their real one", "[ensemble]") {
  const Network network = random_network(900, 3, 1);
  const auto estimate = [&](u64 seed, u32 sources) {
    RunOptions run = on_cpu(1);
    run.seed = seed;
    return measure(network, nullptr, run, {{Metric::path_length}, false, {}, sources}).metrics.at(Metric::path_length);
  };
  std::vector<double> estimates;
  double stated_variance = 0;
  for (u64 seed = 0; seed < 300; ++seed) {
    const Summary one = estimate(seed, 100);
    estimates.push_back(one.mean);
    stated_variance += one.se * one.se / 300;
  }
  const Summary all = summarise(estimates);
  CHECK_THAT(all.mean, near(estimate(0, 0).mean, 4 * all.se));
  CHECK_THAT(std::sqrt(stated_variance), relatively(all.sd, 0.2));
}

TEST_CASE("a stop returns the finished samples, marked as partial", "[ensemble]") {
  const Model model = fit(synthetic_banks(40, 5));
  std::atomic<bool> stop{false};
  RunOptions run = on_cpu(1000);
  run.batch = 10;
  run.stop = &stop;
  run.progress = [&](u64 done, u64) { stop = done >= 30; };
  const Analysis partial = analyze(model, run);
  CHECK(partial.run.partial);
  CHECK(partial.values == analyze(model, on_cpu(30)).values);
  CHECK_THROWS_AS(analyze(model, run), Interrupted);
  stop = false;
  CHECK(stress(model, run).losses == stress(model, on_cpu(30)).losses);
}

TEST_CASE("a job that cannot fit is refused with the numbers", "[ensemble]") {
  const NodeTable table = synthetic_banks(40000, 10);
  RunOptions run = on_cpu(1);
  run.memory = 50 << 20;
  CHECK_THAT(rejection([&] { analyze(fit(table), run); }), mentions("--memory allows 50 MiB"));
  CHECK_THAT(rejection([&] { analyze(fit(table, options_for(ModelKind::max_entropy)), on_cpu(1)); }),
             mentions("the limit is 1,000,000,000"));
  CHECK(parse_memory("1.5GiB") == 1610612736);
  CHECK_THAT(rejection([] { parse_memory("12 apples"); }), mentions("not a size"));
}

TEST_CASE("stress figures add up, and bad scenarios are refused", "[ensemble]") {
  NodeTable table = synthetic_banks(30, 6);
  const StressTest test = stress(fit(table), on_cpu(40));
  const Summary direct = summarise(test.losses);
  CHECK(direct.count == 1200);
  CHECK(largest_gap(std::vector{test.loss.summary.mean, test.loss.summary.sd, test.loss.summary.q95},
                    std::vector{direct.mean, direct.sd, direct.q95}) < 1e-12);
  CHECK_THAT(test.first_shock.summary.mean, relatively(1.0 / 30, 1e-12));
  CHECK_THAT(test.first_shock.summary.mean + test.contagion.summary.mean, relatively(test.loss.summary.mean, 1e-12));
  CHECK(test.first_shock_in_tail.es99 <= test.first_shock.tail.es99);
  double places = 0;
  for (const NodeRisk& node : test.nodes) places += node.top_ten;
  CHECK_THAT(places, near(10, 1e-9));

  const auto refusal = [&](const std::function<void(StressOptions&)>& change) {
    StressOptions options;
    change(options);
    return rejection([&] { stress(fit(table), on_cpu(1), options); });
  };
  CHECK_THAT(refusal([](auto& o) {
               o.shock = Scenarios{{"s"}, {"Nobody"}, {0.1}, {}};
             }),
             mentions("unknown bank: 'Nobody'"));
  CHECK_THAT(refusal([](auto& o) { o.shock = 5.0; }), mentions("0.05 for 5%"));
  CHECK_THAT(refusal([](auto& o) { o.alpha = 2; }), mentions("--alpha does not apply"));
  table.total_assets.clear();
  CHECK_THAT(refusal([](auto& o) { o.contagion = Contagion::eisenberg_noe; }), mentions("total_assets"));
}

TEST_CASE("validate counts degenerate subsets, and scores a model that is exact", "[ensemble]") {
  // Six nodes that all lend to each other, and four without links.
  const Network network = network_where(10, [](u32 i, u32 j) { return i < 6 && j < 6; });
  ValidateOptions options;
  options.known = {1, 10};
  options.subsets = 50;
  options.synthetic = 1;
  options.models = {ModelKind::fitness};
  const Validation validation = validate(network, nullptr, on_cpu(5), options);
  const ValidationResult& one = validation.results.at(0);
  CHECK(one.zero_z > 5);
  CHECK(one.zero_z + one.infinite_z == 50);
  CHECK_THAT(one.errors.at(Metric::links).rrmse, near(std::sqrt(static_cast<double>(one.zero_z) / 50), 1e-12));
  CHECK(one.errors.at(Metric::reciprocity).left_out == one.zero_z);
  CHECK(any_mentions(validation.run.warnings, "infinite z"));
  const ValidationResult& all = validation.results.at(1);
  CHECK(all.errors.at(Metric::main_core_degree).rrmse == 0);
  CHECK(all.errors.at(Metric::path_length).coverage == 1);
  CHECK(all.agreement.value().precision == 1);
  CHECK(all.agreement.value().recall == 1);
}

TEST_CASE("a control group's limits are those that it and its parents leave free", "[ensemble]") {
  namespace fs = std::filesystem;
  const fs::path root = fs::temp_directory_path() / fmt::format("netrisk-cgroup-{}", getpid());
  const auto put = [&](const std::string& path, const std::string& content) {
    fs::create_directories((root / path).parent_path());
    write_file(root / path, content);
  };
  put("proc/self/cgroup", "0::/job:7/step\n");
  put("sys/fs/cgroup/job:7/memory.max", "1000\n");
  put("sys/fs/cgroup/job:7/memory.current", "700\n");
  put("sys/fs/cgroup/job:7/memory.stat", "anon 400\ninactive_file 200\nactive_file 100\n");
  put("sys/fs/cgroup/job:7/cpu.max", "250000 100000\n");
  put("sys/fs/cgroup/job:7/step/memory.max", "max\n");
  put("sys/fs/cgroup/job:7/step/cpu.max", "max 100000\n");
  const GroupLimits unified = control_group_limits(root);
  put("proc/self/cgroup", "5:memory:/a:b\n3:cpu,cpuacct:/a:b\n");
  put("sys/fs/cgroup/memory/a:b/memory.limit_in_bytes", "500\n");
  put("sys/fs/cgroup/memory/a:b/memory.usage_in_bytes", "100\n");
  put("sys/fs/cgroup/cpu,cpuacct/a:b/cpu.cfs_quota_us", "50000\n");
  put("sys/fs/cgroup/cpu,cpuacct/a:b/cpu.cfs_period_us", "100000\n");
  const GroupLimits older = control_group_limits(root);
  fs::remove_all(root);
  CHECK(unified.free_memory == 600);
  CHECK(unified.cores == 2.5);
  CHECK(older.free_memory == 400);
  CHECK(older.cores == 0.5);
}

TEST_CASE("every redraw meets the known degrees and the targets", "[ensemble]") {
  const NodeTable table = synthetic_banks();
  FitOptions options = options_for(ModelKind::extended, GENERATE(std::optional<double>(), std::optional(2200.0)));
  options.reciprocity = GENERATE(0.05, 0.95);
  const Model model = fit(table, options);
  for (u64 number = 0; number < 25; ++number) {
    const kernels::Origin origin = model.fitted().calibration.redraw(1, number);
    const kernels::LinkLaw law = origin.model->law();
    std::vector<double> out(150);
    std::vector<double> in(150);
    double mutual = 0;
    for (u32 i = 0; i < 150; ++i) {
      for (u32 j = 0; j < 150; ++j) {
        if (i == j) continue;
        const double both = law.coupling * law.odds(i, j) * law.odds(j, i);
        const double all = 1 + law.odds(i, j) + law.odds(j, i) + both;
        out[i] += (law.odds(i, j) + both) / all;
        in[j] += (law.odds(i, j) + both) / all;
        mutual += both / all;
      }
    }
    const double links = std::accumulate(out.begin(), out.end(), 0.0);
    CHECK(origin.model->converged);
    CHECK_THAT(mutual / links, near(options.reciprocity.value_or(0), 1e-3));
    CHECK_THAT(links, relatively(options.links.value_or(links), 2e-4));
    for (size_t node = 0; node < 150; node += 10) {
      CHECK_THAT(out[node], near(table.out_degree[node], 0.03));
      CHECK_THAT(in[node], near(table.in_degree[node], 0.03));
    }
  }
}

TEST_CASE("a redraw that cannot converge is reported", "[ensemble]") {
  const Model model = fit(synthetic_banks(), options_for(ModelKind::extended, 50));
  CHECK(any_mentions(analyze(model, on_cpu(4, 1, Uncertainty::full)).run.warnings, "For 4 of 4 networks"));
}

TEST_CASE("errors fall with more known nodes, and the twins show the model's own error", "[statistical]") {
  NodeTable table;
  ValidateOptions options;
  options.known = {1, 30};
  options.subsets = 40;
  options.synthetic = 2;
  const Validation validation = validate(noisy_network(120, 4000, 1, table), nullptr, on_cpu(10), options);
  const MetricError& few = validation.results.at(0).errors.at(Metric::links);
  const MetricError& many = validation.results.at(1).errors.at(Metric::links);
  CHECK(many.rrmse < few.rrmse / 3);
  CHECK(many.synthetic_rrmse.greatest < many.rrmse);
  CHECK(validation.node_checks.at(2).correlation > 0.999999);
}

TEST_CASE("full uncertainty holds the truth where sampling alone does not", "[statistical]") {
  ValidateOptions options;
  options.known = {15};
  options.subsets = 12;
  options.synthetic = 0;
  options.models = {ModelKind::extended};
  options.measure.metrics = {Metric::links, Metric::main_core_degree, Metric::main_core_size, Metric::reciprocity,
                             Metric::path_length};
  std::map<Uncertainty, double> coverage;
  for (u64 seed = 1; seed <= 4; ++seed) {
    NodeTable table;
    const Network network = noisy_network(150, 7000, seed, table);
    for (const Uncertainty uncertainty : {Uncertainty::sampling, Uncertainty::full}) {
      const Validation validation = validate(network, nullptr, on_cpu(120, 2, uncertainty), options);
      for (const auto& [metric, error] : validation.results.at(0).errors) coverage[uncertainty] += error.coverage / 20;
    }
  }
  CHECK(coverage[Uncertainty::full] >= 0.8);
  CHECK(coverage[Uncertainty::sampling] < 0.5);
  CHECK(any_mentions(analyze(fit(seven_banks()), on_cpu(4, 1, Uncertainty::full)).run.warnings,
                     "Too few nodes are known"));
}

}  // namespace
}  // namespace netrisk::testing
