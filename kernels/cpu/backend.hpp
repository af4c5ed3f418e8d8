// The CPU back end.
#pragma once

#include "kernels/common/backend.hpp"

namespace netrisk::kernels::cpu {

// Holds at most `networks_at_once` networks. Threads take a network each while there are enough, and
// otherwise share one.
std::unique_ptr<Backend> make_backend(unsigned threads, unsigned networks_at_once);

// An upper estimate of the bytes that one network in progress needs. Either request may be null.
double working_bytes(const System& system, Layout layout, const MeasureRequest* measure, const StressRequest* stress,
                     unsigned sharing_threads);

}  // namespace netrisk::kernels::cpu
