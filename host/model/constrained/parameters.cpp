#include "host/model/constrained/parameters.hpp"

#include <algorithm>

#include "host/model/origin.hpp"

namespace netrisk {
namespace {

// docs/models.md gives the data behind these priors.
constexpr double kTypicalConcentration = 1.8;
constexpr double kConcentrationSpread = 0.45;  // of its logarithm
constexpr double kTaper = 0.6;
constexpr double kLargeLink = 8;  // in average links
constexpr double kCorrelationRange = 0.2;
constexpr double kLargestCorrelation = 0.98;
constexpr LinePrior kLinePrior{0.5, 0.15, 0.17, 0.15, 1};
constexpr FactorRules kConstrainedRules{kLinePrior.exponent, true, true, false, kLinePrior};

// The share of all lending that its lenders also borrow.
double symmetry_of(const Fitnesses& fitnesses) {
  double both = 0;
  double all = 0;
  for (size_t node = 0; node < fitnesses.out.size(); ++node) {
    both += std::min(fitnesses.out[node], fitnesses.in[node]);
    all += (fitnesses.out[node] + fitnesses.in[node]) / 2;
  }
  return both / all;
}

}  // namespace

Belief::Belief(std::vector<Point> points) : points_(std::move(points)) {
  for (const Point& point : points_) so_far_.push_back(point.weight + (so_far_.empty() ? 0 : so_far_.back()));
}

Belief Belief::prior(std::optional<double> concentration, const std::vector<double>& links) {
  std::vector<Point> points;
  for (const double count : links) {
    if (concentration) points.push_back({*concentration, count, 1});
    for (int step = -18; step <= 18 && !concentration; ++step) {
      const double deviations = step / 8.0;
      points.push_back({kTypicalConcentration * kernels::exact_exp(kConcentrationSpread * deviations), count,
                        kernels::exact_exp(-deviations * deviations / 2)});
    }
  }
  return Belief(std::move(points));
}

Belief::Point Belief::draw(Random& random) const {
  return points_[std::lower_bound(so_far_.begin(), so_far_.end() - 1, random.uniform() * so_far_.back()) -
                 so_far_.begin()];
}

DrawnRange Belief::range_of(double Point::*figure) const {
  std::vector<Point> sorted = points_;
  std::ranges::stable_sort(sorted, {}, figure);
  const Belief ordered(std::move(sorted));
  const auto at = [&](double share) {
    return ordered
               .points_[std::lower_bound(ordered.so_far_.begin(), ordered.so_far_.end() - 1, share * so_far_.back()) -
                        ordered.so_far_.begin()].*
           figure;
  };
  return {at(0.05), at(0.5), at(0.95)};
}

ConstrainedParameters::ConstrainedParameters(Evidence evidence, Belief belief, double amount)
    : symmetry_(symmetry_of(*evidence.fitnesses)),
      posterior_(std::move(evidence), kConstrainedRules),
      belief_(std::move(belief)),
      amount_(amount) {}

kernels::Origin ConstrainedParameters::centre() const {
  return origin_of(posterior_.without_departures(), belief_.range_of(&Belief::Point::concentration).middle, nullptr);
}

kernels::Origin ConstrainedParameters::draw(u64 seed, u64 number) const {
  Random random(seed, number, Purpose::parameters);
  const Belief::Point point = belief_.draw(random);
  return draw(random, point);
}

kernels::Origin ConstrainedParameters::draw(Random& random, const Belief::Point& point) const {
  return origin_of(posterior_.draw(random, point.links > 0 ? std::optional(point.links) : std::nullopt),
                   point.concentration, &random);
}

kernels::Origin ConstrainedParameters::trial(u64 number) const {
  Random random(kTrialSeed, number / 2, Purpose::parameters);
  if (number % 2 == 1) random = random.mirrored();
  const Belief::Point point = belief_.draw(random);
  return draw(random, point);
}

// Without `random`, the middle of each prior.
kernels::Origin ConstrainedParameters::origin_of(DegreeSolution solution, double concentration, Random* random) const {
  const double chance = random != nullptr ? random->uniform() - 0.5 : 0;
  const double correlation = std::clamp(symmetry_ + chance * kCorrelationRange, 0.0, kLargestCorrelation);
  solution.model.scatter = {concentration,
                            std::sqrt(correlation),
                            std::sqrt(1 - correlation),
                            kTaper,
                            kLargeLink * amount_ / posterior_.typical_links(),
                            solution.reciprocity};
  return model_origin(std::move(solution.model), posterior_.typical_links());
}

}  // namespace netrisk
