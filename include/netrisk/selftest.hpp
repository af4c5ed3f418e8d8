#pragma once

#include "netrisk/run.hpp"

namespace netrisk {

struct SelfTestCase {
  std::string name;
  std::uint64_t samples = 0;
  double largest_difference = 0;  ///< between the back ends, relative where a figure exceeds 1
  bool passed = false;
  double cpu_seconds = 0;
  double gpu_seconds = 0;
};

struct SelfTest {
  RunRecord run;  ///< of the GPU
  std::string cpu;
  std::vector<SelfTestCase> cases;
  bool passed = false;
};

/// Runs every sampler, metric and contagion model on generated systems on both back ends, and compares
/// them to 1e-9. Throws std::runtime_error, with the reason, where there is no usable GPU.
SelfTest selftest(const RunOptions& run = {});

}  // namespace netrisk
