#pragma once

#include <stdexcept>

namespace netrisk {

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
