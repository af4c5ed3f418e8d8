// The directory of a run's results, in which no input may be lost.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace netrisk {

// directory / file. Throws InputError if that is one of `inputs`.
std::filesystem::path result_path(const std::filesystem::path& directory, const std::string& file,
                                  const std::vector<std::string>& inputs);

}  // namespace netrisk
