// What must hold for any bytes: a reader succeeds or throws InputError, its message is valid UTF-8, and ids that
// were read can be written and read back.
#pragma once

#include <cstdlib>

#include "host/messages.hpp"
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

inline void try_readers(const std::string& bytes, const ReadOptions& options) {
  ReadOptions plain;
  plain.totals = Totals::keep;
  if (const auto table = attempt([&] { return read_nodes({"input", bytes}, options); })) {
    const NodeTable back = read_nodes({"copy", to_csv(*table)}, plain);
    require(back.ids == table->ids && back.out_strength == table->out_strength);
  }
  if (const auto network = attempt([&] { return read_network({"input", bytes}, options); })) {
    require(read_network({"copy", to_csv(*network)}, plain).links.size() == network->links.size());
  }
  attempt([&] { return read_scenarios({"input", bytes}, options); });
}

}  // namespace netrisk::fuzz
