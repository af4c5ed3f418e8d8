// Tables with a row for each value of an enumeration. One that is short, or out of order, does not compile.
#pragma once

#include <algorithm>
#include <array>
#include <string_view>

namespace netrisk {

// GCC and Clang print a value that has no name as a cast, in brackets.
template <auto kValue>
consteval bool has_name() {
  const std::string_view signature = __PRETTY_FUNCTION__;
  const std::string_view value = signature.substr(signature.rfind("= "));
  return value[2] != '(' && (value[2] < '0' || value[2] > '9');
}

// Of an enumeration whose values count from 0.
template <class Enum, std::size_t kFrom = 0>
consteval std::size_t value_count() {
  if constexpr (has_name<static_cast<Enum>(kFrom)>()) {
    return value_count<Enum, kFrom + 1>();
  } else {
    return kFrom;
  }
}

// A row's `key` is its value, and its `name` is the word for that.
template <class Row, std::size_t kRows>
consteval bool is_complete(const Row (&rows)[kRows]) {
  for (std::size_t k = 0; k < kRows; ++k) {
    if (static_cast<std::size_t>(rows[k].key) != k) return false;
  }
  return kRows == value_count<decltype(Row::key)>();
}

template <class Row, std::size_t kRows>
constexpr std::array<std::string_view, kRows> names_in(const Row (&rows)[kRows]) {
  std::array<std::string_view, kRows> names;
  std::ranges::transform(rows, names.begin(), &Row::name);
  return names;
}

}  // namespace netrisk

// Checks the array `kTable`, and defines names_of<Enum>() from it.
#define NETRISK_NAMED_BY(Enum, kTable)                                                     \
  static_assert(is_complete(kTable), #kTable " needs a row for each " #Enum ", in order"); \
  template <>                                                                              \
  std::span<const std::string_view> names_of<Enum>() {                                     \
    static constexpr auto kNames = names_in(kTable);                                       \
    return kNames;                                                                         \
  }
