// Whether a job runs on GPUs, and on which.
#pragma once

#include "host/ensemble/memory.hpp"
#include "kernels/common/backend.hpp"

namespace netrisk {

// Whether `networks` of them take the CPU longer than it takes to start a GPU. It follows from the job's size alone, so
// that a command takes the same back end every time, and on every rank.
bool is_worth_a_gpu(const Ensemble& ensemble, const Demand& demand, u64 networks);

// Null if the job is for the CPU. `obstacle` says why any GPU is not used. A context is opened only on those that are.
std::unique_ptr<kernels::Backend> open_gpus(const RunOptions& run, bool is_worth_it,
                                            const std::function<unsigned()>& host_threads, std::string& obstacle);

}  // namespace netrisk
