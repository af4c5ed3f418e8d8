#include "host/io/open_table.hpp"

#include <algorithm>
#include <limits>

#include "host/base/messages.hpp"
#include "host/io/bytes.hpp"
#include "host/io/delimited.hpp"
#include "host/io/numbers.hpp"
#include "host/io/workbook.hpp"

namespace netrisk {
namespace {

constexpr size_t kAllRows = std::numeric_limits<size_t>::max();

size_t named_sheet(const std::vector<std::string>& names, const std::string& wanted, const std::string& file) {
  for (size_t sheet = 0; sheet < names.size(); ++sheet) {
    if (std::ranges::equal(trimmed(names[sheet]), trimmed(wanted), {}, lower_case, lower_case)) return sheet;
  }
  for (size_t sheet = 0; sheet < names.size(); ++sheet) {
    if (wanted == std::to_string(sheet + 1)) return sheet;
  }
  reject("{} has no sheet {}. Its sheets are {}.", file, in_quotes(wanted), quoted_list(names, 30));
}

Grid open_workbook(std::string_view bytes, const ReadOptions& options, const FindObstacle& obstacle_in,
                   Provenance& source) {
  const Workbook workbook(bytes, source.name);
  const std::vector<std::string>& names = workbook.sheet_names();
  const auto obstacle_on = [&](size_t sheet) {
    const Grid head = workbook.read_sheet(sheet, kHeadRows + 2);
    return head.rows() == 0 ? std::string("it is empty.") : obstacle_in(head);
  };
  const auto open = [&](size_t sheet) {
    source.notes.push_back("workbook, sheet " + in_quotes(names[sheet]));
    return workbook.read_sheet(sheet, kAllRows);
  };
  if (!options.sheet.empty()) {
    const size_t sheet = named_sheet(names, options.sheet, source.name);
    if (obstacle_on(sheet).empty()) return open(sheet);
  }
  std::vector<std::string> fitting;
  std::string obstacles;
  for (size_t sheet = 0; sheet < names.size(); ++sheet) {
    const std::string obstacle = obstacle_on(sheet);
    if (obstacle.empty()) fitting.push_back(names[sheet]);
    if (sheet < 10)
      obstacles +=
          fmt::format("\n  Sheet {}: {}", in_quotes(names[sheet]), obstacle.empty() ? "has the table." : obstacle);
  }
  if (fitting.empty() || !options.sheet.empty()) {
    reject("{}: {} the whole table.{}{}", source.name,
           options.sheet.empty() ? "no sheet has" : "sheet " + in_quotes(options.sheet) + " does not have", obstacles,
           names.size() > 1 ? "\n  One sheet is read (--sheet). Columns that stand on different sheets must be brought "
                              "together on one first, with one row for each node and for one date."
                            : "");
  }
  if (fitting.size() > 1)
    reject("{}: the sheets {} all have such a table. Choose one with --sheet.", source.name, quoted_list(fitting, 30));
  return open(static_cast<size_t>(std::ranges::find(names, fitting[0]) - names.begin()));
}

// How much a split looks like a table: its numbers, and the cells of its first row.
size_t plausibility(const Grid& head) {
  size_t score = head.rows() > 0 ? head.filled_columns(0).size() : 0;
  for (size_t row = 0; row < head.rows(); ++row) {
    for (size_t column = 0; column < head.width(row) && head.width(row) > 1; ++column)
      score += looks_like_number(head.cell(row, column));
  }
  return score;
}

// Single spaces separate cells, empty ones too, only if the rows with numbers all split alike and not by padding.
bool splits_evenly(const Grid& head) {
  size_t width = 0;
  for (size_t row = 0; row < head.rows(); ++row) {
    const std::vector<size_t> filled = head.filled_columns(row);
    if (std::ranges::none_of(filled, [&](size_t column) { return looks_like_number(head.cell(row, column)); }))
      continue;
    const bool under_full_header = row > 0 && head.filled_columns(row - 1).size() == head.width(row);
    if (width == 0 && !under_full_header) return false;
    if (width != 0 && width != head.width(row)) return false;
    width = head.width(row);
  }
  return true;
}

Grid open_text(const std::shared_ptr<const std::string>& text, const ReadOptions& options,
               const FindObstacle& obstacle_in, Provenance& source) {
  if (trimmed(*text).empty()) reject("{} is empty. It should hold a table with a header row.", source.name);
  std::string best_message;
  size_t best_score = 0;
  for (const Dialect dialect : candidate_dialects(options.delimiter, *text)) {
    std::optional<Grid> head;
    try {
      head = split_text(text, dialect, source.name, kHeadRows + 2);
    } catch (const InputError& error) {
      // Quotes may pair up only under another delimiter; if none fits, this is the likeliest cause.
      if (dialect.delimiter == ' ' && !best_message.empty()) continue;
      best_message = error.what();
      best_score = kAllRows;
      continue;
    }
    if (dialect.delimiter == ' ' && dialect.run == 0 && !splits_evenly(*head)) continue;
    const std::string obstacle = head->rows() == 0 ? "it is empty." : obstacle_in(*head);
    if (obstacle.empty()) {
      source.notes.push_back(dialect.description());
      return split_text(text, dialect, source.name, kAllRows);
    }
    const size_t score = plausibility(*head) / (dialect.delimiter == ' ' ? 2 : 1);
    if (!best_message.empty() && score <= best_score) continue;
    best_message = fmt::format("{} (read as {}): {}", source.name, dialect.description(), obstacle);
    best_score = score;
  }
  throw InputError(best_message);
}

}  // namespace

Grid open_table(Input input, const ReadOptions& options, const FindObstacle& obstacle_in, Provenance& source) {
  std::string bytes = load_bytes(std::move(input), source);
  if (is_zip_archive(bytes)) return open_workbook(bytes, options, obstacle_in, source);
  const auto text = std::make_shared<const std::string>(decode_text(std::move(bytes), options.encoding, source));
  return open_text(text, options, obstacle_in, source);
}

}  // namespace netrisk
