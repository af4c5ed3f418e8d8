// Finding a table's header, and the column for each field.
#pragma once

#include <span>

#include "host/io/fields.hpp"
#include "host/io/grid.hpp"
#include "netrisk/read.hpp"

namespace netrisk {

// A field's value is the sum of its terms; a term is the first of its columns that is not blank.
using Terms = std::vector<std::vector<size_t>>;

struct Header {
  size_t row = 0;
  size_t next_row = 0;
  size_t width = 0;
  std::vector<std::string> labels;  // by column
  std::vector<Terms> fields;        // empty for a field that the table lacks
  std::string obstacle;             // if not empty, this is only the nearest miss
  size_t found = 0;                 // required fields

  size_t column_of(size_t field) const { return fields[field][0][0]; }
};

// The first row, or pair of rows, that names every required field and every field that `options` maps.
Header find_header(const Grid& grid, std::span<const Field> fields, const ReadOptions& options);

// Notes how the fields were found and what was passed over.
void describe_header(const Grid& grid, const Header& header, std::span<const Field> fields, Provenance& source);

}  // namespace netrisk
