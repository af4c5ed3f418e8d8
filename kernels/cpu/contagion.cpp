#include "kernels/cpu/contagion.hpp"

#include <algorithm>
#include <utility>

#include "kernels/common/parallel.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/contagion.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace netrisk::kernels::cpu::HWY_NAMESPACE {

template <Rule kRule, u32 kWidth>
class TileRun {
 public:
  TileRun(const Batch& batch, const StressRequest& request, const ContagionMatrix& matrix, const u32* scenarios,
          u32 count, ScenarioTile& tile)
      : batch_(batch),
        request_(request),
        matrix_(matrix),
        scenarios_(scenarios),
        count_(count),
        tile_(tile),
        passed_(tile.passed.data()),
        other_passed_(tile.other_passed.data()) {}

  void run(ScenarioOutcome* outcomes) {
    apply_shocks();
    for (u32 round = 1; round <= request_.max_rounds && std::count(running_, running_ + kWidth, true) > 0; ++round) {
      batch_.throw_if_stopped();
      if (!has_all_lenders_) add_reached_rows();
      if (kRule == Rule::linear && round % kTailCheckInterval == 0) {
        advance<true>();
      } else {
        advance<false>();
      }
    }
    report(outcomes);
  }

 private:
  using Reach = ScenarioTile::Reach;

  void add_row(u32 node) {
    Reach& reach = tile_.reach.data()[node];
    if (reach != Reach::none) return;
    reach = Reach::in_use;
    tile_.rows.push_back(node);
    std::fill_n(tile_.shock.data() + size_t{node} * kWidth, kWidth, 0.0);
    std::fill_n(tile_.distress.data() + size_t{node} * kWidth, kWidth, 0.0);
  }

  void apply_shocks() {
    const ShockTable shocks = request_.shocks();
    for (const u32 node : tile_.rows) tile_.reach.data()[node] = Reach::none;
    tile_.rows.clear();
    has_all_lenders_ = shocks.shares != nullptr;
    // Without a table of shares, a scenario has the number of its failing node.
    for (u32 k = 0; k < (has_all_lenders_ ? matrix_.links->nodes() : count_); ++k)
      add_row(has_all_lenders_ ? k : scenarios_[k]);
    for (const u32 node : tile_.rows) {
      for (size_t column = 0, at = size_t{node} * kWidth; column < count_; ++column, ++at) {
        const double shock = tile_.shock.data()[at] = shocks.at(node, scenarios_[column]);
        const NodeState state = first_state<kRule>(request_.law, matrix_.sheets.data()[node], shock);
        tile_.distress.data()[at] = state.distress;
        passed_[at] = state.passed;
      }
    }
    std::fill_n(running_, count_, true);
    if (!has_all_lenders_ && !matrix_.follows_losses) add_all_lenders();
  }

  // Adds the lenders of the nodes that have begun to pass something on.
  void add_reached_rows() {
    const Csr& lenders = matrix_.lenders;
    std::vector<u32>& rows = tile_.rows;
    const size_t before = rows.size();
    const size_t many = lenders.nodes() / 4;
    for (size_t k = 0; k < before && rows.size() <= many; ++k) {
      const u32 node = rows[k];
      const double* passed = passed_ + size_t{node} * kWidth;
      if (tile_.reach.data()[node] == Reach::with_lenders || std::count(passed, passed + kWidth, 0.0) == kWidth)
        continue;
      tile_.reach.data()[node] = Reach::with_lenders;
      for (u32 entry = lenders.offsets[node]; entry < lenders.offsets[node + 1]; ++entry)
        add_row(lenders.columns[entry]);
    }
    if (rows.size() > many) return add_all_lenders();
    if (rows.size() > before) std::sort(rows.begin(), rows.end());
  }

  // Once the losses are widespread, following them costs more than it spares.
  void add_all_lenders() {
    tile_.rows.clear();
    for (u32 node = 0; node < matrix_.links->nodes(); ++node) {
      if (tile_.reach.data()[node] != Reach::none) {
        tile_.rows.push_back(node);
      } else if (matrix_.links->degree(node) > 0) {
        add_row(node);
      }
    }
    has_all_lenders_ = true;
  }

  HWY_INLINE void multiply_row(u32 node, double* HWY_RESTRICT inflow) const {
    const hn::CappedTag<double, lesser<size_t>(kWidth, kMaxLanes)> tag;
    constexpr size_t kStep = hn::MaxLanes(tag);
    const u32* columns = matrix_.links->columns.data();
    const double* entries = matrix_.entries.data();
    hn::Vec<decltype(tag)> sums[kWidth / kStep];
    for (auto& sum : sums) sum = hn::Zero(tag);
    for (u32 entry = matrix_.links->offsets[node], end = matrix_.links->offsets[node + 1]; entry < end; ++entry) {
      const double* borrower = passed_ + size_t{columns[entry]} * kWidth;
      for (size_t k = 0; k < kWidth / kStep; ++k) {
        sums[k] = hn::MulAdd(hn::Set(tag, entries[entry]), hn::Load(tag, borrower + k * kStep), sums[k]);
      }
    }
    for (size_t k = 0; k < kWidth / kStep; ++k) hn::StoreU(sums[k], tag, inflow + k * kStep);
  }

  template <bool kBoundTails>
  HWY_NOINLINE void advance() {
    const ContagionLaw law = request_.law;
    u64 moved[kWidth] = {};
    double least_ratio[kWidth];
    double greatest_ratio[kWidth] = {};
    double largest_step[kWidth] = {};
    double largest_to_default[kWidth] = {};
    std::fill_n(least_ratio, kWidth, TailBounds().least_ratio);
    for (const u32 node : tile_.rows) {
      double inflow[kWidth];
      multiply_row(node, inflow);
      const BalanceSheet sheet = kRule == Rule::clearing ? matrix_.sheets.data()[node] : BalanceSheet{};
      const double* HWY_RESTRICT shock = tile_.shock.data() + size_t{node} * kWidth;
      const double* HWY_RESTRICT passed = passed_ + size_t{node} * kWidth;
      double* HWY_RESTRICT distress = tile_.distress.data() + size_t{node} * kWidth;
      double* HWY_RESTRICT next_passed = other_passed_ + size_t{node} * kWidth;
#pragma GCC unroll 1
      for (size_t column = 0; column < kWidth; ++column) {
        const NodeState before{distress[column], passed[column]};
        const NodeState after = next_state<kRule>(law, sheet, shock[column], inflow[column], before);
        moved[column] |= u64{has_moved<kRule>(before, after)};
        if constexpr (kBoundTails) {
          const TailBounds bounds = node_tail_bounds(after.distress, after.passed, before.passed, next_passed[column]);
          least_ratio[column] = lesser(least_ratio[column], bounds.least_ratio);
          greatest_ratio[column] = greater(greatest_ratio[column], bounds.greatest_ratio);
          largest_step[column] = greater(largest_step[column], bounds.largest_step);
          largest_to_default[column] = greater(largest_to_default[column], bounds.largest_step_to_default);
        }
        distress[column] = after.distress;
        next_passed[column] = after.passed;
      }
    }
    std::swap(passed_, other_passed_);
    for (u32 column = 0; column < count_; ++column) {
      const TailBounds bounds{least_ratio[column], greatest_ratio[column], largest_step[column],
                              largest_to_default[column]};
      const double tail = kBoundTails ? proven_tail(bounds) : -1.0;
      if (running_[column] && (moved[column] == 0 || tail >= 0.0)) retire(column, greater(tail, 0.0));
    }
  }

  // Only linear DebtRank could move again; the other models are at an exact fixed point.
  void retire(u32 column, double tail) {
    running_[column] = false;
    if (kRule != Rule::linear) return;
    for (const u32 node : tile_.rows) {
      const size_t at = size_t{node} * kWidth + column;
      tile_.distress.data()[at] += tail * (std::exchange(passed_[at], 0.0) + std::exchange(other_passed_[at], 0.0));
    }
  }

  void report(ScenarioOutcome* outcomes) {
    double first_loss[kWidth] = {};
    double contagion_loss[kWidth] = {};
    u64 first_defaults[kWidth] = {};
    u64 defaults[kWidth] = {};
    const ContagionLaw law = request_.law;
    for (const u32 node : tile_.rows) {
      const size_t at = size_t{node} * kWidth;
      const double value = batch_.system->value[node];
      const BalanceSheet sheet = matrix_.sheets.data()[node];
      const double* shock = tile_.shock.data() + at;
      const double* distress = tile_.distress.data() + at;
#pragma GCC unroll 1
      for (size_t column = 0; column < kWidth; ++column) {
        const double first = first_state<kRule>(law, sheet, shock[column]).distress;
        first_loss[column] += value * first;
        contagion_loss[column] += value * (distress[column] - first);
        first_defaults[column] += first == 1.0;
        defaults[column] += distress[column] == 1.0;
      }
      if (kRule == Rule::clearing) std::copy_n(passed_ + at, kWidth, tile_.unpaid.data() + at);
      std::fill_n(passed_ + at, kWidth, 0.0);
      std::fill_n(other_passed_ + at, kWidth, 0.0);
    }
    for (u32 column = 0; column < count_; ++column) {
      outcomes[scenarios_[column]] = {first_loss[column], contagion_loss[column],
                                      static_cast<u32>(first_defaults[column]), static_cast<u32>(defaults[column]),
                                      running_[column]};
    }
  }

  const Batch& batch_;
  const StressRequest& request_;
  const ContagionMatrix& matrix_;
  const u32* scenarios_;
  u32 count_;
  ScenarioTile& tile_;
  double* passed_;
  double* other_passed_;  // holds the round before `passed_` until it is overwritten
  bool running_[kWidth] = {};
  bool has_all_lenders_ = false;
};

void run_tile(const Batch& batch, const StressRequest& request, const ContagionMatrix& matrix, const u32* scenarios,
              u32 count, ScenarioTile& tile, ScenarioOutcome* outcomes) {
  with_rule(request.law.rule, [&]<Rule kRule>() {
    if (request.scenarios() == 1) {
      TileRun<kRule, 1>(batch, request, matrix, scenarios, count, tile).run(outcomes);
    } else {
      TileRun<kRule, kScenarioTile>(batch, request, matrix, scenarios, count, tile).run(outcomes);
    }
  });
}

}  // namespace netrisk::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace netrisk::kernels::cpu {

HWY_EXPORT(run_tile);

namespace {

void add_node_outcomes(const StressRequest& request, const ScenarioTile& tile, size_t width, const u32* scenarios,
                       u32 count, NodeOutcome* nodes) {
  u32 sole_nodes[kScenarioTile];
  for (u32 column = 0; column < count; ++column) sole_nodes[column] = request.sole_node[scenarios[column]];
  const bool clearing = request.law.rule == Rule::clearing;
  for (const u32 node : tile.rows) {
    NodeOutcome sum = nodes[node];
    for (u32 column = 0; column < count; ++column) {
      if (sole_nodes[column] == node) continue;
      const double distress = tile.distress.data()[node * width + column];
      sum.distress += distress;
      sum.defaults += distress == 1.0;
      if (clearing) sum.unpaid += tile.unpaid.data()[node * width + column];
    }
    nodes[node] = sum;
  }
}

}  // namespace

void ContagionSolver::prepare(const System& system, const StressRequest& request, const WeightedCsr& network,
                              ScenarioOutcome* scenarios) {
  const Csr& links = network.links;
  matrix_.links = &links;
  double* entries = matrix_.entries.reserve(links.entries());
  double* borrowed = matrix_.borrowed.filled(system.nodes, 0.0);
  BalanceSheet* sheets = matrix_.sheets.filled(system.nodes, BalanceSheet{});
  for (u32 node = 0; node < system.nodes; ++node) {
    for (u32 entry = links.offsets[node]; entry < links.offsets[node + 1]; ++entry) {
      entries[entry] = request.law.entry(network.weights[entry], system.equity[node]);
      sheets[node].interbank_assets += network.weights[entry];
      borrowed[links.columns[entry]] += network.weights[entry];
    }
  }
  for (u32 node = 0; node < system.nodes && request.law.rule == Rule::clearing; ++node) {
    sheets[node] =
        balance_sheet(system.total_assets[node], system.equity[node], sheets[node].interbank_assets, borrowed[node]);
  }

  matrix_.scenarios.clear();
  for (u32 scenario = 0; scenario < request.scenarios(); ++scenario) {
    if (!request.shares.empty() || borrowed[scenario] > 0) {
      matrix_.scenarios.push_back(scenario);
      continue;
    }
    // A bank that owes no other bank fails with no further effect.
    with_rule(request.law.rule, [&]<Rule kRule>() {
      const double distress = first_state<kRule>(request.law, sheets[scenario], kTotalShock).distress;
      scenarios[scenario] = {system.value[scenario] * distress, 0.0, distress == 1.0, distress == 1.0, 0};
    });
  }
}

void ContagionSolver::run(const Batch& batch, const StressRequest& request, const WeightedCsr& network,
                          unsigned threads, ScenarioOutcome* scenarios, NodeOutcome* nodes) {
  prepare(*batch.system, request, network, scenarios);
  constexpr u32 kFewNodes = 256;
  matrix_.follows_losses = request.shares.empty() && network.links.nodes() > kFewNodes;
  if (matrix_.follows_losses) builder_.transpose(network.links, threads, matrix_.lenders);
  const size_t width = request.scenarios() == 1 ? 1 : kScenarioTile;
  const size_t cells = width * batch.system->nodes;
  const size_t tiles = ceil_div(matrix_.scenarios.size(), width);
  const size_t at_once = lesser<size_t>(threads, tiles);
  tiles_.resize(greater(tiles_.size(), at_once));
  for (size_t slot = 0; slot < at_once; ++slot) {
    ScenarioTile& tile = tiles_[slot];
    tile.rows.clear();
    tile.reach.filled(batch.system->nodes, ScenarioTile::Reach::none);
    tile.shock.reserve(cells);
    tile.distress.reserve(cells);
    tile.passed.filled(cells, 0.0);
    tile.other_passed.filled(cells, 0.0);
    if (request.law.rule == Rule::clearing) tile.unpaid.reserve(cells);
  }

  const auto scenarios_of = [&](size_t tile) { return matrix_.scenarios.data() + tile * width; };
  const auto count_of = [&](size_t tile) {
    return static_cast<u32>(lesser(width, matrix_.scenarios.size() - tile * width));
  };
  for (size_t first = 0; first < tiles; first += at_once) {
    const size_t wave = lesser(at_once, tiles - first);
    parallel_for(threads, wave, [&](size_t slot, unsigned) {
      const auto run_tile_here = HWY_DYNAMIC_DISPATCH(run_tile);
      run_tile_here(batch, request, matrix_, scenarios_of(first + slot), count_of(first + slot), tiles_[slot],
                    scenarios);
    });
    for (size_t slot = 0; slot < wave; ++slot) {
      add_node_outcomes(request, tiles_[slot], width, scenarios_of(first + slot), count_of(first + slot), nodes);
    }
  }
}

}  // namespace netrisk::kernels::cpu
#endif
