// The table of options refers to these names, which live with the models and kernels. No reader uses them.
#include "netrisk/names.hpp"

namespace netrisk {

template <>
std::span<const std::string_view> names_of<ModelKind>() {
  return {};
}

template <>
std::span<const std::string_view> names_of<Metric>() {
  return {};
}

template <>
std::span<const std::string_view> names_of<Contagion>() {
  return {};
}

}  // namespace netrisk
