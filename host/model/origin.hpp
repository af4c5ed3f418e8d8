// Choosing the sampler, and planning the sparse one.
#pragma once

#include "kernels/common/batch.hpp"

namespace netrisk {

// Degrees are 16-bit in the dense kernels, and each thread keeps about 3 bytes a pair.
constexpr std::size_t kMaxDenseNodes = 8192;

// Dense up to 256 nodes, and up to kMaxDenseNodes above a density of 1/32.
kernels::Layout choose_layout(std::size_t nodes, double links);

// Coupling below 1 has a dense sampler only. `links` is the expected number.
kernels::Origin model_origin(kernels::LinkModel model, double links);
kernels::Origin model_origin(kernels::LinkModel model, kernels::Layout layout);

kernels::Origin network_origin(std::shared_ptr<const kernels::WeightedCsr> network);

}  // namespace netrisk
