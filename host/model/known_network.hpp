// A known network in the form that the back ends take.
#pragma once

#include "kernels/common/batch.hpp"
#include "netrisk/data.hpp"

namespace netrisk {

struct KnownNetwork {
  NodeTable table;  // with strengths, from the network where the table had none
  std::shared_ptr<const kernels::WeightedCsr> network;
  std::shared_ptr<const kernels::System> system;
  std::vector<Provenance> inputs;
  std::vector<std::string> warnings;
};

// Nodes are in the order of `nodes` where that is given. Throws InputError.
KnownNetwork prepare_network(const Network& network, const NodeTable* nodes);

// Repeated pairs add up, in their given order.
kernels::WeightedCsr to_weighted_csr(const std::vector<Link>& links, std::size_t nodes);

template <class Visit>
void for_each_link(const kernels::WeightedCsr& network, const Visit& visit) {
  for (kernels::u32 row = 0; row < network.links.nodes(); ++row) {
    for (kernels::u32 entry = network.links.offsets[row]; entry < network.links.offsets[row + 1]; ++entry) {
      visit(Link{row, network.links.columns[entry], network.weights[entry]});
    }
  }
}

}  // namespace netrisk
