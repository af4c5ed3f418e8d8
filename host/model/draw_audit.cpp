#include "host/model/draw_audit.hpp"

#include "host/base/messages.hpp"
#include "kernels/common/constrained/constraints.hpp"

namespace netrisk {

void DrawAudit::add(const kernels::DrawReport& report) {
  ++networks_;
  worst_miss_ = std::max(worst_miss_, report.worst_miss);
  unmet_ += report.worst_miss > kernels::kConstraintTolerance;
  unconverged_ += report.unconverged_parameters;
}

void DrawAudit::report(RunRecord& record) const {
  if (constrained_ || worst_miss_ > 0) record.worst_miss = worst_miss_;
  if (unmet_ > 0) {
    warn(record.warnings,
         "{} of {} do not meet every total; the worst misses one by {}. The evidence leaves hardly any room. Check the "
         "thresholds, the "
         "forbidden pairs and the totals by group.",
         unmet_, counted(networks_, "network"), percent(worst_miss_, 2));
  }
  if (unconverged_ > 0) {
    warn(record.warnings,
         "For {} of {} the resampled parameters did not converge, so those miss a known degree, the number of links or "
         "the reciprocity. These figures may contradict each other.",
         unconverged_, counted(networks_, "network"));
  }
}

}  // namespace netrisk
