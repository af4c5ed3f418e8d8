// The CUDA back end, as the host sees it. No CUDA header is needed here: a build links the real back end,
// the emulated one of the tests, or absent.cpp.
#pragma once

#include "kernels/common/backend.hpp"

namespace netrisk::kernels::cuda {

struct DeviceSurvey {
  std::vector<int> usable;
  std::string obstacle;  // why the others, or all, are not
};

DeviceSurvey survey_devices();

// `host_threads` prepare parameter sets.
std::unique_ptr<Backend> make_backend(const std::vector<int>& devices, unsigned host_threads);

}  // namespace netrisk::kernels::cuda
