// What a supervisor would be told of a known network.
#pragma once

#include "kernels/common/batch.hpp"
#include "netrisk/data.hpp"

namespace netrisk {

// The links that reach their lender's threshold.
Network loans_from(const kernels::WeightedCsr& network, const std::vector<std::string>& ids,
                   const std::vector<double>& thresholds);

// Each lender's amount for every group of the table, zeros included.
GroupTotals lending_by_group(const kernels::WeightedCsr& network, const NodeTable& table);

}  // namespace netrisk
