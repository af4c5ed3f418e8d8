// The rules that a node table must meet, and the figures of it that every job shares.
#pragma once

#include <functional>

#include "kernels/common/batch.hpp"
#include "netrisk/data.hpp"

namespace netrisk {

// The stated limits. Link offsets are 32-bit, and an undirected network has two entries a link.
constexpr std::size_t kMaxNodes = 100'000'000;
constexpr double kMaxLinks = 1e9;
// Products of two amounts, and their inverses, must stay within the range of a double.
constexpr double kLargestAmount = 1e100;
constexpr double kSmallestAmount = 1e-100;

std::string table_name(const NodeTable& table);

// Where a cell is, for a message.
using CellPlace = std::function<std::string(std::size_t node, const std::string& column)>;

// Throws InputError. Without `place`, cells are named by their node. Strengths may be absent.
void check_node_table(const NodeTable& table, const CellPlace& place = {});

// What is wrong with an amount, or null.
const char* amount_fault(double amount, bool may_be_negative);

// Equity, value and total assets, with the stand-ins where they are not given.
kernels::System balance_sheets(const NodeTable& table, std::vector<std::string>& warnings);

}  // namespace netrisk
