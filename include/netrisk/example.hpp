#pragma once

#include "netrisk/data.hpp"

namespace netrisk {

/// An invented banking system with log-normal sizes, full balance sheets, and the degrees of every tenth
/// bank, at about `mean_degree` borrowers a bank. It describes no real bank.
NodeTable synthetic_banks(std::size_t banks = 150, double mean_degree = 12, std::uint64_t seed = 1);

/// What a supervisor of such a system might hold, from one hidden network that meets its totals.
struct SupervisoryData {
  NodeTable banks;    ///< with a group for each
  Network exposures;  ///< every loan of `threshold` times its lender's equity, or more
  GroupTotals group_totals;
};

SupervisoryData synthetic_reports(NodeTable banks, double threshold = 0.1, std::uint64_t seed = 1);

}  // namespace netrisk
