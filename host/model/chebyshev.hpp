// Sums over all nodes without visiting them.
//
// Link probabilities are smooth in the logarithms of the nodes' factors. So within each interval of
// width 2 a few Chebyshev points, weighted by the Lagrange polynomials, stand in for any number of
// nodes. The error falls by a factor of about 6 with each point.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace netrisk {

class ChebyshevAxis {
 public:
  static constexpr std::size_t kMaxOrder = 16;

  // A factor as a combination of points first, first + 1, ... first + order - 1.
  struct Stencil {
    std::size_t first;
    std::array<double, kMaxOrder> weights;
  };

  // Covers the given factors, which are positive or zero.
  ChebyshevAxis(const std::vector<double>& factors, std::size_t order);

  std::size_t order() const { return order_; }
  const std::vector<double>& points() const { return points_; }
  Stencil stencil(double factor) const;

 private:
  std::size_t order_;
  double least_log_ = 0;
  std::array<double, kMaxOrder> abscissas_{};
  std::array<double, kMaxOrder> scales_{};
  std::vector<double> points_;  // the first `order` are zero, for the zero factors
};

// Positive factors with weights.
struct WeightedFactors {
  std::vector<double> factors;
  std::vector<double> weights;
};

// Stand-ins good to about 1e-13, or the positive factors themselves where they are few. Without
// `weights` every node counts once.
WeightedFactors condense(const std::vector<double>& factors, const std::vector<double>& weights = {});

struct ProbabilitySum {
  double mean = 0;      // sum of weight * p
  double variance = 0;  // sum of weight * p (1 - p)
};

// Over the links at odds factor * others.factors[k].
ProbabilitySum sum_probabilities(double factor, const WeightedFactors& others);

// The same for each of many factors, in time linear in their number.
std::vector<ProbabilitySum> sum_probabilities(const std::vector<double>& factors, const WeightedFactors& others);

}  // namespace netrisk
