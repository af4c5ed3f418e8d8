// Tables as CSV, and files that appear whole.
#pragma once

#include <filesystem>
#include <string_view>
#include <variant>

#include "netrisk/data.hpp"

namespace netrisk {

struct Column {
  std::string name;
  std::variant<std::vector<std::string>, std::vector<double>> cells;
};

struct Table {
  std::string name;
  std::vector<Column> columns;
};

/// In the form that read_nodes() and read_network() take.
std::string to_csv(const NodeTable& nodes);
std::string to_csv(const Network& network);
std::string to_csv(const GroupTotals& totals);

/// The file appears whole or not at all.
void write_file(const std::filesystem::path& path, std::string_view content);

}  // namespace netrisk
