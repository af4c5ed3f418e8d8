// Makes a drawn network meet the constraints; kernels/common/constrained/balance.hpp defines how.
#pragma once

#include "kernels/common/batch.hpp"

namespace netrisk::kernels::cpu {

class ConstrainedWeights {
 public:
  ConstrainedWeights();
  ConstrainedWeights(ConstrainedWeights&&) noexcept;
  ~ConstrainedWeights();

  // Replaces the drawn links by the final ones, with their weights. Returns whether any link changed.
  bool apply(const Batch& batch, u64 sample, const LinkModel& model, WeightedCsr& network, DrawReport& report);

 private:
  struct Work;
  std::unique_ptr<Work> work_;
};

}  // namespace netrisk::kernels::cpu
