// The command line, parsed into the library's options.
#pragma once

#include "host/base/options.hpp"

namespace netrisk::cli {

struct Arguments {
  std::string command;
  std::string command_line;         // quoted for a shell
  std::vector<std::string> inputs;  // only node tables can be several
  Settings settings;
  std::string help;  // if not empty, print it and do nothing else
};

// `words` come after the program's name. Throws InputError.
Arguments parse_arguments(const std::vector<std::string>& words);

}  // namespace netrisk::cli
