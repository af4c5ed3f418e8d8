#if __has_include(<catch2/catch_session.hpp>)
#include <catch2/catch_session.hpp>
#else
#define CATCH_CONFIG_RUNNER
#endif

#include <cstdlib>
#include <filesystem>
#include <iostream>

#include "tests/support/catch.hpp"

namespace netrisk::testing {
namespace {

bool skipped = false;

}  // namespace

void skip(const std::string& reason) {
  std::cout << "SKIPPED: " << reason << '\n';
  skipped = true;
}

std::string data_file(const std::string& name) {
  const char* directory = std::getenv("NETRISK_DATA");
  if (directory != nullptr && std::filesystem::exists(std::filesystem::path(directory) / name))
    return std::filesystem::path(directory) / name;
  skip("NETRISK_DATA does not lead to " + name);
  return "";
}

}  // namespace netrisk::testing

int main(int argc, char** argv) {
  constexpr int kSkipCode = 77;
  if (Catch::Session().run(argc, argv) != 0) return 1;
  return netrisk::testing::skipped ? kSkipCode : 0;
}
