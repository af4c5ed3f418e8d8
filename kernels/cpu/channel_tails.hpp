// Adds to a tile of scenarios, at once, a part of the losses that further sweeps under the linear rule would bring.
//
// Where every step is at least r times the one before, at least r / (1 - r) times it is still to come, as long as no
// response weakens. Only a square root's does, which is allowed for, and that of whatever reaches its limit, so a
// scenario in which anything might is left alone. The losses thus stay below the least fixed point.
#pragma once

#include "kernels/common/batch.hpp"
#include "kernels/cpu/scenario_tile.hpp"

namespace netrisk::kernels::cpu {

// By scenario: the least and the greatest ratio of a bank's last step to the one before.
struct StepRange {
  float least[kScenarioTile] = {};
  float greatest[kScenarioTile] = {};

  // The share of the last step by which add_tails() may fall short, in any of `width` scenarios; 1 at most.
  double doubt(size_t width) const;
};

// Each array has `width` cells for each bank, or for each asset.
struct ChannelCells {
  size_t width;
  double* distress;
  const float* steps;
  const double* sold;
  const double* markdowns;
  const double* sales;
  double* falls;
  double* fall_steps;
};

// Raises `distress` and `falls`. An exact sweep must follow.
void add_tails(const Channels& channels, const StepRange& ratios, const ChannelCells& cells);

}  // namespace netrisk::kernels::cpu
