#include "host/io/matrix.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "host/base/id_index.hpp"
#include "host/base/messages.hpp"
#include "host/base/node_table.hpp"
#include "host/io/body.hpp"
#include "host/io/open_table.hpp"
#include "host/io/totals.hpp"

namespace netrisk {
namespace {

// The search for labels in other columns is quadratic in the width, so it ends sooner than that for a header.
constexpr size_t kTitleRows = 20;

// The header's cells, other than the one above the labels.
std::vector<size_t> headed_columns(const Grid& grid, const MatrixLayout& layout) {
  std::vector<size_t> columns = grid.filled_columns(layout.header_row);
  std::erase_if(columns, [&](size_t column) {
    return layout.labels_first ? column + layout.shift <= layout.label_column : column == layout.label_column;
  });
  return columns;
}

std::set<std::string> folded_cells(const Grid& grid, size_t row, const std::vector<size_t>& columns) {
  std::set<std::string> cells;
  for (const size_t column : columns) cells.insert(folded(grid.cell(row, column)));
  return cells;
}

bool labels_match(const Grid& grid, const MatrixLayout& layout) {
  const std::vector<size_t> headed = headed_columns(grid, layout);
  const std::set<std::string> columns = folded_cells(grid, layout.header_row, headed);
  std::set<std::string_view> matched;
  size_t rows = 0;
  // Only the head of a file is looked at, so the same rows decide whatever its length.
  for (size_t row = layout.header_row + 1; row < std::min(grid.rows(), kHeadRows + 2); ++row) {
    const std::string_view label = grid.cell(row, layout.label_column);
    const bool has_column = columns.contains(folded(label));
    if (has_column) matched.insert(label);
    rows += has_column || grid.filled_columns(row).size() >= 2;
  }
  // Three columns are an edge list, unless they are exactly a matrix of two nodes.
  if (headed.size() + 1 - layout.shift <= 3)
    return layout.labels_first && matched.size() == headed.size() && rows == matched.size() && rows >= 2;
  return matched.size() >= 2 && 2 * matched.size() > rows;
}

// Labels that follow other columns are known by a name, in the first row, that the header has too.
std::optional<MatrixLayout> with_later_labels(const Grid& grid, size_t row) {
  for (const size_t column : grid.filled_columns(row + 1)) {
    const std::string_view text = grid.cell(row + 1, column);
    if (looks_like_number(text) || marks_missing(text)) continue;
    const std::string name = folded(text);
    const auto has_name = [&](size_t headed) { return headed != column && folded(grid.cell(row, headed)) == name; };
    const MatrixLayout layout{row, column, 0, false};
    if (std::ranges::any_of(grid.filled_columns(row), has_name) && labels_match(grid, layout)) return layout;
  }
  return std::nullopt;
}

// The label of a row for each label of a column: the same text, or else the only one that looks like it.
class RowLabels {
 public:
  RowLabels(const Grid& grid, const MatrixLayout& layout) {
    for (size_t row = layout.header_row + 1; row < grid.rows(); ++row) {
      const std::string_view label = unguarded(grid.cell(row, layout.label_column));
      by_key_[folded(label)].insert(label);
    }
  }

  std::optional<std::string_view> partner_of(std::string_view column_label) const {
    const auto found = by_key_.find(folded(column_label));
    if (found == by_key_.end()) return std::nullopt;
    return found->second.size() == 1 ? *found->second.begin() : column_label;
  }

 private:
  std::map<std::string, std::set<std::string_view>> by_key_;
};

// The cells as they stand, with blanks as zeros.
struct Cells {
  std::vector<std::string_view> row_labels;
  std::vector<std::string_view> column_labels;
  std::vector<Link> links;  // row and column numbers
};

// Drops a row or column that is named like a total and has no partner, or adds up.
std::vector<bool> total_lines(const Cells& cells, bool rows, const ReadOptions& options, Provenance& source) {
  const std::vector<std::string_view>& labels = rows ? cells.row_labels : cells.column_labels;
  std::vector<double> sums(labels.size());
  double all = 0;
  for (const Link& link : cells.links) {
    sums[rows ? link.source : link.target] += link.weight;
    all += link.weight;
  }
  std::vector<bool> dropped(labels.size());
  for (size_t k = 0; k < labels.size(); ++k) {
    const double gap = std::abs(all - 2 * sums[k]) / all;
    const TotalName name = total_name(labels[k]);
    const std::string what = fmt::format("{}: the {} {}", source.name, rows ? "row" : "column", in_quotes(labels[k]));
    // The totals' own corner cell may be blank, which unbalances the sums; so a clear name is enough.
    const bool adds_up = name == TotalName::yes || gap < (name == TotalName::perhaps ? 1e-2 : 1e-9);
    if (labels.size() > 2) dropped[k] = judge_total(name, adds_up, false, what, options.totals, source);
  }
  return dropped;
}

// The node of each line that is kept.
std::vector<std::uint32_t> number_lines(const std::vector<std::string_view>& labels, const std::vector<bool>& dropped,
                                        const char* kind, IdIndex& index, const Provenance& source) {
  std::vector<std::uint32_t> nodes(labels.size(), IdIndex::kAbsent);
  IdIndex own;
  for (size_t k = 0; k < labels.size(); ++k) {
    if (dropped[k]) continue;
    const size_t before = own.size();
    if (own.insert(labels[k]) < before)
      reject("{}: the {} label {} is repeated.", source.name, kind, in_quotes(labels[k]));
    nodes[k] = index.insert(labels[k]);
  }
  for (const std::string& id : index.ids()) {
    if (!own.find(id)) reject("{}: the matrix is not square: there is no {} for {}.", source.name, kind, in_quotes(id));
  }
  return nodes;
}

}  // namespace

std::optional<MatrixLayout> find_matrix(const Grid& grid) {
  for (size_t row = 0; row + 2 < grid.rows() && row < kHeadRows; ++row) {
    if (grid.filled_columns(row).size() < 2) continue;
    const size_t label_column = std::min(grid.filled_columns(row + 1)[0], grid.filled_columns(row + 2)[0]);
    const size_t shift = grid.kind() != Grid::Kind::worksheet && !grid.cell(row, label_column).empty() &&
                         grid.filled_columns(row).back() + 1 == grid.filled_columns(row + 1).back();
    if (labels_match(grid, {row, label_column, shift})) return MatrixLayout{row, label_column, shift};
  }
  for (size_t row = 0; row + 2 < grid.rows() && row < kTitleRows; ++row) {
    if (const std::optional<MatrixLayout> layout = with_later_labels(grid, row)) return layout;
  }
  return std::nullopt;
}

void read_matrix(const Grid& grid, const MatrixLayout& layout, const ReadOptions& options, Network& network) {
  Provenance& source = network.source;
  source.notes.emplace_back(options.transpose ? "a matrix whose rows borrow"
                                              : "a matrix whose rows lend (--transpose if they borrow)");
  Header header{layout.header_row,
                layout.header_row + 1,
                std::max(grid.width(layout.header_row) + layout.shift, layout.label_column + 1),
                {},
                {{{layout.label_column}}},
                "",
                0};
  header.labels.resize(header.width);
  std::vector<Field> fields = {{"label", true, false, ""}};
  Cells cells;
  const RowLabels row_labels(grid, layout);
  std::vector<std::string> unused;
  size_t respelled = 0;
  for (const size_t headed : headed_columns(grid, layout)) {
    const size_t column = headed + layout.shift;
    const std::string_view label = unguarded(grid.cell(layout.header_row, headed));
    const std::optional<std::string_view> partner = row_labels.partner_of(label);
    if (!partner && holds_only_words(grid, header.next_row, column)) {
      unused.emplace_back(label);
      continue;
    }
    cells.column_labels.push_back(partner.value_or(label));
    respelled += cells.column_labels.back() != label;
    header.labels[column] = label;
    header.fields.push_back({{column}});
    fields.push_back({"an amount", true, true, ""});
  }
  if (!unused.empty()) source.notes.push_back("not used: " + quoted_list(unused, 8));
  if (respelled > 0)
    source.notes.push_back(counted(respelled, "column") + " matched to rows apart from case and spacing");
  Body body(grid, header, fields, options, source);
  size_t blanks = 0;
  for (const size_t row : body.rows()) {
    cells.row_labels.push_back(body.id(row, 0));
    for (std::uint32_t k = 0; k < cells.column_labels.size(); ++k) {
      const size_t column = header.column_of(k + 1);
      if (column >= grid.width(row) && grid.kind() != Grid::Kind::worksheet &&
          total_name(cells.row_labels.back()) == TotalName::no) {
        reject("{}: the row ends before the column of {}.", grid.place(row), in_quotes(cells.column_labels[k]));
      }
      const std::string_view text = grid.cell(row, column);
      if (text == "0") continue;
      const bool diagonal = cells.column_labels[k] == cells.row_labels.back();
      blanks += text.empty() && !diagonal;
      if (text.empty() || (diagonal && !looks_like_number(text))) continue;
      const double weight = body.amount(row, k + 1);
      if (std::isnan(weight)) continue;
      if (const char* fault = amount_fault(weight, false))
        reject("{}: {} {}.", body.numbers().place(row, column), weight, fault);
      if (weight > 0) cells.links.push_back({static_cast<std::uint32_t>(cells.row_labels.size() - 1), k, weight});
    }
  }
  body.report_missing();
  if (blanks > 0) source.notes.push_back(counted(blanks, "blank cell") + " read as no link");

  IdIndex index;
  const std::vector<bool> dropped_rows = total_lines(cells, true, options, source);
  const std::vector<std::uint32_t> rows = number_lines(cells.row_labels, dropped_rows, "row", index, source);
  const std::vector<std::uint32_t> columns =
      number_lines(cells.column_labels, total_lines(cells, false, options, source), "column", index, source);
  number_lines(cells.row_labels, dropped_rows, "row", index, source);
  network.ids = index.ids();
  for (const Link& cell : cells.links) {
    const Link link{rows[cell.source], columns[cell.target], cell.weight};
    if (link.source != IdIndex::kAbsent && link.target != IdIndex::kAbsent) network.links.push_back(link);
  }
}

}  // namespace netrisk
