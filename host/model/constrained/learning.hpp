// What the largest loans say about the concentration, and about the number of links.
//
// Reported loans are the largest, so they are compared only with their like: trial networks that know nothing of them
// are put through the same reporting rules. A few figures of those reports are fitted as smooth functions of the two
// parameters, and each pair of values is weighed by how near it comes to the figures of the real reports.
#pragma once

#include "host/model/constrained/pilot.hpp"

namespace netrisk {

struct Learning {
  Belief belief;
  bool used_reports;  // false: it is the prior
};

// `evidence` is about the final networks. With `links_are_open`, the belief also has the number of links to draw.
Learning learn_from_reports(const Problem& problem, const Evidence& evidence, bool links_are_open);

}  // namespace netrisk
