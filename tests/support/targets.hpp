// The hardware that the shared body of tests runs on. Each test program links one definition of targets().
#pragma once

#include <functional>

#include "kernels/common/backend.hpp"
#include "netrisk/run.hpp"

namespace netrisk::testing {

struct Target {
  std::string name;
  BackendChoice choice;
  std::function<void()> activate;
  bool emulated = false;  // and so slow that statistical tests leave it to the comparison with the CPU

  std::unique_ptr<kernels::Backend> backend() const;
  RunOptions run(std::uint64_t samples = 1) const;
};

std::vector<Target> targets();

// The best instruction set of the CPU, which every other target is compared with.
Target best_cpu();

}  // namespace netrisk::testing
