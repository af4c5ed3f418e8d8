// The words for each choice, as the command line, Python and JSON spell them.
#pragma once

#include <span>
#include <string_view>

#include "netrisk/analyze.hpp"
#include "netrisk/read.hpp"
#include "netrisk/stress.hpp"

namespace netrisk {

/// In the order of the enumeration. Defined for every enumeration of the interface.
template <class Choice>
std::span<const std::string_view> names_of();

template <>
std::span<const std::string_view> names_of<ModelKind>();
template <>
std::span<const std::string_view> names_of<Metric>();
template <>
std::span<const std::string_view> names_of<Contagion>();

template <class Choice>
std::string name_of(Choice choice) {
  return std::string(names_of<Choice>()[static_cast<std::size_t>(choice)]);
}

/// Throws an InputError that names `option` and lists the names.
std::size_t position_of_name(std::span<const std::string_view> names, std::string_view name, std::string_view option);

template <class Choice>
Choice parse_choice(std::string_view name, std::string_view option) {
  return static_cast<Choice>(position_of_name(names_of<Choice>(), name, option));
}

/// "512M", "2GiB", "1.5g" or a number of bytes; the multiples are binary.
std::uint64_t parse_memory(std::string_view text);

}  // namespace netrisk
