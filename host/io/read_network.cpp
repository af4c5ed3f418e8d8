// Edge lists, and telling them from matrices.
#include <algorithm>
#include <cmath>

#include "host/base/id_index.hpp"
#include "host/base/messages.hpp"
#include "host/base/node_table.hpp"
#include "host/io/body.hpp"
#include "host/io/cross_table.hpp"
#include "host/io/matrix.hpp"
#include "host/io/open_table.hpp"
#include "host/io/totals.hpp"
#include "support/pages.hpp"

namespace netrisk {
namespace {

// Three columns whose first row ends in a number. Only titles and comments may stand above it.
std::optional<Header> headerless_columns(const Grid& grid) {
  for (size_t row = 0; row < std::min(grid.rows(), kHeadRows); ++row) {
    const std::vector<size_t> filled = grid.filled_columns(row);
    const std::string_view first = grid.cell(row, filled[0]);
    if (filled.size() == 3 && looks_like_number(grid.cell(row, filled[2])) && first != "#") {
      return Header{row, row, grid.width(row), {}, {{{filled[0]}}, {{filled[1]}}, {{filled[2]}}}, "", 3};
    }
    if (filled.size() > 1 && !first.starts_with('#') && !first.starts_with('%')) break;
  }
  return std::nullopt;
}

bool maps_an_edge_field(const ReadOptions& options) {
  return std::ranges::any_of(edge_fields(),
                             [&](const Field& field) { return options.columns.contains(std::string(field.name)); });
}

// A node that is named like a total and whose links add up to those of the others, as in a melted matrix.
void drop_total_nodes(const ReadOptions& options, Network& network) {
  if (std::ranges::none_of(network.ids, [](const std::string& id) { return total_name(id) == TotalName::yes; })) return;
  std::vector<double> strengths(network.ids.size());
  double all = 0;
  for (const Link& link : network.links) {
    strengths[link.source] += link.weight;
    if (link.target != link.source) strengths[link.target] += link.weight;
    all += link.weight;
  }
  for (auto node = static_cast<std::uint32_t>(network.ids.size()); node-- > 0;) {
    const TotalName name = total_name(network.ids[node]);
    if (name != TotalName::yes) continue;
    const double multiple = strengths[node] / (all - strengths[node]);
    const bool adds_up = multiple > 0.5 && std::abs(multiple - std::round(multiple)) < 1e-2;
    const std::string what = fmt::format("{}: the node {}", network.source.name, in_quotes(network.ids[node]));
    if (!judge_total(name, adds_up, false, what, options.totals, network.source)) continue;
    std::erase_if(network.links, [&](const Link& link) { return link.source == node || link.target == node; });
    for (Link& link : network.links)
      link = {link.source - (link.source > node), link.target - (link.target > node), link.weight};
    network.ids.erase(network.ids.begin() + node);
  }
}

// Ids are kept as typed, so a stray capital or no-break space would split a node in two without a word.
void warn_of_look_alikes(Network& network) {
  std::vector<std::string> keys(network.ids.size());
  std::ranges::transform(network.ids, keys.begin(), folded);
  if (IdIndex(keys).size() == keys.size()) return;
  IdIndex index;
  for (size_t node = 0; node < keys.size(); ++node) {
    const size_t first = index.insert(keys[node]);
    if (first == node) continue;
    warn(network.source.warnings,
         "{}: {} and {} differ only in case or spacing, and count as two nodes. If they are one, spell them alike.",
         network.source.name, in_quotes(network.ids[first]), in_quotes(network.ids[node]));
    return;
  }
}

void read_edges(const Grid& grid, const Header& header, const ReadOptions& options, bool blank_is_unknown,
                Network& network) {
  const std::vector<Field> fields = edge_fields();
  Body body(grid, header, fields, options, network.source);
  const std::vector<std::uint32_t>& rows = body.rows();
  if (header.labels.empty()) {
    network.source.notes.emplace_back("no header: read as source, target, weight");
    if (header.row > 0) network.source.notes.push_back(counted(header.row, "row") + " above the data passed over");
    if (grid.cell(header.row, 0) == "0" && grid.cell(header.row, 1) == "1" && grid.cell(header.row, 2) == "2") {
      network.source.warnings.push_back(
          grid.place(header.row) +
          ": 0, 1, 2 was read as a link. If it is a header, name the columns source, target, weight.");
    }
  } else {
    describe_header(grid, header, fields, network.source);
  }

  IdIndex index;
  reserve_large(network.links, rows.size());
  std::vector<std::string_view> ends;  // the source and the target of each of the last links, not yet numbered
  const auto number_ends = [&] {
    Link* links = network.links.data() + network.links.size() - ends.size() / 2;
    index.insert_all(
        ends, [&](size_t k, std::uint32_t node) { (k % 2 == 0 ? links[k / 2].source : links[k / 2].target) = node; });
    ends.clear();
  };
  for (const size_t row : rows) {
    const std::string_view from = grid.cell(row, header.column_of(0));
    const std::string_view to = grid.cell(row, header.column_of(1));
    if ((from.empty() || to.empty()) && options.totals != Totals::keep &&
        total_name(from.empty() ? to : from) != TotalName::no) {
      network.source.warnings.push_back(grid.place(row) + " names a total and no counterparty, and was left out.");
      continue;
    }
    const double weight = blank_is_unknown ? body.optional_number(row, 2) : body.amount(row, 2);
    if (std::isnan(weight)) continue;
    if (const char* fault = amount_fault(weight, false))
      reject("{}: {} {}.", body.numbers().place(row, header.column_of(2)), weight, fault);
    ends.push_back(body.id(row, 0));
    ends.push_back(body.id(row, 1));
    network.links.push_back({0, 0, weight});
    if (ends.size() >= IdIndex::kBlock) number_ends();
  }
  number_ends();
  body.report_missing();
  network.ids = index.ids();
  drop_total_nodes(options, network);
  warn_of_look_alikes(network);
  if (!options.transpose) return;
  network.source.notes.emplace_back("every link reversed");
  for (Link& link : network.links) std::swap(link.source, link.target);
}

}  // namespace

Network read_network(Input input, const ReadOptions& options) {
  Network network;
  const std::vector<Field> fields = edge_fields();
  const auto obstacle_in = [&](const Grid& head) -> std::string {
    std::string obstacle = find_header(head, fields, options).obstacle;
    if (obstacle.empty() || maps_an_edge_field(options)) return obstacle;
    if (find_matrix(head) || headerless_columns(head)) return "";
    return obstacle +
           " A network is a list of source, target and weight, or a matrix with the same labels on its rows and "
           "columns.";
  };
  const Grid grid = open_table(std::move(input), options, obstacle_in, network.source);
  const Header header = find_header(grid, fields, options);
  const std::optional<MatrixLayout> matrix = header.obstacle.empty() ? std::nullopt : find_matrix(grid);
  if (!matrix) {
    read_edges(grid, header.obstacle.empty() ? header : headerless_columns(grid).value(), options, false, network);
    return network;
  }
  read_matrix(grid, *matrix, options, network);
  if (options.transpose) {
    for (Link& link : network.links) std::swap(link.source, link.target);
  }
  return network;
}

Network read_exposures(Input input, const ReadOptions& given_options) {
  // The sheet describes the node table.
  ReadOptions options = given_options;
  options.sheet.clear();
  const std::vector<Field> fields = edge_fields();
  const auto list_header = [&](const Grid& grid) {
    const Header header = find_header(grid, fields, options);
    if (header.obstacle.empty() || maps_an_edge_field(options) || find_matrix(grid)) return header;
    const std::optional<Header> bare = headerless_columns(grid);
    return bare && bare->row == 0 ? *bare : header;
  };
  // A table's second column has amounts, and a list's has borrowers.
  const auto is_table = [&](const Grid& grid) {
    const Header table = find_cross_table(grid);
    return table.obstacle.empty() && !maps_an_edge_field(options) &&
           !holds_only_words(grid, table.next_row, table.column_of(0) + 1);
  };
  const auto obstacle_in = [&](const Grid& head) -> std::string {
    const std::string obstacle = list_header(head).obstacle;
    return obstacle.empty() || is_table(head)
               ? ""
               : obstacle + " Exposures are a list of source, target and weight, or a matrix with labels.";
  };
  Network network;
  const Grid grid = open_table(std::move(input), options, obstacle_in, network.source);
  if (const Header header = list_header(grid); header.obstacle.empty()) {
    read_edges(grid, header, options, true, network);
    return network;
  }
  std::map<std::string, std::uint32_t, std::less<>> numbers;
  const auto number_of = [&](std::string_view id) {
    const auto found = numbers.find(id);
    if (found != numbers.end()) return found->second;
    network.ids.emplace_back(id);
    return numbers.emplace(id, numbers.size()).first->second;
  };
  read_cross_table(grid, find_cross_table(grid), options, network.source,
                   [&](std::string_view lender, std::string_view borrower, double amount) {
                     network.links.push_back({number_of(lender), number_of(borrower), amount});
                   });
  return network;
}

}  // namespace netrisk
