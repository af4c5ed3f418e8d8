// What a Model holds, and the ensemble that it stands for.
#pragma once

#include "host/model/calibration.hpp"
#include "host/model/strength_weights.hpp"
#include "netrisk/run.hpp"

namespace netrisk {

struct FittedModel {
  NodeTable table;
  FitOptions options;
  ModelSummary summary;
  std::vector<std::string> warnings;
  std::shared_ptr<const kernels::System> system;
  WeightFit weights;
  std::optional<Calibration> calibration;  // absent for ModelKind::min_density

  kernels::Origin min_density_origin(u64 seed, u64 sample) const;
};

// Where each sample of a job comes from.
struct Ensemble {
  kernels::Batch batch;  // without its range of samples; it refers to the model, which must outlive it
  kernels::Layout layout = kernels::Layout::dense;
  u64 correlated_samples = 1;  // consecutive samples that share their parameters
  bool varying_origins = false;
  bool may_turn_dense = false;  // a redrawn coupling below 1 needs the dense sampler
};

Ensemble model_ensemble(const FittedModel& model, const RunOptions& run, std::vector<std::string>& warnings);

// The same network every time.
Ensemble network_ensemble(std::shared_ptr<const kernels::System> system,
                          std::shared_ptr<const kernels::WeightedCsr> network, u64 seed);

}  // namespace netrisk
