// Stands where the CUDA back end would, in a build without the toolkit.
#include <stdexcept>

#include "kernels/cuda/backend.hpp"

namespace netrisk::kernels::cuda {

DeviceSurvey survey_devices() { return {{}, "this netrisk was built without the CUDA toolkit"}; }

std::unique_ptr<Backend> make_backend(const std::vector<int>&, unsigned) {
  throw std::logic_error(survey_devices().obstacle);
}

}  // namespace netrisk::kernels::cuda
