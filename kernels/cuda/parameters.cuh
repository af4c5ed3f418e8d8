// The system and a batch's parameter sets, on the device.
#pragma once

#include <map>

#include "kernels/common/batch.hpp"
#include "kernels/cuda/runtime.cuh"

namespace netrisk::kernels::cuda {

// By node; a member that the system lacks is empty.
struct DeviceSystem {
  DeviceSystem(Stream& stream, const System& system)
      : equity(stream, system.equity),
        value(stream, system.value),
        total_assets(stream, system.total_assets),
        row_weight(stream, system.row_weight),
        column_weight(stream, system.column_weight),
        row_target(stream, system.row_target),
        column_target(stream, system.column_target) {}

  Buffer<double> equity;
  Buffer<double> value;
  Buffer<double> total_assets;
  Buffer<double> row_weight;
  Buffer<double> column_weight;
  Buffer<double> row_target;
  Buffer<double> column_target;
};

// Which sample each network of a batch is, and where its parameters are.
struct Draws {
  u64 seed;
  u64 first_sample;
  u32 nodes;
  u32 networks;
  const u32* set_of_network;
  const double* lend;  // set after set, as the next two
  const double* borrow;
  const double* undirected;
  const double* coupling;

  NETRISK_HD RandomKey key(u32 network, Purpose purpose) const {
    return random_key(seed, first_sample + network, purpose);
  }

  NETRISK_HD LinkLaw law_of_set(u32 set, Purpose purpose = Purpose::links) const {
    const size_t first = size_t{set} * nodes;
    if (purpose == Purpose::undirected) return {undirected + first, undirected + first, 1.0};
    return {lend + first, borrow + first, coupling[set]};
  }
};

// One purpose's strand plans, set after set.
struct DevicePlans {
  struct Extent {
    size_t first_strand;
    size_t first_column;
    size_t strands;
  };

  Buffer<Extent> extents;
  Buffer<Strand> strands;
  Buffer<SortedColumn> columns;
  size_t most_strands = 0;
  double links_per_network = 0;  // as last seen, to size the next list
};

// Kept for as long as batches use the same sets, with the samplers' tables, which are made when first needed.
struct DeviceModels {
  DeviceModels(Stream& stream, std::vector<std::shared_ptr<const LinkModel>> models) : sets(std::move(models)) {
    const auto gathered = [&](std::vector<double> LinkModel::*member) {
      const size_t each = (*sets[0].*member).size();
      Buffer<double> all(stream, each * sets.size());
      for (size_t set = 0; set < sets.size(); ++set)
        stream.upload(all.data() + set * each, (*sets[set].*member).data(), each * sizeof(double));
      return all;
    };
    lend = gathered(&LinkModel::lend);
    borrow = gathered(&LinkModel::borrow);
    undirected = gathered(&LinkModel::undirected);
    std::vector<double> couplings;
    for (const auto& set : sets) {
      couplings.push_back(set->coupling);
      coupled |= set->coupling != 1.0;
    }
    coupling = Buffer<double>(stream, couplings);
  }

  std::vector<std::shared_ptr<const LinkModel>> sets;
  bool coupled = false;  // in any set
  Buffer<double> lend;
  Buffer<double> borrow;
  Buffer<double> undirected;
  Buffer<double> coupling;
  std::map<Purpose, Buffer<u64>> planes;
  std::map<Purpose, DevicePlans> plans;
};

}  // namespace netrisk::kernels::cuda
