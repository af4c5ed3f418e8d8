// Every scenario of a stress test on one network.
//
// Scenarios are the columns of a dense matrix, so a round is one sparse-times-dense product. Columns are
// taken a tile at a time, to stay in the cache. They never mix, and their sums are made in scenario
// order, so neither tiles nor threads change a result. Where banks fail alone, a tile works only on the
// rows that its losses have reached, which in a large system are often few.
#pragma once

#include "kernels/cpu/csr.hpp"

namespace netrisk::kernels::cpu {

constexpr u32 kScenarioTile = 16;

// The network as the rounds see it.
struct ContagionMatrix {
  const Csr* links = nullptr;
  bool follows_losses = false;
  Csr lenders;  // the transpose, if it does
  Scratch<double> entries;
  Scratch<BalanceSheet> sheets;
  Scratch<double> borrowed;
  std::vector<u32> scenarios;  // those in which a loss can spread
};

// Arrays of nodes x tile width, of which only `rows` are in use. Outside a tile's run, `passed` and
// `other_passed` are zero.
struct ScenarioTile {
  enum class Reach : u8 { none, in_use, with_lenders };

  std::vector<u32> rows;  // rising; any other has no shock and no inflow
  Scratch<Reach> reach;   // by node
  Scratch<double> shock;
  Scratch<double> distress;
  Scratch<double> passed;
  Scratch<double> other_passed;
  Scratch<double> unpaid;
};

class ContagionSolver {
 public:
  void run(const Batch& batch, const StressRequest& request, const WeightedCsr& network, unsigned threads,
           ScenarioOutcome* scenarios, NodeOutcome* nodes);

 private:
  void prepare(const System& system, const StressRequest& request, const WeightedCsr& network,
               ScenarioOutcome* scenarios);

  ContagionMatrix matrix_;
  CsrBuilder builder_;
  std::vector<ScenarioTile> tiles_;  // by thread
};

}  // namespace netrisk::kernels::cpu
