// Every scenario of a stress test on a batch of networks.
//
// Scenarios are the columns of a dense matrix with a row for each node of each network, so a round is one SpMM.
// Each network's column is frozen in the round in which it converges, so that neither its neighbours in the batch
// nor further rounds change it. The host looks in only after bursts of rounds.
#include "kernels/cuda/algorithms.cuh"
#include "kernels/cuda/cooperation.cuh"

namespace netrisk::kernels::cuda {
namespace {

constexpr u32 kNodesPerThread = 16;

// One scenario of one network. The bounds are the bits of non-negative doubles, which order as integers do.
struct Column {
  u64 least_ratio;
  u64 greatest_ratio;
  u64 largest_step;
  u64 largest_step_to_default;
  double tail;
  u32 moved;
  u32 running;

  __device__ void begin_round() {
    least_ratio = bits_of(kFatalLeverage);
    greatest_ratio = largest_step = largest_step_to_default = 0;
    moved = 0;
  }
};

// Scenarios [first_scenario, first_scenario + used) in `width` columns.
struct Tile {
  ContagionLaw law;
  ShockTable shocks;
  u32 nodes;
  u32 networks;
  u32 width;
  u32 first_scenario;
  u32 used;
  const BalanceSheet* sheets;  // for clearing only
  double* distress;
  double* passed;
  double* previous;  // what was passed a round earlier; for linear DebtRank only
  const double* inflow;
  Column* columns;

  // A thread's work: every slices()-th node of one column, so that a warp's cells are adjacent.
  struct Strip {
    u32 network;
    u32 first_node;
    u32 column;
  };

  NETRISK_HD u32 slices() const { return (nodes + kNodesPerThread - 1) / kNodesPerThread; }
  NETRISK_HD size_t strips() const { return size_t{networks} * slices() * width; }
  __device__ Strip strip(u32 index) const {
    return {index / width / slices(), index / width % slices(), index % width};
  }

  __device__ size_t cell(u32 network, u32 node, u32 column) const {
    return (size_t{network} * nodes + node) * width + column;
  }
  __device__ double shock(u32 node, u32 column) const {
    return column < used ? shocks.at(node, first_scenario + column) : 0.0;
  }

  template <Rule kRule>
  __device__ BalanceSheet sheet(u32 network, u32 node) const {
    if constexpr (kRule == Rule::clearing)
      return sheets[size_t{network} * nodes + node];
    else
      return {};
  }

  __device__ double final_distress(u32 network, u32 node, u32 column) const {
    const size_t at = cell(network, node, column);
    return distress[at] +
           (previous != nullptr ? columns[network * width + column].tail * (passed[at] + previous[at]) : 0.0);
  }
};

__global__ void make_sheets(CsrView links, const u32* column_offsets, const u32* column_entries, const double* weights,
                            const double* total_assets, const double* equity, BalanceSheet* sheets) {
  const size_t all_rows = size_t{links.nodes} * links.networks;
  const size_t row = lesser(thread_index(), all_rows);
  const size_t next = lesser(row + 1, all_rows);
  const double lent = warp_reduce_rows<double>(
      links.offsets[row], links.offsets[next], [&](u32 entry) { return weights[entry]; }, Sum());
  const double borrowed = warp_reduce_rows<double>(
      column_offsets[row], column_offsets[next], [&](u32 entry) { return weights[column_entries[entry]]; }, Sum());
  if (row < all_rows)
    sheets[row] = balance_sheet(total_assets[row % links.nodes], equity[row % links.nodes], lent, borrowed);
}

template <Rule kRule>
__global__ void apply_shocks(Tile tile) {
  const size_t at = thread_index();
  if (at >= size_t{tile.networks} * tile.nodes * tile.width) return;
  const u32 column = static_cast<u32>(at) % tile.width;
  const u32 row = static_cast<u32>(at) / tile.width;
  const u32 network = row / tile.nodes;
  const u32 node = row % tile.nodes;
  const NodeState state = first_state<kRule>(tile.law, tile.sheet<kRule>(network, node), tile.shock(node, column));
  tile.distress[at] = state.distress;
  tile.passed[at] = state.passed;
  if (kRule == Rule::linear) tile.previous[at] = 0.0;
  if (node != 0) return;
  Column& own = tile.columns[network * tile.width + column];
  own.begin_round();
  own.tail = 0.0;
  own.running = column < tile.used;
}

template <Rule kRule>
__global__ void advance_cells(Tile tile, bool bound_tails) {
  if (thread_index() >= tile.strips()) return;
  const auto [network, first_node, column] = tile.strip(static_cast<u32>(thread_index()));
  Column& own = tile.columns[network * tile.width + column];
  if (own.running == 0) return;
  bool moved = false;
  TailBounds bounds;
  for (u32 node = first_node; node < tile.nodes; node += tile.slices()) {
    const size_t at = tile.cell(network, node, column);
    const NodeState before{tile.distress[at], tile.passed[at]};
    const NodeState after = next_state<kRule>(tile.law, tile.sheet<kRule>(network, node), tile.shock(node, column),
                                              tile.inflow[at], before);
    moved |= has_moved<kRule>(before, after);
    if (kRule == Rule::linear && bound_tails) {
      const TailBounds here = node_tail_bounds(after.distress, after.passed, before.passed, tile.previous[at]);
      bounds = {lesser(bounds.least_ratio, here.least_ratio), greater(bounds.greatest_ratio, here.greatest_ratio),
                greater(bounds.largest_step, here.largest_step),
                greater(bounds.largest_step_to_default, here.largest_step_to_default)};
    }
    if (kRule == Rule::linear) tile.previous[at] = before.passed;
    tile.distress[at] = after.distress;
    tile.passed[at] = after.passed;
  }
  if (moved) atomicMax(&own.moved, 1U);
  if (kRule != Rule::linear || !bound_tails) return;
  const auto bits = [](double bound) { return static_cast<unsigned long long>(bits_of(bound)); };
  atomicMin(as_atomic(&own.least_ratio), bits(bounds.least_ratio));
  atomicMax(as_atomic(&own.greatest_ratio), bits(bounds.greatest_ratio));
  atomicMax(as_atomic(&own.largest_step), bits(bounds.largest_step));
  atomicMax(as_atomic(&own.largest_step_to_default), bits(bounds.largest_step_to_default));
}

__global__ void freeze_converged(Column* columns, u32 count, bool bound_tails, u32 round, u32* last_busy_round) {
  if (thread_index() >= count || columns[thread_index()].running == 0) return;
  Column& own = columns[thread_index()];
  const TailBounds bounds{double_from_bits(own.least_ratio), double_from_bits(own.greatest_ratio),
                          double_from_bits(own.largest_step), double_from_bits(own.largest_step_to_default)};
  const double tail = bound_tails ? proven_tail(bounds) : -1.0;
  if (own.moved == 0 || tail >= 0.0) {
    own.running = 0;
    own.tail = greater(tail, 0.0);
  } else {
    own.begin_round();
    atomicMax(last_busy_round, round);
  }
}

// `parts` has an element for each strip.
template <Rule kRule>
__global__ void sum_strips(Tile tile, const double* __restrict__ value, ScenarioOutcome* parts) {
  if (thread_index() >= tile.strips()) return;
  const auto [network, first_node, column] = tile.strip(static_cast<u32>(thread_index()));
  ScenarioOutcome sum{};
  for (u32 node = first_node; node < tile.nodes; node += tile.slices()) {
    const double first =
        first_state<kRule>(tile.law, tile.sheet<kRule>(network, node), tile.shock(node, column)).distress;
    const double last = tile.final_distress(network, node, column);
    sum.first_loss += value[node] * first;
    sum.contagion_loss += value[node] * (last - first);
    sum.first_defaults += first == 1.0;
    sum.defaults += last == 1.0;
  }
  parts[thread_index()] = sum;
}

// A warp takes a column.
__global__ void report_scenarios(Tile tile, const ScenarioOutcome* parts, ScenarioOutcome* outcomes) {
  const size_t warp = thread_index() / kWarp;
  if (warp >= size_t{tile.networks} * tile.used) return;
  const auto network = static_cast<u32>(warp / tile.used);
  const auto column = static_cast<u32>(warp % tile.used);
  ScenarioOutcome sum{};
  for (u32 slice = lane(); slice < tile.slices(); slice += kWarp) {
    const ScenarioOutcome part = parts[(size_t{network} * tile.slices() + slice) * tile.width + column];
    sum.first_loss += part.first_loss;
    sum.contagion_loss += part.contagion_loss;
    sum.first_defaults += part.first_defaults;
    sum.defaults += part.defaults;
  }
  sum = {warp_reduce(sum.first_loss, Sum()), warp_reduce(sum.contagion_loss, Sum()),
         warp_reduce(sum.first_defaults, Sum()), warp_reduce(sum.defaults, Sum()),
         tile.columns[network * tile.width + column].running};
  if (lane() == 0) outcomes[size_t{network} * tile.shocks.scenarios + tile.first_scenario + column] = sum;
}

// A thread takes a node, and adds its scenarios in order.
__global__ void report_nodes(Tile tile, NodeOutcome* outcomes) {
  if (thread_index() >= size_t{tile.networks} * tile.nodes) return;
  const auto network = static_cast<u32>(thread_index() / tile.nodes);
  const auto node = static_cast<u32>(thread_index() % tile.nodes);
  NodeOutcome sum = outcomes[thread_index()];
  for (u32 column = 0; column < tile.used; ++column) {
    if (tile.shocks.sole_node[tile.first_scenario + column] == node) continue;
    const double distress = tile.final_distress(network, node, column);
    sum.distress += distress;
    sum.defaults += distress == 1.0;
    if (tile.law.rule == Rule::clearing) sum.unpaid += tile.passed[tile.cell(network, node, column)];
  }
  outcomes[thread_index()] = sum;
}

struct RuleKernels {
  void (*apply_shocks)(Tile);
  void (*advance_cells)(Tile, bool);
  void (*sum_strips)(Tile, const double*, ScenarioOutcome*);
};

template <Rule kRule>
RuleKernels kernels_for() {
  return {apply_shocks<kRule>, advance_cells<kRule>, sum_strips<kRule>};
}

Buffer<BalanceSheet> balance_sheets(Stream& stream, const DeviceSystem& system, const DeviceCsr& links,
                                    const Buffer<double>& weights) {
  const ColumnOrder order = order_by_column(stream, links);
  Buffer<BalanceSheet> sheets(stream, links.all_rows());
  launch(stream, "make_sheets", make_sheets, thread_for_each(sheets.size()), links.view(), order.offsets.data(),
         order.entries.data(), weights.data(), system.total_assets.data(), system.equity.data(), sheets.data());
  return sheets;
}

void run_rounds(Stream& stream, const Batch& batch, const Tile& tile, const RuleKernels& kernels,
                SparseProduct& product, u32 max_rounds) {
  constexpr u32 kLongestBurst = 64;
  const auto last_busy_round = Buffer<u32>::zeros(stream, 1);
  const u32 columns = tile.networks * tile.width;
  for (u32 round = 0; round < max_rounds && (round == 0 || last_busy_round.fetch(0) == round);) {
    batch.throw_if_stopped();
    for (u32 burst = lesser(lesser(round / 2 + 4, kLongestBurst), max_rounds - round); burst > 0; --burst) {
      const bool bound_tails = ++round % kTailCheckInterval == 0 && tile.law.rule == Rule::linear;
      product.multiply();
      launch(stream, "advance_cells", kernels.advance_cells, thread_for_each(tile.strips()), tile, bound_tails);
      launch(stream, "freeze_converged", freeze_converged, thread_for_each(columns), tile.columns, columns, bound_tails,
             round, last_busy_round.data());
    }
  }
}

}  // namespace

void run_contagion(Stream& stream, Cusparse& cusparse, const Batch& batch, const DeviceSystem& system,
                   const DeviceCsr& links, const Buffer<double>& weights, const StressRequest& request,
                   ScenarioOutcome* scenarios, NodeOutcome* nodes) {
  const Rule rule = request.law.rule;
  RuleKernels kernels{};
  with_rule(rule, [&]<Rule kRule>() { kernels = kernels_for<kRule>(); });
  const Buffer<double> entries = contagion_entries(stream, system, request.law, links, weights);
  const Buffer<BalanceSheet> sheets =
      rule == Rule::clearing ? balance_sheets(stream, system, links, weights) : Buffer<BalanceSheet>();
  const Buffer<double> shares(stream, request.shares);
  const Buffer<u32> sole_node(stream, request.sole_node);

  const u32 width = scenario_columns(request.scenarios(), links.nodes);
  const size_t cells = size_t{links.all_rows()} * width;
  const Buffer<double> distress(stream, cells);
  const auto passed = Buffer<double>::zeros(stream, cells);
  const Buffer<double> previous(stream, rule == Rule::linear ? cells : 0);
  const Buffer<double> inflow(stream, cells);
  const Buffer<Column> columns(stream, size_t{links.networks} * width);
  SparseProduct product(stream, cusparse, links, entries, width, passed, inflow);

  for (u32 first = 0; first < request.scenarios(); first += width) {
    const Tile tile{request.law,
                    {shares.data(), sole_node.data(), request.scenarios()},
                    links.nodes,
                    links.networks,
                    width,
                    first,
                    lesser(width, request.scenarios() - first),
                    sheets.data(),
                    distress.data(),
                    passed.data(),
                    previous.data(),
                    inflow.data(),
                    columns.data()};
    launch(stream, "apply_shocks", kernels.apply_shocks, thread_for_each(cells), tile);
    run_rounds(stream, batch, tile, kernels, product, request.max_rounds);
    const Buffer<ScenarioOutcome> parts(stream, tile.strips());
    launch(stream, "sum_strips", kernels.sum_strips, thread_for_each(parts.size()), tile, system.value.data(),
           parts.data());
    launch(stream, "report_scenarios", report_scenarios, warp_for_each(size_t{tile.networks} * tile.used), tile,
           parts.data(), scenarios);
    launch(stream, "report_nodes", report_nodes, thread_for_each(links.all_rows()), tile, nodes);
  }
}

}  // namespace netrisk::kernels::cuda
