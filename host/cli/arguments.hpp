// The command line, parsed into the library's options.
#pragma once

#include "netrisk/netrisk.hpp"

namespace netrisk::cli {

struct Arguments {
  std::string command;
  std::string command_line;  // quoted for a shell
  std::string input;
  std::string nodes;    // --nodes
  std::string network;  // --network
  std::string shock = "each";
  std::string out;
  bool json = false;
  bool quiet = false;
  std::uint64_t first = 0;
  std::size_t banks = 150;
  double mean_degree = 12;
  ReadOptions read;
  FitOptions fit;
  RunOptions run;
  MeasureOptions measure;
  StressOptions stress;
  ValidateOptions validate;
  std::string help;  // if not empty, print it and do nothing else
};

// `words` come after the program's name. Throws InputError.
Arguments parse_arguments(const std::vector<std::string>& words);

}  // namespace netrisk::cli
