// The rule that ties a node's factors to its strengths, estimated from the known nodes:
//
//     log factor = intercept + exponent * log fitness + bend * extremeness + departure
//
// with an intercept for lending and one for borrowing, and departures that are normal and correlated
// between a node's two sides. Extremeness grows with the distance of log fitness from its centre, so the bend lets
// the exponent differ between small and large nodes. Only redraws have one: it stands for doubt about the rule's form.
#pragma once

#include <array>
#include <vector>

#include "host/model/random.hpp"

namespace netrisk {

constexpr size_t kSides = 2;  // lending, borrowing
using BySide = std::array<double, kSides>;

// A known node. A side that is not observed has a noise of NaN.
struct LineObservation {
  BySide log_fitness;  // centred
  BySide extremeness;
  BySide log_factor;
  BySide noise;  // the variance that chance in its own links gives log_factor

  bool has(size_t side) const { return !std::isnan(noise[side]); }
};

struct FitnessLine {
  BySide intercept{};
  double exponent = 1;
  double bend = 0;
  BySide spread{};  // s.d. of the departures
  double correlation = 0;

  double at(size_t side, double log_fitness, double extremeness) const {
    return intercept[side] + exponent * log_fitness + bend * extremeness;
  }

  // From two independent standard normal numbers.
  BySide departure(const BySide& normals) const;
};

// The random numbers behind one draw of the line.
struct LineChance {
  LineChance(Random& random, size_t known_nodes, bool free_exponent, bool equal_sides);

  bool symmetric;
  double variance_ratio;
  double correlation_shift;
  double exponent_prior;
  double bend_prior;
  std::vector<BySide> departures;
  std::vector<BySide> noises;
};

// Fewer known nodes than this cannot bear an exponent, and say little about the spread.
constexpr size_t kFewKnownNodes = 5;

// Weighted least squares, with weights from `current`, which also supplies whatever is not observed.
//
// With `chance` the result is a draw from the line's posterior instead: the spread is scaled by an inverse
// chi-squared number, and the line is fitted to the data less a simulated set of departures, which moves it
// by exactly the estimator's own sampling error.
FitnessLine estimate_line(const std::vector<LineObservation>& observations, const FitnessLine& current,
                          bool free_exponent, const LineChance* chance);

}  // namespace netrisk
