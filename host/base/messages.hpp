// Errors, and the words and numbers in what people read.
#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "netrisk/error.hpp"

namespace netrisk {

// A message writes an option as its flag. It leaves the library in the terms of C++, from which each front end
// rewords it.
template <class... Arguments>
[[noreturn]] void reject(fmt::format_string<Arguments...> message, Arguments&&... arguments) {
  throw InputError(worded_for(Caller::cpp, fmt::format(message, std::forward<Arguments>(arguments)...)));
}

template <class... Arguments>
void warn(std::vector<std::string>& warnings, fmt::format_string<Arguments...> message, Arguments&&... arguments) {
  warnings.push_back(worded_for(Caller::cpp, fmt::format(message, std::forward<Arguments>(arguments)...)));
}

std::vector<std::string> all_worded_for(Caller caller, std::vector<std::string> messages);

// The length of the longest prefix that is valid UTF-8.
std::size_t valid_utf8_length(std::string_view text);

bool is_ascii(std::string_view text);

// A user's text, shortened, with control characters and invalid bytes made visible.
std::string printable(std::string_view text, std::size_t longest = 80);
std::string in_quotes(std::string_view text);

// "'a', 'b', 'c' and 9 more".
std::string quoted_list(const std::vector<std::string>& texts, std::size_t shown = 5);

// The same without the quotes.
std::string shortened_list(const std::vector<std::string>& texts, std::size_t shown = 5);

std::string joined(const std::vector<std::string>& texts, std::string_view separator);

std::vector<std::string_view> split(std::string_view text, char separator);

// Of ASCII letters only, whatever the locale.
inline char lower_case(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }

// An id in lower case, without spaces, and with each accent in one Unicode form. Ids that then agree look alike.
std::string folded(std::string_view id);

// "1 node", "4,724 nodes".
std::string counted(std::uint64_t count, std::string_view noun);

// About `digits` significant digits, with thousands separators; "n/a" for NaN.
std::string readable(double value, int digits = 4);
std::string percent(double share, int digits = 3);
std::string byte_size(double bytes);

void append_all(std::vector<std::string>& list, const std::vector<std::string>& more);

}  // namespace netrisk
