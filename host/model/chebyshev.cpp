#include "host/model/chebyshev.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "kernels/common/link.hpp"

namespace netrisk {
namespace {

constexpr std::size_t kFewFactors = 256;

}  // namespace

ChebyshevAxis::ChebyshevAxis(const std::vector<double>& factors, std::size_t order) : order_(order), points_(order) {
  for (std::size_t k = 0; k < order; ++k) {
    abscissas_[k] = std::cos(std::numbers::pi * (static_cast<double>(k) + 0.5) / static_cast<double>(order));
  }
  for (std::size_t k = 0; k < order; ++k) {
    scales_[k] = 1;
    for (std::size_t m = 0; m < order; ++m) scales_[k] /= m == k ? 1 : abscissas_[k] - abscissas_[m];
  }
  double least = std::numeric_limits<double>::max();
  double greatest = 0;
  for (const double factor : factors) {
    least = factor > 0 ? std::min(least, factor) : least;
    greatest = std::max(greatest, factor);
  }
  if (greatest == 0) return;
  least_log_ = std::log(least);
  const auto intervals = static_cast<int>((std::log(greatest) - least_log_) / 2) + 1;
  for (int interval = 0; interval < intervals; ++interval) {
    for (std::size_t k = 0; k < order; ++k) points_.push_back(std::exp(least_log_ + 2 * interval + 1 + abscissas_[k]));
  }
}

ChebyshevAxis::Stencil ChebyshevAxis::stencil(double factor) const {
  Stencil stencil{0, {1.0}};
  if (factor == 0) return stencil;
  const double offset = std::log(factor) - least_log_;
  const auto interval = static_cast<std::size_t>(offset / 2);
  const double t = offset - 2 * static_cast<double>(interval) - 1;
  stencil.first = (interval + 1) * order_;
  // Each Lagrange polynomial is the product of the terms before it and of those after it.
  std::array<double, kMaxOrder> after{};
  double rising = 1;
  double falling = 1;
  for (std::size_t k = 0; k < order_; ++k) {
    stencil.weights[k] = rising;
    after[order_ - 1 - k] = falling;
    rising *= t - abscissas_[k];
    falling *= t - abscissas_[order_ - 1 - k];
  }
  for (std::size_t k = 0; k < order_; ++k) stencil.weights[k] *= after[k] * scales_[k];
  return stencil;
}

WeightedFactors condense(const std::vector<double>& factors, const std::vector<double>& weights) {
  WeightedFactors condensed;
  const auto add = [&](double factor, double weight) {
    if (factor == 0 || weight == 0) return;
    condensed.factors.push_back(factor);
    condensed.weights.push_back(weight);
  };
  const auto weight_of = [&](std::size_t node) { return weights.empty() ? 1.0 : weights[node]; };
  if (factors.size() <= kFewFactors) {
    for (std::size_t node = 0; node < factors.size(); ++node) add(factors[node], weight_of(node));
    return condensed;
  }
  const ChebyshevAxis axis(factors, ChebyshevAxis::kMaxOrder);
  std::vector<double> sums(axis.points().size());
  for (std::size_t node = 0; node < factors.size(); ++node) {
    const ChebyshevAxis::Stencil stencil = axis.stencil(factors[node]);
    const double weight = weight_of(node);
    for (std::size_t k = 0; k < ChebyshevAxis::kMaxOrder; ++k) sums[stencil.first + k] += weight * stencil.weights[k];
  }
  for (std::size_t k = 0; k < sums.size(); ++k) add(axis.points()[k], sums[k]);
  return condensed;
}

ProbabilitySum sum_probabilities(double factor, const WeightedFactors& others) {
  ProbabilitySum sum;
  for (std::size_t k = 0; k < others.factors.size(); ++k) {
    const double odds = kernels::link_odds(factor, others.factors[k]);
    const double absent = 1 / (1 + odds);
    const double weighted = others.weights[k] * (odds * absent);
    sum.mean += weighted;
    sum.variance += weighted * absent;
  }
  return sum;
}

std::vector<ProbabilitySum> sum_probabilities(const std::vector<double>& factors, const WeightedFactors& others) {
  const auto directly = [&](const std::vector<double>& few) {
    std::vector<ProbabilitySum> sums(few.size());
    std::transform(few.begin(), few.end(), sums.begin(), [&](double f) { return sum_probabilities(f, others); });
    return sums;
  };
  if (factors.size() <= kFewFactors) return directly(factors);
  const ChebyshevAxis axis(factors, ChebyshevAxis::kMaxOrder);
  const std::vector<ProbabilitySum> at_points = directly(axis.points());
  std::vector<ProbabilitySum> sums(factors.size());
  for (std::size_t node = 0; node < factors.size(); ++node) {
    const ChebyshevAxis::Stencil stencil = axis.stencil(factors[node]);
    for (std::size_t k = 0; k < ChebyshevAxis::kMaxOrder; ++k) {
      sums[node].mean += stencil.weights[k] * at_points[stencil.first + k].mean;
      sums[node].variance += stencil.weights[k] * at_points[stencil.first + k].variance;
    }
  }
  return sums;
}

}  // namespace netrisk
