// The one interface between the host and the hardware.
#pragma once

#include <stdexcept>
#include <string>

#include "kernels/common/batch.hpp"

namespace netrisk::kernels {

// Room for a batch's results, sample after sample, zeroed by the caller.
struct MeasureOutput {
  Measurement* measurements;
  CurveMeasurement* curves;  // null unless asked for

  MeasureOutput from(size_t sample) const {
    return {measurements + sample, curves == nullptr ? nullptr : curves + sample};
  }
};

struct StressOutput {
  ScenarioOutcome* scenarios;     // samples x scenarios
  NodeOutcome* nodes;             // samples x nodes
  double* distress = nullptr;     // samples x scenarios x nodes, if it is wanted
  double* price_falls = nullptr;  // samples x scenarios x assets, if it is wanted

  StressOutput from(size_t sample, const StressRequest& request, u32 node_count) const {
    const size_t first = sample * request.scenarios();
    return {scenarios + first, nodes + sample * node_count,
            distress == nullptr ? nullptr : distress + first * node_count,
            price_falls == nullptr ? nullptr : price_falls + first * request.assets()};
  }
};

// Thrown where not even one network fits in a device's memory.
struct DoesNotFit : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Each sample's result depends on the sample alone, never on the batch that it is part of.
class Backend {
 public:
  virtual ~Backend() = default;

  virtual std::string name() const = 0;      // "cpu" or "cuda"
  virtual std::string hardware() const = 0;  // for people

  // The smallest batch that keeps the hardware busy.
  virtual size_t width() const = 0;

  // How long a batch should take: long enough to fill the hardware, short enough for progress and for Ctrl-C.
  virtual double batch_seconds() const { return 0.25; }

  // The least of the values proposed by the processes that share a job.
  virtual size_t agree(size_t proposal) { return proposal; }

  virtual void measure(const Batch& batch, const MeasureRequest& request, MeasureOutput output) = 0;
  virtual void stress(const Batch& batch, const StressRequest& request, StressOutput output) = 0;
  virtual void draw(const Batch& batch, WeightedCsr* networks) = 0;
};

}  // namespace netrisk::kernels
