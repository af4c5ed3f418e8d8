#include "host/report/result_directory.hpp"

#include <unistd.h>

#include <cerrno>

#include "host/base/messages.hpp"
#include "host/io/staged_files.hpp"
#include "netrisk/report.hpp"

namespace netrisk {

std::filesystem::path result_path(const std::filesystem::path& directory, const std::string& file,
                                  const std::vector<std::string>& inputs) {
  std::filesystem::path path = directory / file;
  for (const std::string& input : inputs) {
    std::error_code absent;
    if (!std::filesystem::equivalent(input, path, absent)) continue;
    reject("Writing to {} would replace the input {} with results. Choose another directory.",
           printable(directory.string(), 4096), printable(input, 4096));
  }
  return path;
}

void prepare_directory(const std::filesystem::path& directory, const std::vector<std::string>& inputs) {
  // This list only brings the refusal forward: every file is checked again when it is written.
  for (const char* table : {"nodes", "metrics", "samples", "curves", "scenarios", "errors", "comparison", "node_checks",
                            "scores", "files", "cases"})
    result_path(directory, fmt::format("{}.csv", table), inputs);
  std::error_code error;
  std::filesystem::create_directories(directory, error);
  if (error == std::errc::no_space_on_device) fail_to_write(directory, ENOSPC);
  if (!error && access(directory.c_str(), W_OK | X_OK) != 0) error.assign(errno, std::generic_category());
  if (error)
    reject("{} cannot be used as a directory for results: {}.", printable(directory.string(), 4096), error.message());
}

}  // namespace netrisk
