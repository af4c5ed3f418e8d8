// A back end that spreads each batch over the ranks of a cluster.
//
// Every rank works on its share and then receives all the others, so the host code above runs the same on
// every rank as in a single process.
#pragma once

#include "kernels/common/backend.hpp"
#include "netrisk/run.hpp"

namespace netrisk {

std::unique_ptr<kernels::Backend> distribute(std::unique_ptr<kernels::Backend> local, Cluster& cluster);

}  // namespace netrisk
