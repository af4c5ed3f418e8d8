#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

namespace netrisk {

/// Who reads a message, and so how it names an option: FitOptions::links, --links or links.
enum class Caller { cpp, command_line, python };

/// One of the library's messages, with its options named for `caller`. Quoted text is left alone.
std::string worded_for(Caller caller, std::string_view message);

/// Bad input or options. The message names the place, the cause and what to do.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// A job was stopped before it had finished anything.
class Interrupted : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace netrisk
