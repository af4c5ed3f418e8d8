#include "host/io/grid.hpp"

#include <utility>

#include "host/base/messages.hpp"
#include "support/pages.hpp"

namespace netrisk {

std::string_view without_outer_blanks(std::string_view text) {
  constexpr std::string_view kBlanks[] = {" ",      "\t",     "\r",     "\n",     "\u00A0",
                                          "\u202F", "\u2009", "\u200B", "\u3000", "\uFEFF"};
  for (size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : kBlanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

void Grid::expect(double multiple) {
  const auto enlarge = [&](auto& array) {
    reserve_large(array, static_cast<size_t>(static_cast<double>(array.size()) * multiple));
  };
  enlarge(cells_);
  enlarge(row_starts_);
  enlarge(lines_);
}

void Grid::add_cell(std::string_view text, bool is_number) {
  cells_.push_back(
      {static_cast<std::uint32_t>(source_.size() + copies_.size()), static_cast<std::uint32_t>(text.size())});
  copies_.append(text);
  row_has_text_ |= !text.empty();
  if (kind_ == Kind::worksheet) numbers_.push_back(is_number);
}

void Grid::end_row(size_t line) {
  if (!std::exchange(row_has_text_, false)) {
    cells_.resize(row_starts_.back());
    if (kind_ == Kind::worksheet) numbers_.resize(row_starts_.back());
    return;
  }
  row_starts_.push_back(static_cast<std::uint32_t>(cells()));
  lines_.push_back(static_cast<std::uint32_t>(line));
}

std::vector<size_t> Grid::filled_columns(size_t row) const {
  std::vector<size_t> columns;
  for (size_t column = 0; column < width(row); ++column) {
    if (!cell(row, column).empty()) columns.push_back(column);
  }
  return columns;
}

std::string Grid::place(size_t row) const {
  return fmt::format("{}, {} {}", name_, kind_ == Kind::worksheet ? "row" : "line", lines_[row]);
}

std::string Grid::place(size_t row, size_t column, std::string_view header) const {
  std::string position = std::to_string(column + 1);
  if (kind_ == Kind::worksheet) {
    position.clear();
    for (size_t rest = column + 1; rest > 0; rest = (rest - 1) / 26)
      position.insert(0, 1, static_cast<char>('A' + (rest - 1) % 26));
  }
  return fmt::format("{}, column {}{}", place(row), position, header.empty() ? "" : " (" + in_quotes(header) + ")");
}

}  // namespace netrisk
