// The CUDA back end, as the host sees it. No CUDA header is needed here: a build links the real back end,
// the emulated one of the tests, or absent.cpp.
#pragma once

#include "kernels/common/backend.hpp"

namespace netrisk::kernels::cuda {

struct DeviceSurvey {
  std::vector<int> usable;
  std::string obstacle;  // why the others, or all, are not
};

// It opens a context on none of them.
DeviceSurvey survey_devices();

// Why cuSPARSE cannot be loaded, or "".
std::string cusparse_absence();

struct Choices {
  // `reproducible` takes cuSPARSE where it repeats its results, and otherwise the kernel with a fixed order.
  enum class Product { reproducible, cusparse, fixed_order };

  Product product = Product::reproducible;
  bool bit_matrices = true;  // false makes lists of links even for small dense networks, to compare the two
};

// `host_threads` prepare parameter sets. A device that cannot be opened is left out if `may_leave_out`, and named in
// hardware(). Throws std::runtime_error if none is left.
std::unique_ptr<Backend> make_backend(const std::vector<int>& devices, unsigned host_threads, Choices choices = {},
                                      bool may_leave_out = false);

}  // namespace netrisk::kernels::cuda
