#include "host/io/workbook.hpp"

#include <charconv>
#include <map>

#include "host/base/messages.hpp"

namespace netrisk {
namespace {

constexpr size_t kMaxColumns = 16384;
constexpr size_t kMaxCells = 50'000'000;
constexpr size_t kMaxSheets = 1000;

size_t whole_number(std::string_view text, size_t otherwise) {
  size_t number = 0;
  return std::from_chars(text.data(), text.data() + text.size(), number).ec == std::errc() ? number : otherwise;
}

// From "AB12", counted from 0; kMaxColumns or more if it is out of range.
size_t column_of(std::string_view reference) {
  size_t column = 0;
  for (const char c : reference.substr(0, 4)) {
    if (c < 'A' || c > 'Z') break;
    column = column * 26 + static_cast<size_t>(c - 'A' + 1);
  }
  return column - 1;
}

bool is_date_format(std::string_view code) {
  char closing = '\0';
  for (size_t k = 0; k < code.size(); ++k) {
    const char c = code[k];
    if (closing != '\0') {
      closing = c == closing ? '\0' : closing;
    } else if (c == '"' || c == '[') {
      closing = c == '[' ? ']' : '"';
    } else if (c == '\\' || c == '_' || c == '*') {
      ++k;
    } else if (c == '0' || c == '#') {
      return false;
    } else if (std::string_view("dDyY").find(c) != std::string_view::npos) {
      return true;
    }
  }
  return false;
}

}  // namespace

Workbook::Workbook(std::string_view bytes, const std::string& name) : name_(name), archive_(bytes, name) {
  if (!archive_.has("xl/workbook.xml")) {
    reject("{} is a zip archive but not an .xlsx workbook. Unpack it, or save the table as .xlsx or CSV.", name_);
  }
  read_sheet_list();
  if (sheet_names_.empty()) reject("{} has no worksheet.", name_);
  if (sheet_names_.size() > kMaxSheets) reject("{} has more than {} sheets.", name_, kMaxSheets);
}

void Workbook::read_sheet_list() {
  std::map<std::string, std::string, std::less<>> sheets;
  std::map<std::string, std::string> parts_by_type;
  archive_.parse("xl/_rels/workbook.xml.rels", {[&](const XmlElement& element) {
                   const std::string target(element.attribute("Target"));
                   const std::string part = target.starts_with('/') ? target.substr(1) : "xl/" + target;
                   const std::string_view type = element.attribute("Type");
                   parts_by_type[std::string(type.substr(type.rfind('/') + 1))] = part;
                   if (type.ends_with("/worksheet")) sheets.emplace(element.attribute("Id"), part);
                 }});
  archive_.parse("xl/workbook.xml", {[&](const XmlElement& element) {
                   const auto found = sheets.find(element.attribute("id"));
                   if (element.name != "sheet" || found == sheets.end()) return;
                   sheet_names_.emplace_back(element.attribute("name"));
                   sheet_parts_.push_back(found->second);
                   sheets.erase(found);
                 }});
  if (parts_by_type.contains("sharedStrings")) read_shared_strings(parts_by_type["sharedStrings"]);
  if (parts_by_type.contains("styles")) read_styles(parts_by_type["styles"]);
}

void Workbook::read_shared_strings(const std::string& part) {
  bool in_phonetic_guide = false;
  archive_.parse(part, {[&](const XmlElement& element) {
                          if (element.name == "si") shared_strings_.emplace_back();
                          in_phonetic_guide |= element.name == "rPh";
                        },
                        [&](std::string_view name, const std::string& text) {
                          if (name == "t" && !in_phonetic_guide && !shared_strings_.empty())
                            shared_strings_.back() += text;
                          in_phonetic_guide &= name != "rPh";
                        }});
}

void Workbook::read_styles(const std::string& part) {
  std::map<size_t, Style> formats;
  for (size_t built_in = 14; built_in <= 22; ++built_in) formats[built_in].date = true;
  bool in_cell_styles = false;
  archive_.parse(part, {[&](const XmlElement& element) {
                          const size_t format = whole_number(element.attribute("numFmtId"), 0);
                          const std::string_view code = element.attribute("formatCode");
                          const bool padded = code.size() < 32 && code.find_first_not_of('0') == std::string_view::npos;
                          if (element.name == "numFmt")
                            formats.try_emplace(format, Style{padded ? code.size() : 0, is_date_format(code)});
                          if (element.name == "xf" && in_cell_styles) styles_.push_back(formats[format]);
                          in_cell_styles |= element.name == "cellXfs";
                        },
                        [&](std::string_view name, const std::string&) { in_cell_styles &= name != "cellXfs"; }});
}

void Workbook::add_cell(const Cell& cell, Grid& grid) const {
  const Style style = cell.style < styles_.size() ? styles_[cell.style] : Style();
  if (cell.type == "s" && !cell.value.empty()) {
    const size_t index = whole_number(cell.value, shared_strings_.size());
    if (index >= shared_strings_.size())
      reject("{} is a damaged workbook: a cell refers to a text that it lacks.", name_);
    grid.add_cell(trimmed(shared_strings_[index]));
  } else if (cell.value.empty()) {
    grid.add_cell(cell.formula && cell.type != "str" ? "(a formula that was never calculated)" : "");
  } else if (cell.type == "b") {
    grid.add_cell(cell.value == "0" ? "FALSE" : "TRUE");
  } else if (!cell.type.empty() && cell.type != "n") {
    grid.add_cell(trimmed(cell.value));
  } else if (style.date) {
    // A spreadsheet that took 1.5 for the first of May must not pass its day number off as an amount.
    grid.add_cell("(date " + cell.value + ")");
  } else {
    const bool digits = cell.value.find_first_not_of("0123456789") == std::string::npos;
    const size_t zeros =
        digits && style.padded_digits > cell.value.size() ? style.padded_digits - cell.value.size() : 0;
    grid.add_cell(std::string(zeros, '0') + cell.value, true);
  }
}

Grid Workbook::read_sheet(size_t sheet, size_t enough_rows) const {
  Grid grid(fmt::format("{}, sheet {}", name_, in_quotes(sheet_names_[sheet])), Grid::Kind::worksheet);
  size_t row = 0;
  size_t added = 0;  // cells of this row that are in the grid
  size_t next_column = 0;
  size_t column = 0;
  Cell cell;
  bool in_phonetic_guide = false;
  const auto open = [&](const XmlElement& element) {
    if (element.name == "row") row = whole_number(element.attribute("r"), row + 1);
    cell.formula |= element.name == "f";
    in_phonetic_guide |= element.name == "rPh";
    if (element.name != "c") return;
    column = element.attribute("r").empty() ? next_column : column_of(element.attribute("r"));
    if (column >= kMaxColumns || column < next_column) {
      reject("{} is damaged: row {} has a cell at {}.", grid.name(), row, in_quotes(element.attribute("r")));
    }
    next_column = column + 1;
    cell = {std::string(element.attribute("t")), whole_number(element.attribute("s"), 0), "", false};
  };
  const auto close = [&](std::string_view name, const std::string& text) {
    if (name == "v" || (name == "t" && !in_phonetic_guide)) cell.value += text;
    in_phonetic_guide &= name != "rPh";
    if (name == "c" && (cell.formula || !cell.value.empty())) {
      for (; added < column; ++added) grid.add_cell("");
      add_cell(cell, grid);
      ++added;
      if (grid.cells() > kMaxCells || grid.copied_bytes() > kMaxUnpackedBytes) {
        reject("{} holds more than the limit of {} cells or {}. Save it as CSV.", grid.name(), readable(kMaxCells),
               byte_size(kMaxUnpackedBytes));
      }
    }
    if (name != "row") return;
    grid.end_row(row);
    added = next_column = 0;
  };
  archive_.parse(sheet_parts_[sheet], {open, close, [&] { return grid.rows() >= enough_rows; }});
  return grid;
}

}  // namespace netrisk
