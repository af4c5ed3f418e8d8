// The weights of a drawn network.
#pragma once

#include "kernels/common/batch.hpp"
#include "kernels/cpu/scratch.hpp"

namespace netrisk::kernels::cpu {

struct WeightScratch {
  Scratch<double> column_sums;
  Scratch<double> column_factors;
};

void weigh_links(const System& system, const LinkLaw& law, unsigned threads, WeightedCsr& network);

// The same for the rows [begin, end), whose weights start at `weights`.
void weigh_links(const System& system, const LinkLaw& law, u32 begin, u32 end, const Csr& links, double* weights);

// Iterative proportional fitting to the system's targets, as kernels/common/link.hpp defines it.
// Returns the total weight that remains.
double match_weights(const Batch& batch, WeightScratch& scratch, WeightedCsr& network);

}  // namespace netrisk::kernels::cpu
