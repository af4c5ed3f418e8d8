// The cells of a text table or of a worksheet, as trimmed UTF-8. Empty rows are not kept.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace netrisk {

using std::size_t;

// Removes spaces, tabs, no-break and zero-width spaces from both ends.
std::string_view trimmed(std::string_view text);

class Grid {
 public:
  // How the cells were separated.
  enum class Kind { worksheet, commas, other_delimiter, aligned };

  Grid(std::string name, Kind kind) : name_(std::move(name)), kind_(kind) {}

  void reserve(size_t bytes) { text_.reserve(bytes); }

  // `is_number`: a worksheet's numeric cell, whose text has a decimal point whatever the locale.
  void add_cell(std::string_view text, bool is_number = false) {
    text_.append(text);
    cell_ends_.push_back(static_cast<std::uint32_t>(text_.size()));
    if (kind_ == Kind::worksheet) numbers_.push_back(is_number);
  }

  void end_row(size_t line);

  const std::string& name() const { return name_; }
  Kind kind() const { return kind_; }
  size_t rows() const { return lines_.size(); }
  size_t cells() const { return cell_ends_.size() - 1; }
  size_t bytes() const { return text_.size(); }
  size_t width(size_t row) const { return row_starts_[row + 1] - row_starts_[row]; }
  size_t line(size_t row) const { return lines_[row]; }
  bool follows_empty_row(size_t row) const { return row > 0 && lines_[row] > lines_[row - 1] + 1; }

  // Empty beyond the row's end.
  std::string_view cell(size_t row, size_t column) const {
    if (column >= width(row)) return {};
    const size_t index = row_starts_[row] + column;
    return {text_.data() + cell_ends_[index], cell_ends_[index + 1] - cell_ends_[index]};
  }

  bool is_typed_number(size_t row, size_t column) const {
    return kind_ == Kind::worksheet && column < width(row) && numbers_[row_starts_[row] + column];
  }

  std::vector<size_t> filled_columns(size_t row) const;

  // "file, line 7" or "file, sheet 'S', row 7"; and the same with a column.
  std::string place(size_t row) const;
  std::string place(size_t row, size_t column, std::string_view header) const;

 private:
  std::string name_;
  Kind kind_;
  std::string text_;
  std::vector<std::uint32_t> cell_ends_{0};
  std::vector<std::uint32_t> row_starts_{0};
  std::vector<std::uint32_t> lines_;
  std::vector<bool> numbers_;
};

}  // namespace netrisk
