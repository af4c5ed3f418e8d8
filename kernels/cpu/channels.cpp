#include "kernels/cpu/channels.hpp"

#include <algorithm>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/channels.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/tile_row-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace netrisk::kernels::cpu::HWY_NAMESPACE {

template <size_t kWidth>
class ChannelRun {
 public:
  ChannelRun(const StressRequest& request, const ContagionMatrix& matrix, bool in_place, ScenarioTile& tile)
      : request_(request),
        channels_(*request.channels),
        matrix_(matrix),
        tile_(tile),
        nodes_(matrix.links->nodes()),
        asset_cells_(channels_.assets.size() * kWidth),
        passed_(tile.passed.data()),
        next_passed_(in_place ? passed_ : tile.other_passed.data()),
        markdowns_(tile.by_asset.filled(3 * asset_cells_, 0.0)),
        falls_(markdowns_ + asset_cells_),
        sales_(falls_ + asset_cells_) {}

  void run(const Batch& batch, bool only_counting, StressOutput output) {
    apply_shocks();
    advance(false);
    u32 rounds[kWidth] = {};
    double failed[kWidth];
    std::copy_n(failures_, kWidth, failed);
    bool running = true;
    for (u32 round = 1; round <= request_.max_rounds && running; ++round) {
      batch.throw_if_stopped();
      advance(true);
      running = false;
      for (u32 column = 0; column < tile_.count; ++column) {
        const ScenarioOutcome& known = output.scenarios[tile_.scenarios[column]];
        if (failures_[column] > std::exchange(failed[column], failures_[column])) rounds[column] = round;
        running |= grown_[column] && !(only_counting && failures_[column] >= known.defaults);
      }
    }
    for (u32 column = 0; column < tile_.count; ++column) {
      ScenarioOutcome& outcome = output.scenarios[tile_.scenarios[column]];
      if (passed_ != next_passed_) outcome.rounds = rounds[column];
      if (!only_counting) outcome.unconverged = grown_[column];
    }
    if (!only_counting) report(*batch.system, output);
  }

 private:
  // Spare columns repeat the first, so that they take no more rounds.
  u32 scenario_in(size_t column) const { return tile_.scenarios[column < tile_.count ? column : 0]; }

  void apply_shocks() {
    const ShockTable shocks = request_.shocks();
    tile_.sold.reserve(size_t{nodes_} * kWidth);
    for (size_t at = 0; at < size_t{nodes_} * kWidth; ++at) {
      const auto node = static_cast<u32>(at / kWidth);
      tile_.shock.data()[at] = shock_in_money(channels_.banks[node], shocks.at(node, scenario_in(at % kWidth)));
      tile_.distress.data()[at] = tile_.sold.data()[at] = passed_[at] = next_passed_[at] = 0.0;
    }
    for (size_t at = 0; at < asset_cells_ && !channels_.markdowns.empty(); ++at)
      markdowns_[at] = channels_.markdowns[at / kWidth * shocks.scenarios + scenario_in(at % kWidth)];
  }

  // By column.
  struct Losses {
    double loans[kWidth] = {};
    double funding[kWidth] = {};
    double marked[kWidth];
  };

  HWY_INLINE void gather(u32 node, bool spreads, Losses& losses) const {
    if (spreads) multiply_row<kWidth>(*matrix_.links, matrix_.entries.data(), node, passed_, losses.loans);
    if (spreads && channels_.funding_loss > 0)
      multiply_row<kWidth>(matrix_.lenders, matrix_.funding_entries.data(), node, passed_, losses.funding);
    multiply_row<kWidth>(channels_.holdings.links, channels_.holdings.weights.data(), node, falls_, losses.marked);
  }

  HWY_INLINE void add_sales(u32 node, const double* HWY_RESTRICT more) {
    const WeightedCsr& holdings = channels_.holdings;
    for (u32 entry = holdings.links.offsets[node]; entry < holdings.links.offsets[node + 1]; ++entry) {
      double* HWY_RESTRICT sales = sales_ + holdings.links.columns[entry] * kWidth;
      const double amount = holdings.weights[entry];
#pragma GCC unroll 1
      for (size_t column = 0; column < kWidth; ++column) sales[column] += amount * more[column];
    }
  }

  HWY_INLINE void pass_on(const double* HWY_RESTRICT distress, double* HWY_RESTRICT passed) const {
    const double alpha = request_.law.alpha;
    with_channel_rule(request_.law.rule, [&]<Rule kRule>() HWY_ATTR {
#pragma GCC unroll 1
      for (size_t column = 0; column < kWidth; ++column) passed[column] = passed_on<kRule>(alpha, distress[column]);
    });
  }

  HWY_NOINLINE void advance(bool spreads) {
    double growth[kWidth] = {};
    TileRow<kWidth> failures;
    const double max_leverage = channels_.max_leverage;
    for (size_t at = 0; at < asset_cells_; ++at)
      falls_[at] = price_fall(channels_.assets[at / kWidth], markdowns_[at], sales_[at]);
    for (u32 node = 0; node < nodes_; ++node) {
      Losses losses;
      gather(node, spreads, losses);
      const ChannelBank bank = channels_.banks[node];
      const double* HWY_RESTRICT shock = tile_.shock.data() + node * kWidth;
      double* HWY_RESTRICT distress = tile_.distress.data() + node * kWidth;
      double* HWY_RESTRICT sold = tile_.sold.data() + node * kWidth;
      // Short loops, because the compiler turns only those into vectors.
#pragma GCC unroll 1
      for (size_t column = 0; column < kWidth; ++column) {
        losses.loans[column] += shock[column] + losses.funding[column];
        const double now = greater(distress[column], distress_from(bank, losses.loans[column] + losses.marked[column]));
        growth[column] = greater(growth[column], unsettled_growth(distress[column], now));
        distress[column] = now;
      }
      count_failures<kWidth>(distress, failures);
      pass_on(distress, next_passed_ + node * kWidth);
      if (bank.holdings == 0) continue;
      double more[kWidth];
#pragma GCC unroll 1
      for (size_t column = 0; column < kWidth; ++column) {
        const double now = greater(sold[column], share_sold(bank, max_leverage, losses.loans[column],
                                                            losses.marked[column], distress[column]));
        growth[column] = greater(growth[column], unsettled_growth(sold[column], now));
        more[column] = now - sold[column];
        sold[column] = now;
      }
      if (sum_of_row<kWidth>(more) > 0) add_sales(node, more);
    }
    std::swap(passed_, next_passed_);
    for (size_t column = 0; column < kWidth; ++column) grown_[column] = growth[column] > 0.0;
    failures.store(failures_);
  }

  // The parts take the place of arrays that are no longer needed.
  void report(const System& system, StressOutput output) {
    double* first = tile_.shock.data();
    double* fire_sales = tile_.sold.data();
    double* funding = passed_ == tile_.passed.data() ? tile_.other_passed.data() : tile_.passed.data();
    tile_.rows.resize(nodes_);
    for (u32 node = 0; node < nodes_; ++node) {
      tile_.rows[node] = node;
      Losses losses;
      gather(node, true, losses);
      double marked_down[kWidth];
      multiply_row<kWidth>(channels_.holdings.links, channels_.holdings.weights.data(), node, markdowns_, marked_down);
      for (size_t column = 0, at = node * kWidth; column < kWidth; ++column, ++at) {
        const LossParts parts = loss_parts(
            channels_.banks[node], tile_.distress.data()[at],
            {first[at], losses.loans[column], losses.funding[column], losses.marked[column]}, marked_down[column]);
        first[at] = parts.first;
        funding[at] = column < tile_.count ? parts.funding : 0.0;
        fire_sales[at] = column < tile_.count ? parts.fire_sales : 0.0;
      }
    }
    for (size_t at = 0; at < asset_cells_ && output.price_falls != nullptr; ++at)
      output.price_falls[scenario_in(at % kWidth) * request_.assets() + at / kWidth] = falls_[at];
    sum_tile(system, request_, {tile_.distress.data(), first, funding, fire_sales}, tile_, output);
  }

  const StressRequest& request_;
  const Channels& channels_;
  const ContagionMatrix& matrix_;
  ScenarioTile& tile_;
  u32 nodes_;
  size_t asset_cells_;
  double* passed_;
  double* next_passed_;
  double* markdowns_;  // these three by asset and column
  double* falls_;
  double* sales_;
  bool grown_[kWidth] = {};       // in the last round
  double failures_[kWidth] = {};  // so far
};

void run_channel_tile(const Batch& batch, const StressRequest& request, const ContagionMatrix& matrix,
                      bool only_counting, ScenarioTile& tile, StressOutput output) {
  const bool in_place = !only_counting && request.max_rounds >= kRoundsForAnyOrder;
  if (tile.width == 1) return ChannelRun<1>(request, matrix, in_place, tile).run(batch, only_counting, output);
  ChannelRun<kScenarioTile>(request, matrix, in_place, tile).run(batch, only_counting, output);
}

}  // namespace netrisk::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace netrisk::kernels::cpu {

HWY_EXPORT(run_channel_tile);

void run_channels(const Batch& batch, const StressRequest& request, const ContagionMatrix& matrix, bool only_counting,
                  ScenarioTile& tile, StressOutput output) {
  HWY_DYNAMIC_DISPATCH(run_channel_tile)(batch, request, matrix, only_counting, tile, output);
}

}  // namespace netrisk::kernels::cpu
#endif
