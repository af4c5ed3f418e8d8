#include "kernels/cpu/channel_tails.hpp"

namespace netrisk::kernels::cpu {
namespace {

// Brings one scenario's prices up to date with its sales, and returns the multiple of its steps that they allow.
double tail_by_prices(const Channels& channels, const StepRange& ratios, const ChannelCells& cells, size_t column) {
  constexpr double kRounding = 1e-5;
  double ratio = lesser(ratios.least[column], ratios.greatest[column]);
  double bend = 0;
  double highest_fall = 0;
  for (size_t asset = 0, at = column; asset < channels.assets.size(); ++asset, at += cells.width) {
    const double fall =
        greater(cells.falls[at], price_fall(channels.assets[asset], cells.markdowns[at], cells.sales[at]));
    const double step = fall - cells.falls[at];
    if (cells.fall_steps[at] > 0) ratio = lesser(ratio, step / cells.fall_steps[at]);
    if (step > 0) bend = greater(bend, step / (fall - cells.markdowns[at]));
    cells.fall_steps[at] = step;
    highest_fall = greater(highest_fall, cells.falls[at] = fall);
  }
  if (ratios.greatest[column] >= 0.99 || highest_fall >= 0.5 || bend >= 1e-3) return 0;
  ratio *= greater(1 - kRounding - 4 * bend / (1 - ratio), 0.0);
  return ratio / (1 - ratio);
}

}  // namespace

double StepRange::doubt(size_t width) const {
  double share = 1e-4;
  for (size_t k = 0; k < width; ++k)
    share = greater<double>(share, greatest[k] < 1 ? (greatest[k] - least[k]) / (1 - greatest[k]) : 1);
  return lesser(share, 1.0);
}

void add_tails(const Channels& channels, const StepRange& ratios, const ChannelCells& cells) {
  const size_t width = cells.width;
  double tails[kScenarioTile] = {};
  for (size_t column = 0; column < width; ++column) tails[column] = tail_by_prices(channels, ratios, cells, column);
  for (size_t node = 0; node < channels.banks.size(); ++node) {
    const ChannelBank bank = channels.banks[node];
    // A bound, while no price has halved.
    const double sales_per_distress = bank.holdings > 0 ? 4 * channels.max_leverage * bank.unit / bank.holdings : 0;
    const size_t row = node * width;
#pragma omp simd
    for (size_t k = 0; k < width; ++k) {
      const double rise = tails[k] * cells.steps[row + k];
      const double sold = cells.sold[row + k];
      const double beyond_limits = greater(cells.distress[row + k] + rise - bank.failing_share,
                                           sold > 0 ? sold + sales_per_distress * rise - 1 : -1.0);
      tails[k] = lesser(rise, beyond_limits + 1e-300) > 0 ? 0 : tails[k];
    }
  }
  for (size_t row = 0; row < channels.banks.size() * width; row += width) {
    for (size_t k = 0; k < width; ++k) cells.distress[row + k] += tails[k] * cells.steps[row + k];
  }
  for (size_t at = 0; at < channels.assets.size() * width; ++at)
    cells.falls[at] += tails[at % width] * cells.fall_steps[at];
}

}  // namespace netrisk::kernels::cpu
