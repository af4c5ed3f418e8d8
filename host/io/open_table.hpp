// From an input to its cells: chooses the delimiter or the sheet under which the wanted table shows.
#pragma once

#include <functional>

#include "host/io/grid.hpp"
#include "netrisk/read.hpp"

namespace netrisk {

// A header must stand within this many rows that are not empty.
constexpr size_t kHeadRows = 100;

// Given at least the first kHeadRows rows: what keeps them from being the wanted table, or "".
using FindObstacle = std::function<std::string(const Grid&)>;

// Fills in the provenance. Throws InputError.
Grid open_table(Input input, const ReadOptions& options, const FindObstacle& obstacle_in, Provenance& source);

}  // namespace netrisk
