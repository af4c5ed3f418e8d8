#include "host/io/csv.hpp"

#include <charconv>
#include <cmath>

#include "host/io/grid.hpp"
#include "kernels/common/pages.hpp"

namespace netrisk {
namespace {

void append_text(std::string& out, std::string_view text) {
  const bool quoted =
      text.find_first_of(",;|\t\"\r\n") != std::string_view::npos || trimmed(text).size() != text.size();
  if (quoted) out += '"';
  if (needs_guard(text)) out += '\'';
  for (const char c : text) out.append(c == '"' ? 2 : 1, c);
  if (quoted) out += '"';
}

}  // namespace

bool needs_guard(std::string_view text) {
  const size_t first = text.find_first_not_of("' ");
  return first != std::string_view::npos && std::string_view("=+-@\t\r").find(text[first]) != std::string_view::npos;
}

void append_number(std::string& out, double value) {
  char digits[32];
  const bool whole = std::abs(value) < 1e15 && value == std::floor(value);
  out.append(digits, whole ? std::to_chars(digits, std::end(digits), static_cast<long long>(value)).ptr
                           : std::to_chars(digits, std::end(digits), value).ptr);
}

std::size_t row_count(const Table& table) {
  return table.columns.empty() ? 0 : std::visit([](const auto& cells) { return cells.size(); }, table.columns[0].cells);
}

std::string to_csv(const Table& table) {
  std::string out;
  const auto end_cell = [&](const Column& column) { out += &column == &table.columns.back() ? '\n' : ','; };
  for (const Column& column : table.columns) {
    append_text(out, column.name);
    end_cell(column);
  }
  for (size_t row = 0, rows = row_count(table); row < rows; ++row) {
    for (const Column& column : table.columns) {
      if (const auto* numbers = std::get_if<std::vector<double>>(&column.cells)) {
        if (!std::isnan((*numbers)[row])) append_number(out, (*numbers)[row]);
      } else {
        append_text(out, std::get<std::vector<std::string>>(column.cells)[row]);
      }
      end_cell(column);
    }
  }
  return out;
}

std::string to_csv(const NodeTable& nodes) {
  Table table{"", {{"id", nodes.ids}}};
  const auto add = [&](const char* name, const std::vector<double>& values) {
    if (!values.empty()) table.columns.push_back({name, values});
  };
  add("out_strength", nodes.out_strength);
  add("in_strength", nodes.in_strength);
  add("out_degree", nodes.out_degree);
  add("in_degree", nodes.in_degree);
  add("degree", nodes.degree);
  add("equity", nodes.equity);
  add("value", nodes.value);
  add("total_assets", nodes.total_assets);
  return to_csv(table);
}

std::string to_csv(const Network& network) {
  std::vector<std::string> cells(network.ids.size());
  for (size_t node = 0; node < cells.size(); ++node) {
    append_text(cells[node], network.ids[node]);
    cells[node] += ',';
  }
  std::string out = "source,target,weight\n";
  constexpr size_t kNumberBytes = 20;
  kernels::reserve_large(
      out, network.links.size() * (kNumberBytes + (cells.empty() ? 0 : 2 * std::min<size_t>(cells.back().size(), 64))));
  for (const Link& link : network.links) {
    out.append(cells.at(link.source)).append(cells.at(link.target));
    append_number(out, link.weight);
    out += '\n';
  }
  return out;
}

}  // namespace netrisk
