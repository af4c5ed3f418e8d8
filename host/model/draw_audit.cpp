#include "host/model/draw_audit.hpp"

#include "host/base/messages.hpp"

namespace netrisk {

void DrawAudit::add(const kernels::DrawReport& report) {
  ++networks_;
  unconverged_ += report.unconverged_parameters;
}

void DrawAudit::report(RunRecord& record) const {
  if (unconverged_ > 0) {
    warn(record.warnings,
         "For {} of {} the redrawn parameters did not converge, so those miss a known degree, the number of links or "
         "the reciprocity. These figures may contradict each other.",
         unconverged_, counted(networks_, "network"));
  }
}

}  // namespace netrisk
