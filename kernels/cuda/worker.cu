#include "kernels/cuda/worker.cuh"

namespace netrisk::kernels::cuda {

// The members free memory of this device, which need not be the calling thread's.
Worker::~Worker() { recover(); }

void Worker::recover() noexcept {
  stream_.try_to_activate();
  models_.reset();
  system_.reset();
  host_system_.reset();
  stream_.abandon();
}

Worker::Drawn Worker::load(const Chunk& chunk, bool with_weights) {
  const Batch& batch = chunk.batch;
  batch.throw_if_stopped();
  stream_.activate();
  require_indexable(batch.count * batch.system->nodes);
  if (host_system_ != batch.system) {
    system_ = std::make_unique<DeviceSystem>(stream_, *batch.system);
    host_system_ = batch.system;
  }
  Drawn drawn;
  drawn.draws = {batch.seed, batch.first, batch.system->nodes, static_cast<u32>(batch.count)};
  drawn.reports = Buffer<DrawReport>::zeros(stream_, batch.count);
  if (!chunk.origins[0].model) {
    std::vector<const WeightedCsr*> networks;
    networks.reserve(batch.count);
    for (const u32 origin : chunk.origin_of_network) networks.push_back(chunk.origins[origin].network.get());
    drawn.links = upload_networks(stream_, networks, drawn.weights);
    return drawn;
  }

  std::vector<std::shared_ptr<const LinkModel>> sets;
  sets.reserve(chunk.origins.size());
  for (const Origin& origin : chunk.origins) sets.push_back(origin.model);
  if (!models_ || models_->sets != sets) {
    models_.reset();
    models_ = std::make_unique<DeviceModels>(stream_, std::move(sets));
  }
  drawn.set_of_network = Buffer<u32>(stream_, chunk.origin_of_network);
  drawn.draws.set_of_network = drawn.set_of_network.data();
  drawn.draws.lend = models_->lend.data();
  drawn.draws.borrow = models_->borrow.data();
  drawn.draws.undirected = models_->undirected.data();
  drawn.draws.coupling = models_->coupling.data();
  drawn.draws.scatter = models_->scatter.data();
  if (chunk.origins[0].layout == Layout::dense) {
    drawn.bits = draw_dense(stream_, *models_, drawn.draws, Purpose::links);
    drawn.links = to_csr(stream_, drawn.bits);
  } else {
    drawn.links = draw_sparse(stream_, *models_, drawn.draws, Purpose::links, batch.system->links);
  }
  if (batch.system->constraints) {
    drawn.bits = {};
    drawn.weights = meet_constraints(stream_, batch, *system_, drawn.draws, drawn.links, drawn.reports.data());
    return drawn;
  }
  if (!with_weights) return drawn;
  drawn.weights = weigh_links(stream_, *system_, drawn.draws, drawn.links);
  if (batch.system->matched()) match_weights(stream_, *system_, drawn.links, drawn.weights, drawn.reports.data());
  return drawn;
}

void Worker::finish(const Chunk& chunk, const Drawn& drawn) {
  DrawReport* reports = chunk.batch.reports;
  if (reports != nullptr) drawn.reports.download(reports);
  stream_.finish();
  for (size_t k = 0; k < chunk.batch.count && reports != nullptr && chunk.origins[0].model; ++k)
    reports[k].unconverged_parameters = !chunk.origins[chunk.origin_of_network[k]].model->converged;
}

DeviceCsr Worker::undirected(const Chunk& chunk, const Drawn& drawn) {
  const Origin& origin = chunk.origins[0];
  const bool has_own_model = origin.model && !origin.model->undirected.empty();
  if (drawn.bits.networks > 0) {
    if (!has_own_model) return to_csr(stream_, transpose(stream_, drawn.bits, true));
    return to_csr(stream_, transpose(stream_, draw_dense(stream_, *models_, drawn.draws, Purpose::undirected), true));
  }
  if (!has_own_model) return unite(stream_, nullptr, &drawn.links);
  const DeviceCsr half = draw_sparse(stream_, *models_, drawn.draws, Purpose::undirected, chunk.batch.system->links);
  return unite(stream_, nullptr, &half);
}

void Worker::measure(const Chunk& chunk, const MeasureRequest& request, MeasureOutput output) {
  Drawn drawn = load(chunk, request.debtrank);
  const auto measurements = Buffer<Measurement>::zeros(stream_, chunk.batch.count);
  Measurement* results = measurements.data();
  const auto curves = Buffer<CurveMeasurement>::zeros(stream_, output.curves != nullptr ? chunk.batch.count : 0);
  count_reciprocated(stream_, drawn.links, request.reciprocity, results);
  if (request.paths) measure_distances(stream_, drawn.links, drawn.draws, request.path_sources, results, curves.data());
  if (request.debtrank)
    measure_debtrank(stream_, cusparse_, *system_, drawn.links, drawn.weights, results, curves.data());
  drawn.weights = {};
  chunk.batch.throw_if_stopped();
  if (request.needs_undirected()) {
    const DeviceCsr both_ways = undirected(chunk, drawn);
    if (request.cores) measure_main_core(stream_, both_ways, results);
    if (request.percolation) percolate(stream_, both_ways, drawn.draws, request, results, curves.data());
    if (request.clustering) measure_clustering(stream_, both_ways, results);
    if (request.neighbour_degrees) measure_neighbour_degrees(stream_, both_ways, results);
  }
  measurements.download(output.measurements);
  curves.download(output.curves);
  finish(chunk, drawn);
}

void Worker::stress(const Chunk& chunk, const StressRequest& request, StressOutput output) {
  const Drawn drawn = load(chunk, true);
  const Buffer<ScenarioOutcome> scenarios(stream_, chunk.batch.count * request.scenarios());
  const auto nodes = Buffer<NodeOutcome>::zeros(stream_, drawn.links.all_rows());
  run_contagion(stream_, cusparse_, chunk.batch, *system_, drawn.links, drawn.weights, request, scenarios.data(),
                nodes.data());
  scenarios.download(output.scenarios);
  nodes.download(output.nodes);
  finish(chunk, drawn);
}

void Worker::draw(const Chunk& chunk, WeightedCsr* networks) {
  const Drawn drawn = load(chunk, true);
  download_networks(stream_, drawn.links, drawn.weights, networks);
  finish(chunk, drawn);
}

}  // namespace netrisk::kernels::cuda
