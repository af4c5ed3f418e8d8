// The figures of a node table that every job shares.
#pragma once

#include "kernels/common/batch.hpp"
#include "netrisk/data.hpp"

namespace netrisk {

// Equity, value and total assets, with the stand-ins where they are not given.
kernels::System balance_sheets(const NodeTable& table, std::vector<std::string>& warnings);

}  // namespace netrisk
