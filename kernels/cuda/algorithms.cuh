// The stages of a batch. Each is defined in the file of its name, and mirrors the CPU back end's file of that
// name. Pointers are to device memory; `curves` may be null.
#pragma once

#include "kernels/common/backend.hpp"
#include "kernels/cuda/bit_matrix.cuh"
#include "kernels/cuda/parameters.cuh"
#include "kernels/cuda/sparse_product.cuh"

namespace netrisk::kernels::cuda {

// dense_sampler.cu. Purpose::links gives the directed networks, Purpose::undirected a lower triangle.
BitMatrices draw_dense(Stream& stream, DeviceModels& models, const Draws& draws, Purpose purpose);

// sparse_sampler.cu. Purpose::undirected gives each link in one direction.
DeviceCsr draw_sparse(Stream& stream, DeviceModels& models, const Draws& draws, Purpose purpose, double expected_links);

// weights.cu
Buffer<double> weigh_links(Stream& stream, const DeviceSystem& system, const Draws& draws, const DeviceCsr& links);
void match_weights(Stream& stream, const DeviceSystem& system, const DeviceCsr& links, const Buffer<double>& weights,
                   DrawReport* reports);

// constrained.cu. Replaces the drawn links by the final ones, and returns their weights.
Buffer<double> meet_constraints(Stream& stream, const Batch& batch, const DeviceSystem& system, const Draws& draws,
                                DeviceCsr& links, DrawReport* reports);

// reciprocity.cu. Also sets the number of links.
void count_reciprocated(Stream& stream, const DeviceCsr& links, bool wanted, Measurement* results);

// cores.cu
void measure_main_core(Stream& stream, const DeviceCsr& undirected, Measurement* results);

// neighbours.cu
void measure_clustering(Stream& stream, const DeviceCsr& undirected, Measurement* results);
void measure_neighbour_degrees(Stream& stream, const DeviceCsr& undirected, Measurement* results);

// distances.cu
void measure_distances(Stream& stream, const DeviceCsr& links, const Draws& draws, u32 sampled_sources,
                       Measurement* results, CurveMeasurement* curves);

// percolation.cu
void percolate(Stream& stream, const DeviceCsr& undirected, const Draws& draws, const MeasureRequest& request,
               Measurement* results, CurveMeasurement* curves);

// debtrank.cu
void measure_debtrank(Stream& stream, Cusparse& cusparse, const DeviceSystem& system, const DeviceCsr& links,
                      const Buffer<double>& weights, Measurement* results, CurveMeasurement* curves);

// The scenarios that are the columns of one product. It depends on the job alone, never on the batch.
inline u32 scenario_columns(u32 scenarios, u32 nodes) {
  return lesser(lesser(scenarios, 64U), greater((1U << 26) / nodes, 1U));
}

// contagion.cu
void run_contagion(Stream& stream, Cusparse& cusparse, const Batch& batch, const DeviceSystem& system,
                   const DeviceCsr& links, const Buffer<double>& weights, const StressRequest& request,
                   ScenarioOutcome* scenarios, NodeOutcome* nodes);

// weights.cu. Each link's entry in the matrix of a contagion model.
Buffer<double> contagion_entries(Stream& stream, const DeviceSystem& system, const ContagionLaw& law,
                                 const DeviceCsr& links, const Buffer<double>& weights);

}  // namespace netrisk::kernels::cuda
