// Keeps count of what went wrong while networks were drawn, so that none of it passes in silence.
#pragma once

#include "kernels/common/batch.hpp"
#include "netrisk/run.hpp"

namespace netrisk {

class DrawAudit {
 public:
  explicit DrawAudit(const kernels::System& system) : constrained_(system.constraints != nullptr) {}

  void add(const kernels::DrawReport& report);
  void report(RunRecord& record) const;

 private:
  bool constrained_;
  double worst_miss_ = 0;
  std::uint64_t unmet_ = 0;
  std::uint64_t networks_ = 0;
  std::uint64_t unconverged_ = 0;
};

}  // namespace netrisk
