// What must hold for any bytes: a reader succeeds or throws InputError, its message is valid UTF-8, and what
// was read can be written and read back unchanged.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "host/base/messages.hpp"
#include "netrisk/netrisk.hpp"

namespace netrisk::fuzz {

inline void require(bool condition) {
  if (!condition) std::abort();
}

template <class Read>
auto attempt(const Read& read) -> std::optional<decltype(read())> {
  try {
    return read();
  } catch (const InputError& error) {
    require(valid_utf8_length(error.what()) == std::string_view(error.what()).size());
    return std::nullopt;
  }
}

inline ReadOptions keeping_totals() {
  ReadOptions options;
  options.totals = Totals::keep;
  return options;
}

inline void try_nodes(const std::string& bytes, const ReadOptions& options) {
  const auto table = attempt([&] { return read_nodes({"input", bytes}, options); });
  if (!table) return;
  const NodeTable back = read_nodes({"copy", to_csv(*table)}, keeping_totals());
  require(back.ids == table->ids && back.out_strength == table->out_strength && back.equity == table->equity);
}

inline void try_network(const std::string& bytes, const ReadOptions& options) {
  const auto network = attempt([&] { return read_network({"input", bytes}, options); });
  if (!network) return;
  const Network back = read_network({"copy", to_csv(*network)}, keeping_totals());
  require(std::ranges::equal(back.links, network->links, [&](const Link& a, const Link& b) {
    return back.ids[a.source] == network->ids[b.source] && back.ids[a.target] == network->ids[b.target] &&
           a.weight == b.weight;
  }));
}

inline void try_scenarios(const std::string& bytes, const ReadOptions& options) {
  const auto scenarios = attempt([&] { return read_scenarios({"input", bytes}, options); });
  require(!scenarios || scenarios->shares.size() == scenarios->ids.size() * scenarios->names.size());
}

inline void try_readers(const std::string& bytes, const ReadOptions& options) {
  try_nodes(bytes, options);
  try_network(bytes, options);
  try_scenarios(bytes, options);
  attempt([&] { return read_exposures({"input", bytes}, options); });
  attempt([&] { return read_group_totals({"input", bytes}, options); });
  attempt([&] { return read_holdings({"input", bytes}, options); });
  attempt([&] { return read_assets({"input", bytes}, options); });
  const std::size_t half = bytes.size() / 2;
  attempt([&] {
    return join_node_attributes({{"first", bytes.substr(0, half)}, {"second", bytes.substr(half)}}, options);
  });
}

}  // namespace netrisk::fuzz
