// The program, for main(), the MPI program and the Python package to call.
#pragma once

#include <string>
#include <vector>

#include "netrisk/run.hpp"

namespace netrisk::cli {

struct Outcome {
  int exit_code;      // 0 done, 2 bad input or usage, 1 anything else
  std::string error;  // not yet printed, so that a cluster can print it once
  bool failed_alone;  // other ranks may still be waiting for this one
};

// `words` come after the program's name. Takes over SIGINT and SIGTERM. In a cluster only rank 0 prints and writes.
Outcome run_command(const std::vector<std::string>& words, Cluster* cluster = nullptr);

// The same for a single process; prints any error and returns the exit code.
int run_program(const std::vector<std::string>& words);

}  // namespace netrisk::cli
