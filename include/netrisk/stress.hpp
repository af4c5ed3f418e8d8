// Contagion, bank by bank; docs/stress.md defines the models.
#pragma once

#include <variant>

#include "netrisk/model.hpp"
#include "netrisk/run.hpp"

namespace netrisk {

enum class Contagion { debtrank, linear_debtrank, nonlinear_debtrank, furfine, eisenberg_noe, rogers_veraart };

/// Every node defaults alone, in turn.
struct EachAlone {};

struct StressOptions {
  Contagion contagion = Contagion::linear_debtrank;
  std::variant<EachAlone, double, Scenarios> shock;  ///< a number: every node loses that share of its equity
  // Each of these belongs to some of the models, and is an error with the others.
  std::optional<double> recovery;            ///< 0
  std::optional<double> alpha;               ///< 1
  std::optional<double> external_recovery;   ///< 0.5
  std::optional<double> interbank_recovery;  ///< 0.5
  std::uint32_t max_rounds = 100000;
};

/// The upper tail of a distribution: value at risk, and the mean of the outcomes beyond it.
struct Tail {
  double var95 = kUndefined;
  double es95 = kUndefined;
  double var99 = kUndefined;
  double es99 = kUndefined;
};

/// Over all pairs of a network and a scenario.
struct SystemFigure {
  Summary summary;
  Tail tail;
  Summary across_networks = {};  ///< of each network's mean over the scenarios
};

struct NodeRisk {
  Summary impact;  ///< only where each node fails alone
  Summary vulnerability;
  double default_probability = kUndefined;
  double top_ten = kUndefined;       ///< share of networks: by impact, or by vulnerability where there is none
  double unpaid_share = kUndefined;  ///< of its debts, under the clearing models
};

struct ScenarioRisk {
  std::string name;
  Summary loss;
  Summary contagion;
  Summary defaults;
};

struct StressTest {
  RunRecord run;
  StressOptions options;       ///< with the defaults filled in
  std::optional<Model> model;  ///< absent for a known network
  bool equity_given = false;
  bool value_given = false;
  SystemFigure loss;  ///< sum of value * h: first_shock + contagion
  SystemFigure first_shock;
  SystemFigure contagion;
  SystemFigure defaults;
  SystemFigure contagion_defaults;
  Tail first_shock_in_tail;    ///< the part of loss.tail's figures that the first shock caused
  std::vector<double> losses;  ///< the outcomes that the quantiles are from, rising
  std::vector<std::string> ids;
  std::vector<NodeRisk> nodes;
  std::vector<ScenarioRisk> scenarios;  ///< empty where each node fails alone
  std::uint64_t unconverged = 0;        ///< pairs of a network and a scenario
  std::optional<Summary> unmet_share;
};

/// O(links * scenarios * rounds) a network, to within 1e-9 of the fixed point.
StressTest stress(const Model& model, const RunOptions& run = {}, const StressOptions& options = {});
StressTest stress(const Network& network, const NodeTable* nodes, const RunOptions& run = {},
                  const StressOptions& options = {});

}  // namespace netrisk
