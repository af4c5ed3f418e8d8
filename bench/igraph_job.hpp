// The main job as one would write it with igraph's C library.
#pragma once

#include "netrisk/analyze.hpp"

namespace netrisk::bench {

using Figures = std::map<Metric, double>;

class IgraphJob {
 public:
  // Tabulates the probabilities of all pairs, which is not timed.
  explicit IgraphJob(const Model& model);

  // Draws one network, and its undirected version if the model has one, and measures all seven metrics.
  Figures draw_and_measure() const;

  Figures measure(const Network& network) const;

 private:
  struct Drawn {
    std::vector<Link> links;
    std::vector<Link> undirected;
  };

  Figures measure(const Drawn& drawn) const;

  Model model_;
  std::size_t nodes_;
  std::vector<double> probabilities_;
  std::vector<double> undirected_probabilities_;
};

}  // namespace netrisk::bench
