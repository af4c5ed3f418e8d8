#include "host/model/calibration.hpp"

#include <algorithm>
#include <limits>

#include "host/messages.hpp"
#include "host/model/degree_sums.hpp"
#include "host/model/origin.hpp"
#include "host/model/scale.hpp"

namespace netrisk {
namespace {

std::vector<double> one_where_positive(std::vector<double> values) {
  for (double& value : values) value = value > 0 ? 1 : 0;
  return values;
}

}  // namespace

Calibration::Calibration(Evidence evidence, ModelKind kind) : evidence_(std::move(evidence)), kind_(kind) {
  kernels::LinkModel model = fit_scale(evidence_, scale_);
  if (std::isinf(scale_) && kind != ModelKind::max_entropy) {
    warnings_.emplace_back("The target is the most that can be reached, so z is infinite: every possible link exists.");
  }
  if (kind == ModelKind::fitness) undirected_ = evidence_.undirected();
  if (undirected_) {
    model.undirected = fit_scale(*undirected_, undirected_scale_).lend;
    if (std::isinf(undirected_scale_)) {
      warnings_.emplace_back(
          "The nodes with a known degree deal with everyone, so the undirected z is infinite: cores and percolation "
          "are those of a complete network.");
    }
  }
  if ((kind == ModelKind::extended || kind == ModelKind::configuration) && !empty() && !saturated()) {
    model = fit_each_node();
  }
  const bool on_target = evidence_.links && kind != ModelKind::extended;
  expected_links_ = on_target ? *evidence_.links : DegreeSums(model).total().out.mean;
  if (std::isinf(scale_)) expected_links_ = evidence_.fitnesses->possible_links();
  origin_ = model_origin(std::move(model), expected_links_);
}

kernels::LinkModel Calibration::fit_scale(const Evidence& evidence, double& scale) const {
  const Fitnesses& fitnesses = *evidence.fitnesses;
  kernels::LinkModel model;
  model.lend = kind_ == ModelKind::uniform ? one_where_positive(fitnesses.out) : fitnesses.out;
  model.borrow = kind_ == ModelKind::uniform ? one_where_positive(fitnesses.in) : fitnesses.in;
  if (kind_ == ModelKind::max_entropy) {
    scale = std::numeric_limits<double>::infinity();
  } else if (evidence.z) {
    scale = *evidence.z * fitnesses.total_out * fitnesses.total_in;
  } else {
    scale = solve_scale(evidence, model.lend, model.borrow);
  }
  model.lend = scaled_factors(std::move(model.lend), scale);
  model.borrow = scaled_factors(std::move(model.borrow), scale);
  return model;
}

// The fitness model for degrees just inside their range, which is finite whatever the evidence.
kernels::LinkModel Calibration::finite_start(Evidence evidence) const {
  for (KnownNode& known : evidence.known) {
    const auto pull_inside = [](double& degree, double most) {
      if (most > 0 && !std::isnan(degree)) degree = std::clamp(degree, 0.5, most - 0.5);
    };
    pull_inside(known.out_degree, evidence.fitnesses->possible_borrowers(known.node));
    pull_inside(known.in_degree, evidence.fitnesses->possible_lenders(known.node));
  }
  double scale = 0;
  return fit_scale(evidence, scale);
}

FactorRules Calibration::rules() const {
  const bool extended = kind_ == ModelKind::extended;
  return {kind_ == ModelKind::uniform ? 0.0 : 1.0, extended, extended, false};
}

kernels::LinkModel Calibration::fit_each_node() {
  FactorFit fit = fit_node_factors(evidence_, rules(), finite_start(evidence_), nullptr);
  exponent_ = fit.exponent;
  reciprocity_matched_ = fit.reciprocity_matched;
  if (fit.degree_error > 0.01) {
    warnings_.push_back(fmt::format(
        "The known degrees could not all be met: one is missed by {} links. They may contradict each other.",
        readable(fit.degree_error, 2)));
  }
  if (fit.links_error > 1e-4) {
    warnings_.push_back(
        fmt::format("The number of links that was asked for is missed by {}: the known degrees rule it out.",
                    percent(fit.links_error, 2)));
  }
  if (fit.reciprocity_error > 1e-3) {
    warnings_.push_back(
        fmt::format("The reciprocity is missed by {}. The strengths and degrees limit it, and above {} nodes it cannot "
                    "be set below what independent links give.",
                    readable(fit.reciprocity_error, 2), readable(kMaxDenseNodes)));
  }
  return std::move(fit.model);
}

bool Calibration::can_redraw() const {
  const bool fixed_at_limit = std::isinf(scale_) && evidence_.known.empty();
  return kind_ != ModelKind::configuration && kind_ != ModelKind::max_entropy && !empty() && !fixed_at_limit;
}

kernels::Origin Calibration::redraw(u64 seed, u64 number) const {
  Random random(seed, number, Purpose::parameters);
  Evidence evidence = evidence_;
  if (evidence.z) evidence.links = expected_links_;
  const kernels::LinkModel& centre = *origin_.model;
  const bool from_centre = !std::isinf(scale_) && kind_ != ModelKind::extended;
  kernels::LinkModel start = from_centre ? kernels::LinkModel() : finite_start(evidence);
  kernels::LinkModel model = fit_node_factors(evidence, rules(), from_centre ? centre : start, &random).model;
  if (undirected_ && undirected_scale_ > 0) {
    // The same random numbers, so that a node that is busy in one ensemble is busy in the other.
    Random again(seed, number, Purpose::parameters);
    model.undirected =
        fit_node_factors(*undirected_, {1, false, false, true}, finite_start(*undirected_), &again).model.lend;
  } else {
    model.undirected = centre.undirected;
  }
  const kernels::Layout layout = model.coupling < 1 ? kernels::Layout::dense : origin_.layout;
  return model_origin(std::move(model), layout);
}

void Calibration::describe(ModelSummary& summary) const {
  const Fitnesses& fitnesses = *evidence_.fitnesses;
  summary.known_nodes = evidence_.directed_known();
  summary.expected_links = expected_links_;
  summary.sparse_sampler = origin_.layout == kernels::Layout::sparse;
  double observed = 0;
  for (const KnownNode& known : evidence_.known)
    observed += std::fmax(known.out_degree, 0) + std::fmax(known.in_degree, 0);
  const std::string known = counted(summary.known_nodes, "known node");
  const std::string target =
      evidence_.links
          ? fmt::format("the expected number of links is {}", readable(*evidence_.links, 6))
          : fmt::format("the expected degrees of the {} add up to the observed {}", known, readable(observed));
  if (kind_ == ModelKind::fitness) {
    summary.z = evidence_.z.value_or(scale_ / fitnesses.total_out / fitnesses.total_in);
    if (undirected_) summary.z_undirected = undirected_scale_ / std::pow(undirected_->fitnesses->total_out, 2);
    summary.calibration = evidence_.z ? "z was given." : fmt::format("z is set so that {}.", target);
  } else if (kind_ == ModelKind::uniform) {
    summary.calibration = fmt::format("Every lender and borrower are linked with probability {}, set so that {}.",
                                      readable(expected_links_ / fitnesses.possible_links()), target);
  } else if (kind_ == ModelKind::max_entropy) {
    summary.calibration =
        "Every lender lends to every borrower, as evenly as the totals allow. There is one such network.";
  } else if (kind_ == ModelKind::configuration) {
    summary.calibration =
        "Each node has two factors of its own, set so that its expected degrees are the observed ones.";
  } else {
    summary.exponent = exponent_;
    summary.coupling = origin_.model->coupling;
    summary.calibration = fmt::format(
        "Known nodes keep their own degrees. The others follow their strengths to the power {} ({}), at a level set so "
        "that {}. {}",
        readable(exponent_, 3), exponent_ == 1 ? "not fitted" : "fitted",
        evidence_.links ? target
                        : fmt::format("the same rule would give the {} their {} links", known, readable(observed)),
        !reciprocity_matched_ ? "Reciprocity is not matched: that needs --reciprocity, or all three degrees of a node."
        : evidence_.reciprocity ? "Reciprocity is matched to the given value."
                                : "Reciprocity is matched to that of the known nodes.");
  }
}

}  // namespace netrisk
