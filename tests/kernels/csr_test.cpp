// Transposing and symmetrising, on both sides of the size at which the method changes.
#include "kernels/cpu/csr.hpp"

#include <set>

#include "host/model/known_network.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/fixtures.hpp"

namespace netrisk::testing {
namespace {

using Pairs = std::vector<std::pair<u32, u32>>;

Pairs pairs_of(const kernels::Csr& csr) {
  Pairs pairs;
  for (u32 row = 0; row < csr.nodes(); ++row) {
    for (const u32 column : csr.row(row)) pairs.emplace_back(row, column);
  }
  return pairs;
}

TEST_CASE("the transpose and the undirected network have the links that ordered sets give", "[arithmetic]") {
  const u32 nodes = GENERATE(3U, 32768U, 40001U);
  Network network = random_network(nodes, 1.5, 7);
  // Some links are returned, and the last node borrows far more than it lends.
  for (u32 node = 0; node + 2 < nodes; node += 3)
    network.links.insert(network.links.end(), {{node, nodes - 1, 1}, {node, node + 1, 1}, {node + 1, node, 1}});
  const kernels::Csr links = to_weighted_csr(network.links, nodes).links;
  std::set<std::pair<u32, u32>> reversed;
  for (const auto& [row, column] : pairs_of(links)) reversed.emplace(column, row);
  std::set<std::pair<u32, u32>> either = reversed;
  for (const auto& [row, column] : reversed) either.emplace(column, row);

  u64 returned = 0;
  for (const auto& [row, column] : reversed) returned += reversed.count({column, row});

  kernels::cpu::CsrBuilder builder;
  for (const unsigned threads : {1U, 3U}) {
    CAPTURE(nodes, threads);
    kernels::Csr transposed;
    kernels::Csr other;
    builder.transpose(links, threads, transposed);
    CHECK((pairs_of(transposed) == Pairs(reversed.begin(), reversed.end())));
    builder.symmetrise(links, threads, other);
    CHECK((pairs_of(other) == Pairs(either.begin(), either.end())));
    kernels::cpu::unite(links, transposed, threads, other);
    CHECK((pairs_of(other) == Pairs(either.begin(), either.end())));
    CHECK(builder.count_reciprocated(links, transposed) == returned);
  }

  std::vector<Link> once;
  for (const auto& [row, column] : either) {
    if ((row < column) == ((row + column) % 2 == 0)) once.push_back({row, column, 1});
  }
  kernels::Csr half = to_weighted_csr(once, nodes).links;
  for (u32 row = 0; row < nodes; ++row)
    std::reverse(half.columns.begin() + half.offsets[row], half.columns.begin() + half.offsets[row + 1]);
  kernels::Csr mirrored;
  builder.mirror(half, mirrored);
  CHECK((pairs_of(mirrored) == Pairs(either.begin(), either.end())));
}

}  // namespace
}  // namespace netrisk::testing
