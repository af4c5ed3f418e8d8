#include "host/io/header.hpp"

#include <algorithm>
#include <set>

#include "host/base/messages.hpp"
#include "host/io/numbers.hpp"
#include "host/io/open_table.hpp"

namespace netrisk {
namespace {

// "Capital (EUR m)" is "Capital" and "(EUR m)".
std::pair<std::string_view, std::string_view> name_and_unit(std::string_view label) {
  const size_t open = label.find_first_of("([");
  if (open == std::string_view::npos || open == 0) return {label, {}};
  return {label.substr(0, open), label.substr(open)};
}

// The names that one row, or two together, give to each column.
class Candidate {
 public:
  Candidate(const Grid& grid, size_t row, size_t rows) {
    header_.row = row;
    header_.next_row = row + rows;
    header_.width = std::max(grid.width(row), grid.width(row + rows - 1));
    std::string_view group;  // a merged cell has its text in its first column only
    for (size_t column = 0; column < header_.width; ++column) {
      const std::string upper(trimmed(grid.cell(row, column)));
      const std::string lower(rows == 2 ? trimmed(grid.cell(row + 1, column)) : "");
      if (!upper.empty()) group = grid.cell(row, column);
      header_.labels.push_back(upper.empty() || lower.empty() ? upper + lower : fmt::format("{} {}", upper, lower));
      names_.emplace_back();
      add_name(normalised(upper));
      add_name(normalised(name_and_unit(upper).first));
      if (lower.empty()) continue;
      const std::string bare = normalised(name_and_unit(lower).first);
      add_name(normalised(lower));
      add_name(bare);
      add_name(normalised(group.substr(0, 200)) + bare);
    }
  }

  Header match(std::span<const Field> fields, const ReadOptions& options) {
    header_.fields.resize(fields.size());
    std::vector<std::string> lacking;
    // Columns that the user maps are taken first, and no synonym claims them again.
    for (const bool mapped : {true, false}) {
      for (size_t k = 0; k < fields.size(); ++k) {
        const auto given = options.columns.find(std::string(fields[k].name));
        if (mapped != (given != options.columns.end())) continue;
        header_.fields[k] = mapped ? resolve(given->second, fields[k]) : by_synonym(fields[k]);
        if (!header_.fields[k].empty()) {
          header_.found += fields[k].required || mapped;
        } else if (mapped) {
          lacking.push_back(fmt::format("{} (for {})", in_quotes(unknown_name_), fields[k].name));
        } else if (fields[k].name == "id" && header_.width > 1 && header_.labels[0].empty() && first_column_filled_) {
          header_.fields[k] = {{0}};
        } else if (fields[k].required) {
          lacking.emplace_back(fields[k].name);
          if (example_.empty()) example_ = fields[k].name;
        }
      }
    }
    if (!lacking.empty()) header_.obstacle = "there is no column " + joined(lacking, ", ") + ".";
    return std::move(header_);
  }

  // pandas and R leave the corner above the row names empty.
  void allow_unnamed_ids(bool first_column_filled) { first_column_filled_ = first_column_filled; }
  const std::string& first_lacking_field() const { return example_; }

 private:
  void add_name(std::string name) {
    if (!name.empty() && std::ranges::count(names_.back(), name) == 0) names_.back().push_back(std::move(name));
  }

  std::vector<size_t> columns_named(std::string_view name) const {
    std::vector<size_t> columns;
    for (size_t column = 0; column < names_.size(); ++column) {
      if (std::ranges::find(names_[column], name) != names_[column].end()) columns.push_back(column);
    }
    return columns;
  }

  void note_ambiguity(const Field& field, const std::vector<size_t>& columns) {
    header_.obstacle = fmt::format(
        "columns {} ({}) and {} ({}) could both be {}. Choose with --column {}=NAME, or by number, as in {}=#{}.",
        columns[0] + 1, in_quotes(header_.labels[columns[0]]), columns[1] + 1, in_quotes(header_.labels[columns[1]]),
        field.name, field.name, field.name, columns[0] + 1);
  }

  std::optional<size_t> column_called(std::string_view name, const Field& field) {
    name = trimmed(name);
    std::vector<size_t> columns;
    for (size_t column = 0; column < header_.width; ++column) {
      const bool by_number = name.starts_with('#') && name.substr(1) == std::to_string(column + 1);
      if (by_number || (!name.empty() && header_.labels[column] == name)) columns.push_back(column);
    }
    if (columns.empty()) columns = columns_named(normalised(name));
    if (columns.empty()) unknown_name_ = name;
    if (columns.empty()) return std::nullopt;
    if (columns.size() > 1) note_ambiguity(field, columns);
    taken_.insert(columns[0]);
    return columns[0];
  }

  Terms resolve(std::string_view expression, const Field& field) {
    const bool is_a_label = std::ranges::find(header_.labels, trimmed(expression)) != header_.labels.end();
    const bool whole = is_a_label || !field.numeric;
    Terms terms;
    for (const std::string_view term : split(expression, whole ? '\0' : '+')) {
      terms.emplace_back();
      for (const std::string_view name : split(term, whole ? '\0' : '|')) {
        const std::optional<size_t> column = column_called(name, field);
        if (!column) return {};
        terms.back().push_back(*column);
      }
    }
    return terms;
  }

  // A field's own name beats its synonyms. Among those, amounts must not be chosen by luck.
  Terms by_synonym(const Field& field) {
    std::vector<std::pair<size_t, size_t>> matches;  // rank and column
    for (size_t column = 0; column < names_.size(); ++column) {
      for (const std::string& name : names_[column]) {
        const std::optional<size_t> rank = synonym_rank(field, name);
        if (rank && !taken_.contains(column)) matches.emplace_back(*rank, column);
      }
    }
    if (matches.empty()) return {};
    std::ranges::sort(matches);
    const bool best_only = matches[0].first == 0 || !field.numeric;
    std::vector<size_t> columns;
    for (const auto& [rank, column] : matches) {
      if (columns.size() == 2 || (best_only && rank != matches[0].first)) break;
      if (columns.empty() || columns[0] != column) columns.push_back(column);
    }
    if (columns.size() > 1) note_ambiguity(field, columns);
    return {{columns[0]}};
  }

  Header header_;
  std::vector<std::vector<std::string>> names_;
  std::set<size_t> taken_;
  std::string unknown_name_;
  std::string example_;
  bool first_column_filled_ = false;
};

bool row_has_number(const Grid& grid, size_t row) {
  for (size_t column = 0; column < grid.width(row); ++column) {
    if (looks_like_number(grid.cell(row, column))) return true;
  }
  return false;
}

void check_mapped_fields(const ReadOptions& options) {
  if (options.columns.empty()) return;
  std::vector<std::string> known;
  for (const auto& fields : {node_fields(true), edge_fields(), group_total_fields()}) {
    for (const Field& field : fields) append_all(known, {std::string(field.name)});
  }
  for (const auto& [field, expression] : options.columns) {
    if (std::ranges::count(known, field) == 0)
      reject("--column {}: there is no such field. Use one of: {}.", in_quotes(field), joined(known, ", "));
  }
}

}  // namespace

Header find_header(const Grid& grid, std::span<const Field> fields, const ReadOptions& options) {
  check_mapped_fields(options);
  const auto needed = static_cast<size_t>(std::ranges::count_if(
      fields, [&](const Field& field) { return field.required || options.columns.contains(std::string(field.name)); }));
  Header nearest;
  std::string example;
  const size_t searched = std::min(grid.rows(), kHeadRows);
  std::vector<bool> has_number(searched + 1);
  for (size_t row = 0; row <= searched && row < grid.rows(); ++row) has_number[row] = row_has_number(grid, row);
  const auto rank = [&](const Header& header) {
    const bool above_data = !has_number[header.row] && has_number[header.next_row];
    return std::pair(header.found, above_data && grid.filled_columns(header.row).size() > 1);
  };
  for (const size_t rows : {1, 2}) {
    for (size_t row = 0; row + rows <= searched; ++row) {
      if (rows == 2 && has_number[row + 1]) continue;
      Candidate candidate(grid, row, rows);
      candidate.allow_unnamed_ids(has_number[row + rows] && !grid.cell(row + rows, 0).empty());
      Header header = candidate.match(fields, options);
      if (header.obstacle.empty() || header.found == needed) return header;
      if (!nearest.obstacle.empty() && rank(header) <= rank(nearest)) continue;
      nearest = std::move(header);
      example = candidate.first_lacking_field();
    }
  }
  std::vector<std::string> labels = nearest.labels;
  std::erase(labels, "");
  nearest.obstacle +=
      fmt::format(" The header seems to be line {}: {}.", grid.line(nearest.row), quoted_list(labels, 12));
  if (!example.empty()) nearest.obstacle += fmt::format(" Rename a column, or map it with --column {}=NAME.", example);
  return nearest;
}

void describe_header(const Grid& grid, const Header& header, std::span<const Field> fields, Provenance& source) {
  if (header.row > 0)
    source.notes.push_back(
        fmt::format("header on line {}, {} above it passed over", grid.line(header.row), counted(header.row, "row")));
  std::vector<std::string> unused = header.labels;
  std::set<std::string> units;
  for (size_t k = 0; k < fields.size(); ++k) {
    std::vector<std::string> terms;
    for (const std::vector<size_t>& term : header.fields[k]) {
      std::vector<std::string> names;
      for (const size_t column : term) {
        names.push_back(header.labels[column].empty() ? fmt::format("column {}", column + 1)
                                                      : in_quotes(header.labels[column]));
        unused[column].clear();
        const std::string_view unit = name_and_unit(header.labels[column]).second;
        const bool amount = fields[k].numeric && !fields[k].name.ends_with("degree") && fields[k].name != "value";
        if (amount && !unit.empty()) units.emplace(unit);
      }
      terms.push_back(joined(names, " or "));
    }
    const std::string origin = joined(terms, " + ");
    if (!terms.empty() && origin != in_quotes(fields[k].name))
      source.notes.push_back(fmt::format("{} from {}", fields[k].name, origin));
  }
  std::erase(unused, "");
  if (!unused.empty()) source.notes.push_back("not used: " + quoted_list(unused, 8));
  if (units.size() > 1) {
    warn(source.warnings, "The headers of {} carry different remarks: {}. All amounts are taken to be in one unit.",
         source.name, quoted_list({units.begin(), units.end()}));
  }
}

}  // namespace netrisk
