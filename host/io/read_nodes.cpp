// Node tables and scenario files: an id and some numbers in each row.
#include <algorithm>
#include <cmath>

#include "host/base/messages.hpp"
#include "host/base/node_table.hpp"
#include "host/io/body.hpp"
#include "host/io/open_table.hpp"
#include "host/io/totals.hpp"
#include "support/pages.hpp"

namespace netrisk {
namespace {

template <class T>
void erase_where(std::vector<T>& values, const std::vector<bool>& dropped) {
  size_t kept = 0;
  for (size_t k = 0; k < values.size(); ++k) {
    if (!dropped[k]) values[kept++] = values[k];
  }
  values.resize(kept);
}

NodeTable read_table(Input input, const ReadOptions& options, bool strengths_required) {
  NodeTable table;
  const std::vector<Field> fields = node_fields(strengths_required);
  const auto obstacle_in = [&](const Grid& head) { return find_header(head, fields, options).obstacle; };
  const Grid grid = open_table(std::move(input), options, obstacle_in, table.source);
  const Header header = find_header(grid, fields, options);
  Body body(grid, header, fields, options, table.source);
  describe_header(grid, header, fields, table.source);
  if (body.rows().empty()) reject("{} has a header and no rows of data.", grid.name());

  // By field.
  std::vector<std::vector<double>*> columns = {nullptr};
  for (const NodeColumn& column : kNodeColumns) columns.push_back(&(table.*column.values));
  std::vector<size_t> present;
  for (size_t field = 1; field < columns.size(); ++field) {
    if (header.fields[field].empty()) continue;
    const auto has_value = [&](size_t row) { return !std::isnan(body.optional_number(row, field)); };
    if (fields[field].required || header.fields[field].size() > 1 || std::ranges::any_of(body.rows(), has_value)) {
      present.push_back(field);
    } else {
      table.source.notes.push_back(fmt::format("{} is blank throughout", fields[field].name));
    }
  }
  std::vector<std::uint32_t> rows;
  std::vector<std::string_view> names;
  reserve_large(rows, body.rows().size());
  reserve_large(names, body.rows().size());
  for (const size_t field : present) reserve_large(*columns[field], body.rows().size());
  for (const std::uint32_t row : body.rows()) {
    const std::string_view name = grid.cell(row, header.column_of(0));
    const bool complete = std::ranges::all_of(present, [&](size_t field) {
      double& value = columns[field]->emplace_back(body.optional_number(row, field));
      const NodeColumn::Kind kind = kNodeColumns[field - 1].kind;
      if (!std::isnan(value) || kind == NodeColumn::Kind::degree || kind == NodeColumn::Kind::amount_if_known)
        return true;
      // A total's row often leaves the other columns blank; if it stays, the check of the table names them.
      if (!fields[field].required && options.totals != Totals::keep && total_name(name) == TotalName::yes) return true;
      value = body.amount(row, field);
      return !std::isnan(value);
    });
    if (complete) {
      rows.push_back(row);
      names.push_back(name);
    } else {
      for (const size_t field : present) columns[field]->resize(rows.size());
    }
  }
  body.report_missing();

  TotalsSearch search{names, {}, [&](size_t node) { return grid.place(rows[node]); }};
  for (const std::vector<double>* column : {&table.out_strength, &table.in_strength, &table.equity}) {
    if (!column->empty() && search.columns.size() < 2) search.columns.push_back(column);
  }
  const std::vector<bool> dropped = find_totals(search, options.totals, table.source);
  if (std::find(dropped.begin(), dropped.end(), true) != dropped.end()) {
    erase_where(rows, dropped);
    for (const size_t field : present) erase_where(*columns[field], dropped);
  }
  reserve_large(table.ids, rows.size());
  for (const size_t row : rows) table.ids.emplace_back(body.id(row, 0));
  for (size_t k = 0; k < rows.size() && !header.fields.back().empty(); ++k)
    table.group.emplace_back(unguarded(grid.cell(rows[k], header.column_of(fields.size() - 1))));

  check_node_table(table, [&](size_t node, const std::string& name) {
    const auto field = static_cast<size_t>(std::ranges::find(fields, name, &Field::name) - fields.begin());
    return body.numbers().place(rows[node], header.column_of(field));
  });
  return table;
}

}  // namespace

NodeTable read_nodes(Input input, const ReadOptions& options) { return read_table(std::move(input), options, true); }

NodeTable read_node_attributes(Input input, const ReadOptions& options) {
  return read_table(std::move(input), options, false);
}

Scenarios read_scenarios(Input input, const ReadOptions& given_options) {
  constexpr const char* kNoShares = "beside the ids there must be a column of shares for each scenario.";
  // Mapped columns and the sheet describe the main input.
  ReadOptions options = given_options;
  options.columns.clear();
  options.sheet.clear();
  Scenarios scenarios;
  std::vector<Field> fields = {node_fields(false)[0]};
  const auto obstacle_in = [&](const Grid& head) {
    const Header header = find_header(head, fields, options);
    const bool alone = header.obstacle.empty() &&
                       head.filled_columns(header.next_row - 1).back() == header.column_of(0) &&
                       header.column_of(0) == 0;
    return alone ? kNoShares : header.obstacle;
  };
  const Grid grid = open_table(std::move(input), options, obstacle_in, scenarios.source);
  Header header = find_header(grid, fields, options);
  for (size_t column = 0; column < header.width; ++column) {
    const std::string& label = header.labels[column];
    if (column == header.column_of(0)) continue;
    if (label.empty()) {
      for (size_t row = header.next_row; row < grid.rows() && column > header.column_of(0); ++row) {
        if (looks_like_number(grid.cell(row, column)))
          reject("{}: this column of shares has no header. Name its scenario.", grid.place(row, column, ""));
      }
      continue;
    }
    if (holds_only_words(grid, header.next_row, column)) {
      warn(scenarios.source.warnings, "{}: the column {} has words and no shares, so it is not a scenario.",
           grid.name(), in_quotes(label));
      continue;
    }
    if (std::ranges::count(scenarios.names, unguarded(label)) > 0)
      reject("{}: the scenario {} is repeated.", grid.place(header.row, column, ""), in_quotes(label));
    scenarios.names.emplace_back(unguarded(label));
    fields.push_back({"the share", true, true, ""});
    header.fields.push_back({{column}});
  }
  if (scenarios.names.empty()) reject("{}: {}", grid.name(), kNoShares);
  Body body(grid, header, fields, options, scenarios.source);
  if (body.rows().empty()) reject("{} has a header and no rows of data.", grid.name());
  for (const size_t row : body.rows()) {
    std::vector<double> shares;
    for (size_t field = 1; field < fields.size() && shares.size() + 1 == field; ++field) {
      const double share = body.amount(row, field, true);
      if (share < 0)
        reject("{}: {} is negative, and a shock is a share of equity that is lost.",
               body.numbers().place(row, header.column_of(field)), share);
      if (!std::isnan(share)) shares.push_back(share);
    }
    if (shares.size() < scenarios.names.size()) continue;
    scenarios.ids.emplace_back(body.id(row, 0));
    scenarios.shares.insert(scenarios.shares.end(), shares.begin(), shares.end());
  }
  body.report_missing();
  return scenarios;
}

}  // namespace netrisk
