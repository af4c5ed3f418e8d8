// A minimum-density network (Anand, Craig and von Peter 2015), in O(nodes log nodes).
//
// Picks a lender and a borrower with probability proportional to the larger ratio of their unplaced
// amounts, so that small banks meet large ones, and loads the link as fully as it can. Each link exhausts
// one of the two, so there are fewer links than lenders and borrowers together, apart from any that are
// needed to route around a last node that could only lend to itself.
#pragma once

#include "host/model/random.hpp"
#include "kernels/common/batch.hpp"

namespace netrisk {

kernels::WeightedCsr draw_min_density(const std::vector<double>& lent, const std::vector<double>& borrowed, u64 seed,
                                      u64 sample);

}  // namespace netrisk
