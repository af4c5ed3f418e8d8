#include "host/model/node_factors.hpp"

#include <algorithm>
#include <utility>

#include "host/model/degree_sums.hpp"
#include "host/model/fitness_line.hpp"
#include "host/model/origin.hpp"
#include "netrisk/run.hpp"

namespace netrisk {
namespace {

constexpr double kLargestLogFactor = 60;
constexpr double kLargestStep = 2;

// A degree of none or of all needs an infinite factor. The line sees it half a link inside the range.
constexpr double kLineMargin = 0.5;
constexpr double kFinalMargin = 1e-9;

struct Tolerances {
  double line_step;
  double degree;
  int line_rounds;
  int final_rounds;
};

// A redraw's own randomness is far larger than its tolerances.
constexpr Tolerances kFitTolerances{1e-9, 1e-8, 500, 3000};
constexpr Tolerances kRedrawTolerances{5e-3, 2e-2, 120, 120};

// Newton's step on the log-odds of a count out of `most`, which is nearly linear in the log factor.
double step_towards(double target, const ProbabilitySum& expected, double most) {
  const double mean = std::clamp(expected.mean, 1e-300, most * (1 - 1e-15));
  const double gap = std::log(target / mean) + std::log((most - mean) / (most - target));
  const double slope = expected.variance * most / (mean * (most - mean));
  return std::clamp(gap / std::clamp(slope, 0.02, 1.0), -kLargestStep, kLargestStep);
}

const ProbabilitySum& side_of(const ExpectedDegrees& degrees, size_t side) {
  return side == 0 ? degrees.out : degrees.in;
}

class FactorSolver {
 public:
  FactorSolver(const Evidence& evidence, const FactorRules& rules, const kernels::LinkModel& start, Random* random)
      : evidence_(evidence), rules_(rules), tolerances_(random != nullptr ? kRedrawTolerances : kFitTolerances) {
    fit_.model.lend = start.lend;
    fit_.model.borrow = start.borrow;
    fit_.model.coupling = start.coupling;
    collect_known_nodes();
    start_line();
    if (random == nullptr) return;
    chance_.emplace(*random, known_.size(), rules_.free_exponent, rules_.symmetric);
    for (size_t node = 0; node < start.lend.size(); ++node) normals_.push_back({random->normal(), random->normal()});
    // A Bayesian bootstrap of the reciprocity, which fades as the known nodes become all nodes.
    const double unknown_share = 1 - static_cast<double>(known_.size()) / static_cast<double>(start.lend.size());
    for (Known& known : known_) known.weight = 1 + std::sqrt(unknown_share) * (random->exponential() - 1);
  }

  FactorFit solve() {
    for (int round = 0; round < tolerances_.line_rounds && unknown_sides_ > 0; ++round) {
      place_unknown_nodes();
      if (improve(kLineMargin, true) < tolerances_.line_step) break;
    }
    last_window_step_ = HUGE_VAL;
    for (int round = 0; round < tolerances_.final_rounds; ++round) {
      // With a target for the whole network, the level has to follow the known nodes to the end.
      if (evidence_.links) place_unknown_nodes();
      improve(kFinalMargin, false);
      if (std::max({fit_.degree_error, coupling_step_, 10 * fit_.links_error}) < tolerances_.degree) break;
    }
    fit_.exponent = line_.exponent;
    return std::move(fit_);
  }

 private:
  struct Known {
    u32 node;
    BySide degree;  // NaN where unknown, or where the node can have no choice
    BySide most;
    double links;  // out_degree + in_degree
    double mutual;
    double weight = 1;
  };

  std::vector<double>& factors(size_t side) { return side == 0 ? fit_.model.lend : fit_.model.borrow; }
  const std::vector<double>& fitness(size_t side) const {
    return side == 0 ? evidence_.fitnesses->out : evidence_.fitnesses->in;
  }

  void collect_known_nodes() {
    const Fitnesses& fitnesses = *evidence_.fitnesses;
    is_known_.resize(fitnesses.out.size());
    unknown_sides_ = fitnesses.lenders + fitnesses.borrowers;
    for (const KnownNode& given : evidence_.known) {
      Known known{given.node,
                  {given.out_degree, given.in_degree},
                  {fitnesses.possible_borrowers(given.node), fitnesses.possible_lenders(given.node)},
                  given.out_degree + given.in_degree,
                  given.mutual()};
      for (size_t side = 0; side < kSides; ++side) {
        if (known.most[side] == 0) known.degree[side] = kUndefined;
        is_known_[given.node][side] = !std::isnan(known.degree[side]);
        unknown_sides_ -= is_known_[given.node][side];
      }
      if (!is_known_[given.node][0] && !is_known_[given.node][1]) continue;
      known_.push_back(known);
      fit_.reciprocity_matched |= known.links > 0 && !std::isnan(known.mutual);
    }
    fit_.reciprocity_matched = rules_.match_reciprocity && (fit_.reciprocity_matched || evidence_.reciprocity);
    rules_.free_exponent &= known_.size() >= kFewKnownNodes;
    // Known nodes that all step at once move each other's degrees too.
    own_step_ = 1 / (2 - unknown_sides_ / (fitnesses.lenders + fitnesses.borrowers));
  }

  // Centres the fitnesses on the known nodes, so that the intercepts and the exponent hardly interact.
  void start_line() {
    line_.exponent = rules_.exponent;
    for (size_t side = 0; side < kSides; ++side) {
      log_fitness_[side].resize(is_known_.size());
      BySide sums{};  // over the known nodes, and over all
      BySide counts{};
      for (size_t node = 0; node < is_known_.size(); ++node) {
        if (fitness(side)[node] == 0) continue;
        log_fitness_[side][node] = std::log(fitness(side)[node]);
        line_.intercept[side] += std::log(factors(side)[node]) - line_.exponent * log_fitness_[side][node];
        for (size_t set = is_known_[node][side] ? 0 : 1; set < 2; ++set) {
          sums[set] += log_fitness_[side][node];
          counts[set] += 1;
        }
      }
      const double centre = counts[0] > 0 ? sums[0] / counts[0] : sums[1] / counts[1];
      for (double& log_fitness : log_fitness_[side]) log_fitness -= centre;
      line_.intercept[side] = line_.intercept[side] / counts[1] + line_.exponent * centre;
      measure_extremeness(side, counts[1]);
    }
  }

  // A hyperbola: flat over the bulk of the nodes, and of slope 1 beyond it, so that it extrapolates no faster than a
  // line.
  void measure_extremeness(size_t side, double nodes) {
    double variance = 0;
    for (size_t node = 0; node < is_known_.size(); ++node)
      variance += fitness(side)[node] > 0 ? std::pow(log_fitness_[side][node], 2) / nodes : 0;
    for (const double x : log_fitness_[side])
      extremeness_[side].push_back(std::sqrt(variance + x * x) - std::sqrt(2 * variance));
  }

  double on_line(size_t node, size_t side, double departure) const {
    const double log_factor = line_.at(side, log_fitness_[side][node], extremeness_[side][node]) + departure;
    return fitness(side)[node] > 0 ? std::exp(std::clamp(log_factor, -kLargestLogFactor, kLargestLogFactor)) : 0;
  }

  void place_unknown_nodes() {
    for (size_t node = 0; node < is_known_.size(); ++node) {
      const BySide departure = chance_ ? line_.departure(normals_[node]) : BySide{};
      for (size_t side = 0; side < kSides; ++side) {
        if (!is_known_[node][side]) factors(side)[node] = on_line(node, side, departure[side]);
      }
    }
  }

  // One round. Returns the largest step that the line, the known nodes or the coupling took.
  double improve(double margin, bool move_line) {
    std::vector<ExpectedDegrees> expected;
    ExpectedDegrees total;
    std::optional<double> level_step;
    {
      const DegreeSums sums(fit_.model, fit_.reciprocity_matched);
      for (const Known& known : known_) expected.push_back(sums.of(known.node));
      if (evidence_.links || evidence_.reciprocity) total = sums.total();
      if (evidence_.links && unknown_sides_ > 0) {
        const double most = evidence_.fitnesses->possible_links();
        level_step = step_towards(std::min(*evidence_.links, most - kFinalMargin), total.out, most);
      } else if (move_line && !chance_) {
        level_step = known_degrees_level_step(sums);
      }
    }
    ExpectedDegrees known_total = total;
    for (const ExpectedDegrees& degrees : expected) known_total.add(degrees, 1);
    if (evidence_.links) fit_.links_error = std::abs(total.out.mean / *evidence_.links - 1);
    if (fit_.reciprocity_matched) step_coupling(expected, total);
    double step = std::max(coupling_step_, step_known_nodes(expected, margin));
    if (move_line) step = std::max(step, step_line(expected, level_step.has_value()));
    for (double& intercept : line_.intercept)
      intercept += pace_ * kLevelDamping * level_step.value_or(0) / 2 / overlap(known_total);
    step = std::max(step, std::abs(level_step.value_or(0)));
    adjust_pace(step);
    return step;
  }

  // From 1 to 2: under strong coupling each of a node's factors moves both of its degrees, so both together overshoot.
  double overlap(const ExpectedDegrees& degrees) const {
    const double links = std::max(degrees.out.mean, degrees.in.mean);
    return 1 + (links > 0 ? std::max(1 - 1 / fit_.model.coupling, 0.0) * degrees.mutual / links : 0);
  }

  // The parts are stepped as if the others stood still. Where that makes them swing, all steps are shortened.
  void adjust_pace(double step) {
    constexpr int kWindow = 12;
    window_step_ = std::max(window_step_, step);
    if (++rounds_ % kWindow != 0) return;
    pace_ = window_step_ > 0.9 * last_window_step_ ? std::max(pace_ * 0.7, 0.2) : std::min(pace_ * 1.1, 1.0);
    last_window_step_ = std::exchange(window_step_, 0);
  }

  // Without departures the line must carry their average effect, so its level is the paper's: nodes on the
  // line would have the known nodes' sum of degrees.
  double known_degrees_level_step(const DegreeSums& sums) const {
    ProbabilitySum predicted;
    double observed = 0;
    double most = 0;
    for (const Known& known : known_) {
      const ExpectedDegrees degrees = sums.of(known.node, on_line(known.node, 0, 0), on_line(known.node, 1, 0));
      for (size_t side = 0; side < kSides; ++side) {
        if (std::isnan(known.degree[side])) continue;
        predicted.mean += side_of(degrees, side).mean;
        predicted.variance += side_of(degrees, side).variance;
        observed += known.degree[side];
        most += known.most[side];
      }
    }
    return most > 0 ? step_towards(std::clamp(observed, kLineMargin, most - kLineMargin), predicted, most) : 0;
  }

  double step_known_nodes(const std::vector<ExpectedDegrees>& expected, double margin) {
    double largest = 0;
    fit_.degree_error = 0;
    for (size_t k = 0; k < known_.size(); ++k) {
      const Known& known = known_[k];
      for (size_t side = 0; side < kSides; ++side) {
        if (std::isnan(known.degree[side])) continue;
        const ProbabilitySum& sum = side_of(expected[k], rules_.symmetric ? 0 : side);
        const double target = std::clamp(known.degree[side], margin, known.most[side] - margin);
        const double step = step_towards(target, sum, known.most[side]);
        double& factor = factors(side)[known.node];
        factor = std::exp(std::clamp(std::log(factor) + pace_ * own_step_ * step / overlap(expected[k]),
                                     -kLargestLogFactor, kLargestLogFactor));
        largest = std::max(largest, std::min(std::abs(step), std::abs(sum.mean - target)));
        fit_.degree_error = std::max(fit_.degree_error, std::abs(sum.mean - known.degree[side]));
      }
    }
    return largest;
  }

  // Raising the line lowers the known nodes' factors by as much, so the line takes half of each step.
  double step_line(const std::vector<ExpectedDegrees>& expected, bool level_is_set) {
    std::vector<LineObservation> observations(known_.size());
    for (size_t k = 0; k < known_.size(); ++k) {
      for (size_t side = 0; side < kSides; ++side) {
        const u32 node = known_[k].node;
        const double variance = side_of(expected[k], rules_.symmetric ? 0 : side).variance;
        observations[k].log_fitness[side] = log_fitness_[side][node];
        observations[k].extremeness[side] = extremeness_[side][node];
        observations[k].log_factor[side] = std::log(factors(side)[node]);
        observations[k].noise[side] = is_known_[node][side] ? 1 / std::max(variance, 0.1) : kUndefined;
      }
    }
    FitnessLine wanted = estimate_line(observations, line_, rules_.free_exponent, chance_ ? &*chance_ : nullptr);
    // Only the sum of the intercepts affects any link, so the two sides are two readings of one level.
    const double rise = (wanted.intercept[0] + wanted.intercept[1] - line_.intercept[0] - line_.intercept[1]) / 2;
    for (size_t side = 0; side < kSides; ++side)
      wanted.intercept[side] = line_.intercept[side] + (level_is_set ? 0 : rise);
    double largest = 0;
    const auto approach = [&](double& value, double target) {
      largest = std::max(largest, std::abs(target - value));
      value += pace_ * (target - value) / 2;
    };
    approach(line_.exponent, wanted.exponent);
    approach(line_.bend, wanted.bend);
    for (size_t side = 0; side < kSides; ++side) {
      approach(line_.intercept[side], wanted.intercept[side]);
      approach(line_.spread[side], wanted.spread[side]);
    }
    line_.correlation = wanted.correlation;
    return largest;
  }

  void step_coupling(const std::vector<ExpectedDegrees>& expected, const ExpectedDegrees& total) {
    double links = total.out.mean;
    double share = total.mutual / links;
    double target = evidence_.reciprocity.value_or(0);
    if (!evidence_.reciprocity) {
      double observed_links = 0;
      links = share = 0;
      for (size_t k = 0; k < known_.size(); ++k) {
        if (std::isnan(known_[k].mutual)) continue;
        links += known_[k].weight * (expected[k].out.mean + expected[k].in.mean) / 2;
        share += known_[k].weight * expected[k].mutual;
        observed_links += known_[k].weight * known_[k].links / 2;
        target += known_[k].weight * known_[k].mutual;
      }
      share /= links;
      target /= observed_links;
      // A few nodes with no mutual pair, or with nothing else, do not prove that of the rest.
      const double margin = std::min(0.25 / observed_links, 0.25);
      target = std::clamp(target, margin, 1 - margin);
    }
    fit_.reciprocity_error = std::abs(share - target);
    // In a sparse network of equal nodes this function of the reciprocity is log coupling, plus a constant.
    const auto transformed = [](double reciprocity) {
      const double inside = std::clamp(reciprocity, 1e-12, 1 - 1e-12);
      return std::log(inside) - 2 * std::log1p(-inside);
    };
    const double step = std::clamp(transformed(target) - transformed(share), -kLargestStep, kLargestStep);
    const double least = is_known_.size() > kMaxDenseNodes ? 1 : 1e-8;
    const double coupling = std::clamp(fit_.model.coupling * std::exp(pace_ * kCouplingDamping * step), least, 1e12);
    coupling_step_ = std::abs(std::log(coupling / fit_.model.coupling));
    fit_.model.coupling = coupling;
  }

  static constexpr double kLevelDamping = 0.8;
  static constexpr double kCouplingDamping = 0.6;

  const Evidence& evidence_;
  FactorRules rules_;
  Tolerances tolerances_;
  FactorFit fit_;
  std::vector<Known> known_;
  std::vector<std::array<bool, kSides>> is_known_;
  std::array<std::vector<double>, kSides> log_fitness_;
  std::array<std::vector<double>, kSides> extremeness_;
  double unknown_sides_ = 0;
  double own_step_ = 1;
  double coupling_step_ = 0;
  double pace_ = 1;
  int rounds_ = 0;
  double window_step_ = 0;
  double last_window_step_ = HUGE_VAL;
  FitnessLine line_;
  std::optional<LineChance> chance_;
  std::vector<BySide> normals_;
};

}  // namespace

FactorFit fit_node_factors(const Evidence& evidence, const FactorRules& rules, const kernels::LinkModel& start,
                           Random* random) {
  return FactorSolver(evidence, rules, start, random).solve();
}

}  // namespace netrisk
