#include "host/report/parts.hpp"

#include <cmath>
#include <numeric>

namespace netrisk {
namespace {

Json optional_number(const std::optional<double>& value) { return value ? Json(*value) : Json(); }

std::string z_text(double z) { return std::isinf(z) ? "infinite" : fmt::format("{:.10g}", z); }

std::string weights_text(const Model& model) {
  if (model.summary().kind == ModelKind::min_density) return "each link carries all that one of its two ends has left";
  switch (model.summary().weights) {
    case Weights::gravity:
      return "gravity: the paper's formula, under which expected totals fall a little short of the input";
    case Weights::corrected:
      return "corrected: on average over the networks, each node's totals are met";
    case Weights::matched:
      return "matched: each network meets the totals as far as its links allow";
  }
  return "";
}

Chart degree_chart(const NodeTable& table, const std::vector<double>& strengths, const std::vector<double>& degrees,
                   const Expectations::Moments& expected, bool lending, bool on_one_curve) {
  Chart chart{lending ? "Lending and borrowers" : "Borrowing and lenders",
              {lending ? "Total lent (currency of the input)" : "Total borrowed (currency of the input)", true},
              {lending ? "Number of borrowers" : "Number of lenders", true}};
  Series model{"Model", on_one_curve ? Mark::line : Mark::points, 0};
  for (const size_t node : spread_over(strengths, kMostPoints / 3)) {
    model.points.push_back(
        {strengths[node], expected.mean[node], kUndefined, kUndefined, on_one_curve ? "" : table.ids[node]});
  }
  chart.series.push_back(std::move(model));
  std::vector<double> known_strengths(degrees.size());
  for (size_t node = 0; node < degrees.size(); ++node)
    known_strengths[node] = std::isnan(degrees[node]) ? kUndefined : strengths[node];
  Series known{"Known nodes", Mark::points, 1};
  for (const size_t node : spread_over(known_strengths, kMostPoints)) {
    known.points.push_back({strengths[node], degrees[node], kUndefined, kUndefined, table.ids[node]});
  }
  if (!known.points.empty()) chart.series.push_back(std::move(known));
  return chart;
}

}  // namespace

MetricWords words_for(Metric metric) {
  constexpr MetricWords kWords[] = {
      {"Links", "Links", "lending relationships"},
      {"Main core degree", "Counterparties", "ties of each core node within the core"},
      {"Main core size", "Nodes", "nodes in the most tightly knit group"},
      {"Giant component", "Nodes", "nodes still joined at the critical point"},
      {"Reciprocity", "Share of links", "share of links that are returned"},
      {"Path length", "Links between two nodes", "harmonic mean of the distances"},
      {"DebtRank peak", "Share of total value", "most value that a common shock adds"},
  };
  return kWords[static_cast<size_t>(metric)];
}

void add_inputs(Document& document, const std::vector<Provenance>& inputs) {
  document.record.push_back({"Version", std::string("netrisk ") + version()});
  Json& list = (*document.json)["inputs"] = Json::array();
  for (const Provenance& input : inputs) {
    const std::string name = input.name.empty() ? "a table in memory" : input.name;
    document.inputs.push_back(input.name);
    if (document.subject.empty()) document.subject = name;
    list.push_back({{"name", input.name}, {"sha256", input.sha256}, {"read_as", input.notes}});
    document.setting.push_back(
        {"Input", input.notes.empty() ? name : fmt::format("{} ({})", name, joined(input.notes, "; "))});
    if (!input.sha256.empty()) document.record.push_back({"SHA-256", input.sha256 + " " + name});
  }
}

void add_run(Document& document, const RunRecord& run) {
  Json& json = *document.json;
  json["seed"] = run.seed;
  json["samples"] = run.samples;
  json["requested_samples"] = run.requested_samples;
  json["partial"] = run.partial;
  json["backend"] = run.backend;
  json["options"]["uncertainty"] = name_of(run.uncertainty);
  add_inputs(document, run.inputs);
  document.warnings = run.warnings;
  document.record.push_back({"Seed", std::to_string(run.seed)});
  document.record.push_back({"Samples", std::to_string(run.samples)});
  document.record.push_back({"Back end", run.backend});
  if (run.partial) document.title += " (partial: the run was interrupted)";
}

void add_model(Document& document, const Model& model) {
  const ModelSummary& summary = model.summary();
  const auto nodes = static_cast<double>(summary.nodes);
  const double density = summary.expected_links / (nodes * (nodes - 1));
  (*document.json)["model"] = {{"name", name_of(summary.kind)},
                               {"nodes", summary.nodes},
                               {"z", optional_number(summary.z)},
                               {"z_undirected", optional_number(summary.z_undirected)},
                               {"expected_links", summary.expected_links},
                               {"density", density},
                               {"known_nodes", summary.known_nodes},
                               {"exponent", optional_number(summary.exponent)},
                               {"coupling", optional_number(summary.coupling)},
                               {"undirected", summary.z_undirected ? "fitted" : "directions dropped"},
                               {"weights", name_of(summary.weights)},
                               {"sampler", summary.sparse_sampler ? "sparse" : "dense"},
                               {"total_lent", summary.total_lent},
                               {"total_borrowed", summary.total_borrowed},
                               {"equity", model.nodes().equity.empty() ? "stand-in" : "given"}};
  const FitOptions& given = model.options();
  Json& options = (*document.json)["options"];
  options["model"] = name_of(given.model);
  options["weights"] = name_of(summary.weights);
  options["balance"] = name_of(given.balance);
  for (const auto& [name, value] : {std::pair{"links", given.links},
                                    {"density", given.density},
                                    {"z", given.z},
                                    {"reciprocity", given.reciprocity}}) {
    if (value) options[name] = *value;
  }

  document.setting.push_back(
      {"Nodes", fmt::format("{}, which lend {} and borrow {} in all", readable(nodes), readable(summary.total_lent, 6),
                            readable(summary.total_borrowed, 6))});
  document.setting.push_back(
      {"Model", fmt::format("{}. {}{} It expects {} links, a density of {}.", name_of(summary.kind),
                            summary.calibration, summary.z ? " z = " + z_text(*summary.z) + "." : "",
                            readable(summary.expected_links, 5), percent(density))});
  document.setting.push_back(
      {"Undirected",
       summary.z_undirected
           ? fmt::format(
                 "cores and percolation use a second ensemble, fitted to the known numbers of counterparties: z = {}",
                 z_text(*summary.z_undirected))
           : "cores and percolation use the directed networks, with the directions dropped"});
  document.setting.push_back({"Weights", weights_text(model)});
}

void add_known_network(Document& document, size_t nodes, bool equity_given) {
  (*document.json)["model"] = {{"name", "known"}, {"nodes", nodes}, {"equity", equity_given ? "given" : "stand-in"}};
  (*document.json)["options"].erase("uncertainty");
  document.setting.push_back({"Nodes", readable(static_cast<double>(nodes))});
}

void add_measure_options(Document& document, const MeasureOptions& options) {
  Json& json = (*document.json)["options"];
  for (const Metric metric : options.metrics) json["metrics"].push_back(name_of(metric));
  json["trials"] = options.trials.value_or(1);
  json["path_sources"] = options.path_sources.value_or(0);
}

void record_options(Document& document) {
  std::vector<std::string> options;
  for (const auto& [name, value] : (*document.json)["options"].items()) {
    std::string text = value.dump(-1, ' ', false, Json::error_handler_t::replace);
    std::erase_if(text, [](char c) { return c == '"' || c == '[' || c == ']'; });
    options.push_back(name + "=" + printable(text, 400));
  }
  document.record.push_back({"Options", joined(options, " ")});
}

void add_band_meaning(Document& document, const Model& model, const RunRecord& run) {
  const std::string lead =
      fmt::format("A band holds the middle 90% of the {}. ", counted(run.samples, "drawn network"));
  const ModelKind kind = model.summary().kind;
  if (kind == ModelKind::max_entropy || kind == ModelKind::min_density || kind == ModelKind::configuration) {
    document.assumptions.push_back(
        lead +
        "It covers the chance within this model, and not the chance that the real network is built differently.");
  } else if (run.uncertainty == Uncertainty::full) {
    document.assumptions.push_back(
        lead +
        "It covers chance in the links, what the known nodes cannot tell about the parameters, and each node's "
        "departure "
        "from the rule. It takes the known nodes to be a random choice, and does not cover errors in the input, or "
        "structure that the model lacks, such as groups or regions.");
  } else {
    document.assumptions.push_back(
        lead +
        "It covers chance in the links only. It leaves out the uncertainty in the fitted parameters and the ways in "
        "which "
        "real nodes depart from the model, so the real network often lies outside it. Use --model extended "
        "--uncertainty full for bands that include these.");
  }
  constexpr double kFewLinksPerNode = 20;
  const auto nodes = static_cast<double>(model.summary().nodes);
  if (kind != ModelKind::min_density &&
      model.summary().expected_links < nodes * std::min(kFewLinksPerNode, nodes / 10)) {
    document.assumptions.emplace_back(
        "This system is sparse. A small node can be left without a link in a drawn network, though its totals show "
        "that it has one. "
        "That tends to overstate path length and understate DebtRank, and no band covers it.");
  }
}

void add_stand_ins(Document& document, bool equity_given, bool value_given) {
  if (!equity_given)
    document.assumptions.emplace_back("Equity is not given: total lent plus total borrowed stands in for it.");
  document.assumptions.emplace_back(
      value_given ? "Losses are shares of equity, averaged over the nodes with the value column as weights."
                  : "Losses are shares of equity, averaged over the nodes with their total lending as weights.");
}

void add_unmet_share(Document& document, const std::optional<Summary>& unmet) {
  if (!unmet) return;
  (*document.json)["unmet_share"] = to_json(*unmet);
  document.findings.push_back(
      fmt::format("Matching leaves {} of the totals unmet, on average, for want of links that could carry them.",
                  percent(unmet->mean)));
}

Gallery degree_gallery(const Model& model) {
  const Expectations expected = model.expectations();
  const NodeTable& table = model.nodes();
  const bool on_one_curve = model.summary().kind == ModelKind::fitness;
  return {"Size and number of counterparties",
          "The model's expected degrees, and the degrees that are known. Known nodes far from the model mean that size "
          "says "
          "little about the number of counterparties. Zeros are not shown, and large systems are thinned evenly.",
          {degree_chart(table, table.out_strength, table.out_degree, expected.out_degree, true, on_one_curve),
           degree_chart(table, table.in_strength, table.in_degree, expected.in_degree, false, on_one_curve)}};
}

Chart curve_chart(const std::string& key) {
  const Axis kept{"Probability that a link is kept", true};
  if (key == "giant_component")
    return {"Giant component under percolation", kept, {"Nodes in the largest part", false, false, true}};
  if (key == "outbreak_size")
    return {
        "Size of an outbreak from a random node", {"Transmissibility", true}, {"Nodes reached", false, false, true}};
  if (key == "path_lengths")
    return {"Path lengths", {"Distance in links", false, false, true}, {"Ordered pairs of nodes", false, true, true}};
  return {"Group DebtRank",
          {"Common shock, as a share of equity", false, true, true},
          {"Further value lost", false, true, true}};
}

Series curve_series(const Curve& curve, const std::string& name, Mark mark, size_t colour) {
  Series series{name, mark, colour};
  for (size_t k = 0; k < curve.x.size(); ++k)
    series.points.push_back({curve.x[k], curve.y[k].mean, curve.y[k].q05, curve.y[k].q95});
  return series;
}

Json to_json(const Summary& summary) {
  return {{"mean", summary.mean}, {"sd", summary.sd},   {"se", summary.se},       {"q05", summary.q05},
          {"q50", summary.q50},   {"q95", summary.q95}, {"count", summary.count}, {"missing", summary.missing}};
}

Json to_json(const Curve& curve) {
  Json json = {{"x", curve.x}};
  const std::vector<std::string> names = summary_columns();
  for (const Summary& point : curve.y) {
    const std::vector<double> values = summary_values(point);
    for (size_t k = 0; k < names.size(); ++k) json[names[k]].push_back(values[k]);
  }
  return json;
}

TableBuilder::TableBuilder(std::string name, const std::vector<std::string>& text_columns,
                           const std::vector<std::string>& number_columns)
    : table_{std::move(name), {}} {
  for (const std::string& column : text_columns) table_.columns.push_back({column, std::vector<std::string>()});
  for (const std::string& column : number_columns) table_.columns.push_back({column, std::vector<double>()});
}

void TableBuilder::add(const std::vector<std::string>& texts, const std::vector<double>& numbers) {
  auto column = table_.columns.begin();
  for (const std::string& text : texts) std::get<std::vector<std::string>>((column++)->cells).push_back(text);
  for (const double number : numbers) std::get<std::vector<double>>((column++)->cells).push_back(number);
}

std::vector<std::string> summary_columns(std::vector<std::string> before, const std::string& prefix) {
  for (const char* name : {"mean", "sd", "se", "q05", "q50", "q95"}) before.push_back(prefix + name);
  return before;
}

std::vector<double> summary_values(const Summary& summary, std::vector<double> before) {
  for (const double value : {summary.mean, summary.sd, summary.se, summary.q05, summary.q50, summary.q95})
    before.push_back(value);
  return before;
}

Listing::Cell number_cell(double value, int digits) { return {readable(value, digits), value}; }
Listing::Cell percent_cell(double share) { return {percent(share), share}; }
Listing::Cell band_cell(const Summary& summary, bool as_percent) {
  return {band_text(summary, as_percent), summary.q95};
}

int digits_for(const Summary& summary) {
  if (!(summary.sd > 0 && summary.mean > 0)) return 6;
  return std::clamp(static_cast<int>(std::floor(std::log10(summary.mean)) - std::floor(std::log10(summary.sd))) + 2, 3,
                    6);
}

std::string band_text(const Summary& summary, bool as_percent) {
  const auto text = [&](double value) {
    return as_percent ? percent(value, digits_for(summary)) : readable(value, digits_for(summary));
  };
  return summary.count == 0 ? "n/a" : text(summary.q05) + " to " + text(summary.q95);
}

std::vector<size_t> largest_first(const std::vector<double>& scores, size_t most) {
  std::vector<size_t> order(scores.size());
  std::iota(order.begin(), order.end(), size_t{0});
  const auto end = order.begin() + static_cast<std::ptrdiff_t>(std::min(most, order.size()));
  const auto rank = [&](size_t k) { return std::pair(std::isnan(scores[k]) ? HUGE_VAL : -scores[k], k); };
  std::ranges::partial_sort(order, end, {}, rank);
  order.erase(end, order.end());
  return order;
}

std::vector<size_t> spread_over(const std::vector<double>& scores, size_t most) {
  std::vector<std::pair<double, size_t>> order;
  for (size_t k = 0; k < scores.size(); ++k) {
    if (scores[k] > 0) order.emplace_back(scores[k], k);
  }
  std::sort(order.begin(), order.end());
  const size_t count = std::min(most, order.size());
  std::vector<size_t> chosen(count);
  for (size_t k = 0; k < count; ++k) chosen[k] = order[k * (order.size() - 1) / std::max<size_t>(count - 1, 1)].second;
  return chosen;
}

}  // namespace netrisk
