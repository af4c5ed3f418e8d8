#include "kernels/cpu/shared_solve.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/shared_solve.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/tile_row-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace netrisk::kernels::cpu::HWY_NAMESPACE {

// What single precision may cost a sum over many paths, as a share of it: an allowance of seven roundings, not a proof.
// The sum M_ss - 1 is small for all but the largest banks, and those are left to double precision.
constexpr double kRounding = 4e-7;
constexpr double kRoundingTolerance = 8e-10;

// Sums the series for M e_s in each column, keeping only the latest term.
class ReturnSweeps {
 public:
  ReturnSweeps(const StressRequest& request, const SweepMatrix& matrix, const float* entries, ScenarioTile& tile)
      : matrix_(matrix),
        nodes_(matrix.links.nodes()),
        count_(tile.count),
        entries_(entries),
        steps_(tile.short_steps.reserve(size_t{nodes_} * kWidth)) {
    for (u32 column = 0; column < count_; ++column)
      own_[column] = matrix.positions[request.sole_node[tile.scenarios[column]]];
    own_[count_] = nodes_ - 1;
  }

  void run(const Batch& batch, double* returned) {
    constexpr u32 kMostSweeps = 60;
    std::fill_n(steps_, size_t{nodes_} * kWidth, 0.0F);
    for (u32 column = 0; column < count_; ++column) {
      steps_[size_t{own_[column]} * kWidth + column] = 1.0;
      sweep<false>(own_[column] + 1, own_[column + 1] + 1);
    }
    end_sweep(false);
    for (u32 count = 1, next_check = 7; count <= kMostSweeps; ++count) {
      batch.throw_if_stopped();
      const bool checks = count == next_check;
      checks ? sweep<true>(0, nodes_) : sweep<false>(0, nodes_);
      end_sweep(true);
      if (!checks) continue;
      const double error = conclude(returned);
      if (error <= kTailTolerance) return;
      next_check += error > 1e4 * kTailTolerance ? 3 : error > 30 * kTailTolerance ? 2 : 1;
    }
  }

 private:
  static constexpr u32 kWidth = SharedSolve::kTile;
  using Row = TileRow<kWidth, float>;

  template <bool kBound>
  HWY_NOINLINE void sweep(u32 begin, u32 end) {
    const Row::Tag tag;
    const u32* offsets = matrix_.links.offsets.data();
    const u32* columns = matrix_.links.columns.data();
    const float* entries = entries_;
    float* steps = steps_;
    StepRatios<kWidth, float> ratios;
    Row largest;
    largest.add(1.0F, largest_step_);
    for (size_t row = begin; row < end; ++row) {
      const Row inflow(columns, entries, offsets[row], offsets[row + 1], steps);
      for (size_t k = 0, at = row * kWidth; k < Row::kParts; ++k, at += Row::kStep) {
        const auto step = without_negligible(inflow.parts[k]);
        if constexpr (kBound) ratios.add(k, hn::Load(tag, steps + at), step);
        largest.parts[k] = hn::Max(largest.parts[k], step);
        hn::Store(step, tag, steps + at);
      }
    }
    largest.store(largest_step_);
    if constexpr (kBound) ratios.store(least_ratio_, greatest_ratio_);
  }

  void end_sweep(bool has_returned) {
    for (u32 column = 0; column < count_; ++column) {
      if (has_returned) sums_[column] += steps_[size_t{own_[column]} * kWidth + column];
      highest_[column] += last_largest_[column] = std::exchange(largest_step_[column], 0.0F);
    }
  }

  // Records the columns that are proven. Returns the largest error among those that still could be.
  double conclude(double* returned) const {
    double worst = 0;
    for (u32 column = 0; column < count_; ++column) {
      const double diagonal = 1.0 + sums_[column];
      const double greatest = greatest_ratio_[column] * (1.0 + kRounding);
      if (highest_[column] >= diagonal || returned[own_[column]] >= 0) continue;
      if (greatest >= 1.0) {
        worst = 1.0;
        continue;
      }
      const double least = lesser(least_ratio_[column] * (1.0 - kRounding), greatest);
      const double lower = least / (1.0 - least);
      const double upper = greatest / (1.0 - greatest);
      const double own_step = steps_[size_t{own_[column]} * kWidth + column];
      // No other bank's distress is above `highest`, and an error in M_ss is a relative error in each.
      const double highest = (highest_[column] + upper * last_largest_[column]) / diagonal;
      const double error = tail_error(lower, upper, own_step) * greater(highest, 0.1);
      const double sum = sums_[column] + lower * own_step;
      if (kRounding * sum * greater(highest, 0.1) > kRoundingTolerance || highest > 0.999) {
        if (upper - lower > 0.05) worst = greater(worst, 2 * kTailTolerance);
      } else if (error <= kTailTolerance) {
        returned[own_[column]] = sum;
      } else {
        worst = greater(worst, error);
      }
    }
    return worst;
  }

  const SweepMatrix& matrix_;
  u32 nodes_;
  u32 count_;
  const float* entries_;
  float* steps_;
  u32 own_[kWidth + 1] = {};  // the failing nodes' positions, and then the last
  HWY_ALIGN_MAX float largest_step_[kWidth] = {};
  double last_largest_[kWidth] = {};
  double highest_[kWidth] = {};  // the sum of each sweep's largest step
  double sums_[kWidth] = {};
  float least_ratio_[kWidth] = {};
  float greatest_ratio_[kWidth] = {};
};

void sweep_returns(const Batch& batch, const StressRequest& request, const SweepMatrix& matrix, const float* entries,
                   ScenarioTile& tile, double* returned) {
  ReturnSweeps(request, matrix, entries, tile).run(batch, returned);
}

}  // namespace netrisk::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace netrisk::kernels::cpu {

HWY_EXPORT(sweep_returns);

namespace {

constexpr u32 kMostSharedSweeps = 400;
// With no more sweeps than the above, what is left out is at most some tens of times this.
constexpr double kSharedTolerance = 1e-13;

}  // namespace

bool SharedSolve::prepare(const Batch& batch, const SweepMatrix& matrix) {
  const u32 nodes = matrix.links.nodes();
  const System& system = *batch.system;
  if (std::ranges::max(matrix.entries) > 1e6) return false;
  std::ranges::transform(matrix.entries, resized(entries_, matrix.entries.size()),
                         [](double entry) { return entry < 1e-30 ? 0.0F : static_cast<float>(entry); });
  harm_.assign(nodes, {});
  returned_.assign(nodes, -1.0);
  pending_.resize(nodes);
  for (u32 row = 0; row < nodes; ++row)
    pending_[row] = {system.value[matrix.nodes[row]], greater(system.equity[matrix.nodes[row]], 0.0)};
  for (u32 sweep = 0; sweep < kMostSharedSweeps; ++sweep) {
    batch.throw_if_stopped();
    bool settled = sweep > 0;
    for (u32 row = nodes; row-- > 0;) {
      const Weights own = std::exchange(pending_[row], {});
      if (!(own.value < 1e6 && own.capital < 1e120)) return false;
      settled &=
          own.value <= kSharedTolerance * harm_[row].value && own.capital <= kSharedTolerance * harm_[row].capital;
      for (u32 entry = matrix.links.offsets[row]; entry < matrix.links.offsets[row + 1]; ++entry) {
        const u32 borrower = matrix.links.columns[entry];
        const Weights more{own.value * matrix.entries[entry], own.capital * matrix.entries[entry]};
        pending_[borrower] = {pending_[borrower].value + more.value, pending_[borrower].capital + more.capital};
        harm_[borrower] = {harm_[borrower].value + more.value, harm_[borrower].capital + more.capital};
      }
    }
    if (settled) return true;
  }
  return false;
}

void SharedSolve::solve(const Batch& batch, const StressRequest& request, const SweepMatrix& matrix,
                        ScenarioTile& tile) {
  HWY_DYNAMIC_DISPATCH(sweep_returns)(batch, request, matrix, entries_.data(), tile, returned_.data());
}

void SharedSolve::report(const Batch& batch, const StressRequest& request, const SweepMatrix& matrix,
                         std::vector<u32>& scenarios, StressOutput output) {
  const u32 nodes = matrix.links.nodes();
  const System& system = *batch.system;
  const auto weight_of = [&](u32 row) { return returned_[row] >= 0 ? 1.0 / (1.0 + returned_[row]) : 0.0; };
  distress_.resize(nodes);
  suffered_.assign(nodes, 0.0);
  for (u32 row = 0; row < nodes; ++row) distress_[row] = weight_of(row);
  // These sweeps converge as fast as those of prepare().
  for (bool settled = false; !std::exchange(settled, true);) {
    batch.throw_if_stopped();
    for (u32 row = 0; row < nodes; ++row) {
      double sum = 0;
      for (u32 entry = matrix.links.offsets[row]; entry < matrix.links.offsets[row + 1]; ++entry)
        sum += matrix.entries[entry] * distress_[matrix.links.columns[entry]];
      settled &= sum - suffered_[row] <= kSharedTolerance * sum;
      distress_[row] = weight_of(row) + (suffered_[row] = sum);
    }
  }
  for (u32 row = 0; row < nodes; ++row) {
    const double by_others = greater(suffered_[row] - returned_[row] * weight_of(row), 0.0);
    const u32 fails = returned_[row] >= 0;
    output.nodes[matrix.nodes[row]].add({by_others, 0, 0, fails, {static_cast<double>(fails), by_others, 0, 0}});
  }
  std::erase_if(scenarios, [&](u32 scenario) {
    const u32 node = request.sole_node[scenario];
    const u32 row = matrix.positions[node];
    if (returned_[row] < 0) return false;
    const auto parts = [&](double own, double harm) {
      return LossParts{own, greater(harm - own * returned_[row], 0.0) * weight_of(row), 0, 0};
    };
    output.scenarios[scenario] = {parts(system.value[node], harm_[row].value),
                                  parts(greater(system.equity[node], 0.0), harm_[row].capital),
                                  0,
                                  1,
                                  1,
                                  0,
                                  0};
    return true;
  });
}

}  // namespace netrisk::kernels::cpu
#endif
