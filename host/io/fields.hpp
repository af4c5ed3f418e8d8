// The columns that a table can have, and the names that people give them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace netrisk {

struct Field {
  std::string_view name;
  bool required;
  bool numeric;
  // Normalised, separated by spaces; for a text field, the preferred first.
  std::string_view synonyms;
};

// The fields of a node table, which are the id, kNodeColumns and the group; of an edge list; and of totals by group.
std::vector<Field> node_fields(bool strengths_required);
std::vector<Field> edge_fields();
std::vector<Field> group_total_fields();

// Lower case, letters and digits only.
std::string normalised(std::string_view header);

// 0 if the normalised `name` is the field's own, more for a later synonym, and absent if it is none of them.
std::optional<std::size_t> synonym_rank(const Field& field, std::string_view name);

}  // namespace netrisk
