#include "host/model/fitted_model.hpp"

#include "host/messages.hpp"
#include "host/model/fitness_line.hpp"
#include "host/model/min_density.hpp"
#include "host/model/node_table.hpp"
#include "host/model/origin.hpp"
#include "netrisk/names.hpp"

namespace netrisk {

const NodeTable& Model::nodes() const { return fitted_->table; }
const FitOptions& Model::options() const { return fitted_->options; }
const ModelSummary& Model::summary() const { return fitted_->summary; }
const std::vector<std::string>& Model::warnings() const { return fitted_->warnings; }

Model fit(NodeTable nodes, const FitOptions& options) {
  check_node_table(nodes);
  if (nodes.out_strength.empty() || nodes.in_strength.empty()) {
    reject("{} needs out_strength and in_strength.", table_name(nodes));
  }
  auto model = std::make_shared<FittedModel>();
  model->table = std::move(nodes);
  model->options = options;
  model->warnings = model->table.source.warnings;
  Evidence evidence = gather_evidence(model->table, options, model->warnings);
  const std::shared_ptr<const Fitnesses> fitnesses = evidence.fitnesses;
  kernels::System system = balance_sheets(model->table, model->warnings);
  model->weights = fit_weights(model->table, *fitnesses, options, system, model->warnings);

  ModelSummary& summary = model->summary;
  summary.kind = options.model;
  summary.nodes = system.nodes;
  summary.total_lent = fitnesses->total_out;
  summary.total_borrowed = fitnesses->total_in;
  summary.weights = model->weights.weights;
  if (options.model == ModelKind::min_density) {
    summary.expected_links = model->min_density_origin(RunOptions().seed, 0).network->links.entries();
    summary.calibration = "Each network meets the totals with about as few links as can carry them. No degree is used.";
  } else {
    const Calibration& calibration = model->calibration.emplace(std::move(evidence), options.model);
    calibration.describe(summary);
    append_all(model->warnings, calibration.warnings());
  }
  system.links = summary.expected_links;
  model->system = std::make_shared<kernels::System>(std::move(system));
  return Model(std::move(model));
}

kernels::Origin FittedModel::min_density_origin(u64 seed, u64 sample) const {
  return network_origin(
      std::make_shared<kernels::WeightedCsr>(draw_min_density(weights.lent, weights.borrowed, seed, sample)));
}

Ensemble model_ensemble(const FittedModel& model, const RunOptions& run, std::vector<std::string>& warnings) {
  Ensemble ensemble;
  kernels::Batch& batch = ensemble.batch;
  batch.system = model.system;
  batch.seed = run.seed;
  const bool redraw = run.uncertainty == Uncertainty::full && model.calibration && model.calibration->can_redraw();
  if (run.uncertainty == Uncertainty::full && !redraw) {
    warnings.push_back(
        fmt::format("--uncertainty full changes nothing here: this {} model has no uncertain parameters.",
                    name_of(model.options.model)));
  }
  if (!model.calibration) {
    ensemble.layout = choose_layout(model.system->nodes, model.system->links);
    ensemble.varying_origins = true;
    batch.samples_per_origin = 1;
    batch.origin = [&model, seed = run.seed](u64 sample) { return model.min_density_origin(seed, sample); };
    return ensemble;
  }
  const Calibration& calibration = *model.calibration;
  ensemble.layout = calibration.origin().layout;
  batch.origin = [&calibration](u64) { return calibration.origin(); };
  if (!redraw) return ensemble;

  ensemble.varying_origins = true;
  ensemble.may_turn_dense = model.summary.coupling.value_or(1) != 1 && model.summary.nodes <= kMaxDenseNodes;
  batch.samples_per_origin = ensemble.correlated_samples = kSamplesPerRedraw;
  batch.origin = [&calibration, seed = run.seed](u64 number) { return calibration.redraw(seed, number); };
  if (model.summary.known_nodes < kFewKnownNodes) {
    warnings.push_back(
        fmt::format("Too few nodes are known ({}; at least {} are needed) to measure how far nodes depart from the "
                    "fitness rule. The bands of --uncertainty full rest mostly on an assumed spread{}.",
                    model.summary.known_nodes, kFewKnownNodes,
                    model.summary.known_nodes == 0 ? ", and take the number of links as certain" : ""));
  }
  return ensemble;
}

Ensemble network_ensemble(std::shared_ptr<const kernels::System> system,
                          std::shared_ptr<const kernels::WeightedCsr> network, u64 seed) {
  const kernels::Origin origin = network_origin(std::move(network));
  Ensemble ensemble;
  ensemble.layout = origin.layout;
  ensemble.batch.system = std::move(system);
  ensemble.batch.seed = seed;
  ensemble.batch.origin = [origin](u64) { return kernels::Origin(origin); };
  return ensemble;
}

}  // namespace netrisk
