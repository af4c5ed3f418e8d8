// Factors for each node that use all that is known.
//
// A known node gets the factors that give it its own degrees. The others follow a line fitted to those
// factors (fitness_line.hpp), and the coupling matches the known reciprocity. Each of the three depends on
// the other two, so they are iterated together. In a redraw the line is drawn from its posterior and the
// unknown nodes depart from it at random; the known nodes are solved against that population, which keeps
// the spread from moving the centre.
#pragma once

#include "host/model/evidence.hpp"
#include "kernels/common/batch.hpp"

namespace netrisk {

struct FactorRules {
  double exponent = 1;
  bool free_exponent = false;
  bool match_reciprocity = false;
  bool symmetric = false;  // the undirected version: both sides are one
};

struct FactorFit {
  kernels::LinkModel model;
  double exponent = 1;
  double degree_error = 0;           // the largest miss of a known degree
  double links_error = 0;            // relative; 0 without a target
  double reciprocity_error = 0;      // 0 without a target
  bool reciprocity_matched = false;  // whether there was a target
};

// `start` has factors that are positive exactly where the fitnesses are, and is near the answer. With
// `random`, the result is a redraw.
FactorFit fit_node_factors(const Evidence& evidence, const FactorRules& rules, const kernels::LinkModel& start,
                           Random* random);

}  // namespace netrisk
