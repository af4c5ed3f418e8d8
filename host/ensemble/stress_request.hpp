// From a stress test's options to a back end's request.
#pragma once

#include "kernels/common/batch.hpp"
#include "netrisk/stress.hpp"

namespace netrisk {

// Checks the options against the table, and fills in their defaults. Throws InputError.
kernels::StressRequest stress_request(StressOptions& options, const NodeTable& table,
                                      std::vector<std::string>& warnings);

}  // namespace netrisk
