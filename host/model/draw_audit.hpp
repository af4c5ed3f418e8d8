// Keeps count of what went wrong while networks were drawn, so that none of it passes in silence.
#pragma once

#include "kernels/common/batch.hpp"
#include "netrisk/run.hpp"

namespace netrisk {

class DrawAudit {
 public:
  void add(const kernels::DrawReport& report);
  void report(RunRecord& record) const;

 private:
  std::uint64_t networks_ = 0;
  std::uint64_t unconverged_ = 0;
};

}  // namespace netrisk
