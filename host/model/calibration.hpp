// From evidence to the parameters of each model, and their redraws.
#pragma once

#include "host/model/node_factors.hpp"

namespace netrisk {

// Under full uncertainty, this many consecutive samples share a parameter set.
constexpr u64 kSamplesPerRedraw = 4;

class Calibration {
 public:
  // Not for ModelKind::min_density, which has no link probabilities. The evidence must be reachable, but may
  // be all zero.
  Calibration(Evidence evidence, ModelKind kind);

  const kernels::Origin& origin() const { return origin_; }
  const Evidence& evidence() const { return evidence_; }
  const std::vector<std::string>& warnings() const { return warnings_; }
  double expected_links() const { return expected_links_; }
  bool saturated() const { return std::isinf(scale_) || std::isinf(undirected_scale_); }
  bool empty() const { return scale_ == 0; }

  // Sets the parameters and the sentence on how they were found.
  void describe(ModelSummary& summary) const;

  bool can_redraw() const;

  // Parameter set `number` of the full uncertainty: a function of the evidence, the seed and the number.
  kernels::Origin redraw(u64 seed, u64 number) const;

 private:
  kernels::LinkModel fit_scale(const Evidence& evidence, double& scale) const;
  kernels::LinkModel finite_start(Evidence evidence) const;
  kernels::LinkModel fit_each_node();
  FactorRules rules() const;

  Evidence evidence_;
  std::optional<Evidence> undirected_;
  ModelKind kind_;
  double scale_ = 0;
  double undirected_scale_ = 0;
  double exponent_ = 1;
  bool reciprocity_matched_ = false;
  double expected_links_ = 0;
  kernels::Origin origin_;
  std::vector<std::string> warnings_;
};

}  // namespace netrisk
