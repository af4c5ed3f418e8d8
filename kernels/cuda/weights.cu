// The weights of drawn networks, and the matrices that the contagion models make of them.
#include "kernels/cuda/algorithms.cuh"
#include "kernels/cuda/cooperation.cuh"

namespace netrisk::kernels::cuda {
namespace {

__global__ void weigh_entries(CsrView links, Draws draws, const double* __restrict__ row_weight,
                              const double* __restrict__ column_weight, double* weights) {
  const size_t entry = thread_index();
  if (entry >= links.entries) return;
  const u32 network = links.rows[entry] / links.nodes;
  const u32 i = links.rows[entry] - network * links.nodes;
  const u32 j = links.columns[entry] - network * links.nodes;
  weights[entry] =
      link_weight(row_weight[i], column_weight[j], draws.law_of_set(draws.set_of_network[network]).probability(i, j));
}

__global__ void make_entries(CsrView links, ContagionLaw law, const double* __restrict__ equity, const double* weights,
                             double* entries) {
  const size_t entry = thread_index();
  if (entry < links.entries) entries[entry] = law.entry(weights[entry], equity[links.rows[entry] % links.nodes]);
}

// Iterative proportional fitting. A block takes a network through all its sweeps, so it stops on its own.
template <bool kShared>
__global__ void __launch_bounds__(kMaxBlockThreads, 1)
    match_networks(CsrView links, const u32* column_offsets, const u32* column_entries, const double* row_target,
                   const double* column_target, BlockArrays::View arrays, double* weights, DrawReport* reports) {
  auto* factors = reinterpret_cast<double*>(arrays.of_block<kShared>());
  for (u32 network = blockIdx.x; network < links.networks; network += gridDim.x) {
    const u32 base = network * links.nodes;
    // Calls use(node, sum) with the sum of each row, or each column.
    const auto for_each_sum = [&](bool of_rows, const auto& use) {
      const u32* offsets = of_rows ? links.offsets : column_offsets;
      for (u32 node = threadIdx.x; node - lane() < links.nodes; node += blockDim.x) {
        const double sum = warp_reduce_rows<double>(
            offsets[base + lesser(node, links.nodes)], offsets[base + lesser(node + 1, links.nodes)],
            [&](u32 entry) { return weights[of_rows ? entry : column_entries[entry]]; }, Sum());
        if (node < links.nodes) use(node, sum);
      }
      __syncthreads();
    };
    const auto rescale = [&](const u32* ends) {
      for (u32 entry = links.first_entry(network) + threadIdx.x; entry < links.first_entry(network + 1);
           entry += blockDim.x) {
        weights[entry] =
            rescaled_weight(weights[entry], factors[ends[entry] - base], row_target[links.rows[entry] - base]);
      }
      __syncthreads();
    };
    for (u32 sweep = 0, last_sweep = kMatchSweeps;; ++sweep) {
      u32 unsettled = 0;
      for_each_sum(true, [&](u32 node, double sum) {
        const double factor = match_factor(row_target[node], sum);
        factors[node] = sweep == last_sweep ? lesser(factor, 1.0) : factor;
        unsettled += match_settled(factor) ? 0 : 1;
      });
      rescale(links.rows);
      if (sweep == last_sweep) break;
      if (block_reduce(unsettled, Sum()) == 0) last_sweep = sweep + 1;
      for_each_sum(false, [&](u32 node, double sum) { factors[node] = match_factor(column_target[node], sum); });
      rescale(links.columns);
    }
    double total = 0;
    for_each_sum(true, [&](u32, double sum) { total += sum; });
    total = block_reduce(total, Sum());
    if (threadIdx.x == 0) reports[network].total_weight = total;
  }
}

}  // namespace

Buffer<double> weigh_links(Stream& stream, const DeviceSystem& system, const Draws& draws, const DeviceCsr& links) {
  Buffer<double> weights(stream, links.entries());
  launch(stream, "weigh_entries", weigh_entries, thread_for_each(links.entries()), links.view(), draws,
         system.row_weight.data(), system.column_weight.data(), weights.data());
  return weights;
}

void match_weights(Stream& stream, const DeviceSystem& system, const DeviceCsr& links, const Buffer<double>& weights,
                   DrawReport* reports) {
  const ColumnOrder order = order_by_column(stream, links);
  const BlockArrays arrays(stream, links.networks, links.nodes, 1);
  launch(stream, "match_networks", arrays.in_shared() ? match_networks<true> : match_networks<false>, arrays.shape(),
         links.view(), order.offsets.data(), order.entries.data(), system.row_target.data(),
         system.column_target.data(), arrays.view(), weights.data(), reports);
}

Buffer<double> contagion_entries(Stream& stream, const DeviceSystem& system, const ContagionLaw& law,
                                 const DeviceCsr& links, const Buffer<double>& weights) {
  Buffer<double> entries(stream, links.entries());
  launch(stream, "make_entries", make_entries, thread_for_each(links.entries()), links.view(), law,
         system.equity.data(), weights.data(), entries.data());
  return entries;
}

}  // namespace netrisk::kernels::cuda
