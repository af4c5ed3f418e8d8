// Seeded networks and systems, and direct calls of a back end.
#pragma once

#include <span>

#include "host/model/fitted_model.hpp"
#include "netrisk/analyze.hpp"
#include "tests/support/targets.hpp"

namespace netrisk::testing {

using kernels::Layout;

// Nodes n0, n1, ... with the links that `has_link` names, and weights between 0.5 and 2.5.
Network network_where(size_t nodes, const std::function<bool(u32, u32)>& has_link, u64 seed = 1);

// In O(links), with a few hubs.
Network random_network(size_t nodes, double mean_degree, u64 seed);

// Equity at about `equity_share` of lending, random values, and total assets.
NodeTable attributes_for(const Network& network, double equity_share, u64 seed = 1);

// Anand, Craig and von Peter (2015), figure 1, with the degrees of bank a.
NodeTable seven_banks();

FitOptions options_for(ModelKind kind, std::optional<double> links = {}, std::optional<Weights> weights = {});

// The model's samples from the given sampler, whichever its size would choose.
kernels::Batch batch_of(const Model& model, Layout layout, size_t count, u64 seed = 1);
kernels::Batch batch_of(kernels::LinkModel model, Layout layout, size_t count);

struct Measured {
  explicit Measured(size_t networks) : counts(networks), curves(networks), reports(networks) {}

  std::vector<kernels::Measurement> counts;
  std::vector<kernels::CurveMeasurement> curves;
  std::vector<kernels::DrawReport> reports;
};

kernels::MeasureRequest full_request(u32 trials = 1, u32 path_sources = 0);
Measured measure_batch(kernels::Backend& backend, kernels::Batch batch, const kernels::MeasureRequest& request);
std::vector<kernels::WeightedCsr> draw_batch(kernels::Backend& backend, const kernels::Batch& batch);

// Integers must be equal, and the rest within the tolerance, relatively.
void check_same(const Measured& actual, const Measured& expected, double tolerance);
void check_same(const std::vector<kernels::WeightedCsr>& actual, const std::vector<kernels::WeightedCsr>& expected,
                double tolerance);

// Relative where the expected value is above `floor`. NaN equals NaN.
double largest_gap(std::span<const double> actual, std::span<const double> expected, double floor = 1e-300);

// The message of the InputError that `action` throws, as the command line words it.
std::string rejection(const std::function<void()>& action);

bool any_mentions(const std::vector<std::string>& texts, const std::string& words);

}  // namespace netrisk::testing
