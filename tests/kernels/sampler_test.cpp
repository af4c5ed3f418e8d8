// Both samplers: the same networks on every target, and the right distribution.
#include <algorithm>

#include "host/model/known_network.hpp"
#include "netrisk/example.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/fixtures.hpp"

namespace netrisk::testing {
namespace {

using namespace kernels;

// Passes each of `samples` networks to `visit`.
template <class Visit>
void for_each_draw(Batch batch, size_t samples, const Visit& visit) {
  const auto backend = best_cpu().backend();
  batch.count = std::min<size_t>(samples, 500);
  for (; batch.first < samples; batch.first += batch.count) {
    for (const WeightedCsr& network : draw_batch(*backend, batch)) visit(network);
  }
}

bool has_link(const WeightedCsr& network, u32 i, u32 j) {
  const auto begin = network.links.columns.begin();
  return std::binary_search(begin + network.links.offsets[i], begin + network.links.offsets[i + 1], j);
}

LinkModel spread_out_model(size_t nodes, double coupling) {
  Random random(5, 0, Purpose::example);
  LinkModel model;
  for (size_t node = 0; node < nodes; ++node) {
    model.lend.push_back(std::exp(1.5 * random.normal() - 0.5));
    model.borrow.push_back(std::exp(1.5 * random.normal() - 0.5));
  }
  model.coupling = coupling;
  return model;
}

// Counts against their binomial expectations: none may be far out, and together they must have the right spread.
class Deviations {
 public:
  void add(double count, double trials, double p) {
    const double variance = trials * p * (1 - p);
    const double excess = std::abs(count - trials * p);
    // The 3 allows for the skew of rare events.
    outliers_ += excess > 5 * std::sqrt(variance) + (variance > 0 ? 3 : 0);
    if (variance < 20) return;
    squares_ += excess * excess / variance;
    ++terms_;
  }

  void check() const {
    CHECK(outliers_ == 0);
    REQUIRE(terms_ > 30);
    CHECK_THAT(squares_ / terms_, near(1, 5 * std::sqrt(2 / terms_)));
  }

 private:
  int outliers_ = 0;
  double squares_ = 0;
  double terms_ = 0;
};

TEST_CASE("every target draws the same networks", "[backends][sampler]") {
  const Layout layout = GENERATE(Layout::dense, Layout::sparse);
  const size_t nodes = GENERATE(2, 63, 64, 65, 130);
  const double coupling = GENERATE(1.0, 6.0, 0.3);
  if (layout == Layout::sparse && coupling < 1) return;
  LinkModel model = spread_out_model(nodes, coupling);
  model.undirected = model.lend;
  model.lend[0] = 0;
  model.borrow[1] = 0x1p70;
  Batch batch = batch_of(model, layout, 3);
  batch.first = (u64{1} << 40) + 1;
  batch.seed = 0xFEDCBA9876543210ULL;
  const std::vector<WeightedCsr> networks = draw_batch(*best_cpu().backend(), batch);
  const Measured measured = measure_batch(*best_cpu().backend(), batch, full_request());
  for (const Target& target : targets()) {
    INFO(target.name << ", " << nodes << " nodes, coupling " << coupling);
    check_same(draw_batch(*target.backend(), batch), networks, 1e-12);
    check_same(measure_batch(*target.backend(), batch, full_request()), measured, 1e-11);
  }
}

TEST_CASE("every target draws and matches the same large sparse networks, hubs included", "[backends][sampler]") {
  const size_t nodes = GENERATE(6110, 6111);
  NodeTable table = synthetic_banks(nodes, 3);
  table.out_strength[17] *= 2000;
  const Model model = fit(table, options_for(ModelKind::fitness, 15000, Weights::matched));
  const Batch batch = batch_of(model, Layout::sparse, 1);
  REQUIRE(std::ranges::count(batch.origin(0).model->link_plan.strands, 17U, &Strand::row) > 4);
  const std::vector<WeightedCsr> networks = draw_batch(*best_cpu().backend(), batch);
  for (const Target& target : targets()) {
    INFO(target.name);
    check_same(draw_batch(*target.backend(), batch), networks, 1e-9);
    if (target.emulated) break;
  }
}

TEST_CASE("a batch with several parameter sets equals its samples one by one", "[backends][sampler]") {
  std::vector<Origin> origins;
  for (const double coupling : {1.0, 4.0, 1.0, 9.0}) {
    origins.push_back(
        batch_of(spread_out_model(40, coupling), origins.size() < 2 ? Layout::dense : Layout::sparse, 1).origin(0));
  }
  Batch batch = batch_of(spread_out_model(40, 1), Layout::dense, 21);
  batch.first = 1;
  batch.samples_per_origin = 2;
  batch.origin = [&](u64 index) { return origins[index % origins.size()]; };
  for (const Target& target : targets()) {
    INFO(target.name);
    const auto backend = target.backend();
    const Measured together = measure_batch(*backend, batch, full_request());
    for (size_t k = 0; k < batch.count; k += 3) {
      Measured alone(1);
      alone.counts[0] = together.counts[k];
      alone.curves[0] = together.curves[k];
      alone.reports[0] = together.reports[k];
      check_same(measure_batch(*backend, batch.slice(k, 1), full_request()), alone, 0);
    }
  }
}

TEST_CASE("each state of a pair is as frequent as its weight says", "[statistical]") {
  const Layout layout = GENERATE(Layout::dense, Layout::sparse);
  const double coupling = GENERATE(1.0, 5.0, 0.2);
  if (layout == Layout::sparse && coupling < 1) return;
  constexpr size_t kNodes = 70;
  constexpr size_t kSamples = 6000;
  const LinkModel model = spread_out_model(kNodes, coupling);
  std::vector<double> links(kNodes * kNodes);
  std::vector<double> mutual(kNodes * kNodes);
  for_each_draw(batch_of(model, layout, 0), kSamples, [&](const WeightedCsr& network) {
    for_each_link(network, [&](const Link& link) {
      links[link.source * kNodes + link.target] += 1;
      mutual[link.source * kNodes + link.target] +=
          link.target < link.source && has_link(network, link.target, link.source);
    });
  });
  Deviations upper;
  Deviations lower;
  Deviations both;
  for (size_t i = 0; i < kNodes; ++i) {
    CHECK(links[i * kNodes + i] == 0);
    for (size_t j = 0; j < i; ++j) {
      const double forward = model.lend[i] * model.borrow[j];
      const double backward = model.lend[j] * model.borrow[i];
      const double together = coupling * forward * backward;
      const double all = 1 + forward + backward + together;
      lower.add(links[i * kNodes + j], kSamples, (forward + together) / all);
      upper.add(links[j * kNodes + i], kSamples, (backward + together) / all);
      both.add(mutual[i * kNodes + j], kSamples, together / all);
    }
  }
  for (const Deviations& deviations : {upper, lower, both}) deviations.check();
}

TEST_CASE("links are independent across pairs and across samples", "[statistical]") {
  const Layout layout = GENERATE(Layout::dense, Layout::sparse);
  constexpr u32 kNodes = 66;
  constexpr size_t kSamples = 4000;
  LinkModel model;
  model.lend = std::vector<double>(kNodes, 1.0);
  model.borrow = std::vector<double>(kNodes, 3.0 / 7);
  // A link with its neighbour in the row, in the column, in the next tile, and in the sample before.
  std::vector<std::array<double, 4>> joint(size_t{kNodes} * kNodes);
  WeightedCsr previous;
  double pairs_of_samples = 0;
  size_t number = 0;
  for_each_draw(batch_of(model, layout, 0), kSamples, [&](const WeightedCsr& network) {
    const bool paired = number++ % 2 == 1;
    pairs_of_samples += paired;
    for_each_link(network, [&](const Link& link) {
      auto& counts = joint[link.source * kNodes + link.target];
      counts[0] += has_link(network, link.source, (link.target + 1) % kNodes);
      counts[1] += has_link(network, (link.source + 1) % kNodes, link.target);
      counts[2] += has_link(network, link.source, (link.target + 64) % kNodes);
      counts[3] += paired && has_link(previous, link.source, link.target);
    });
    previous = network;
  });
  for (size_t kind = 0; kind < 4; ++kind) {
    Deviations deviations;
    // Every third row and fifth column, so that no two of the counts share a link.
    for (u32 i = 0; i < kNodes; i += 3) {
      for (u32 j = 0; j + 5 < kNodes; j += 5) {
        if (i != j && i != j + 1 && i + 1 != j && i != (j + 64) % kNodes)
          deviations.add(joint[i * kNodes + j][kind], kind == 3 ? pairs_of_samples : kSamples, 0.09);
      }
    }
    deviations.check();
  }
}

TEST_CASE("probabilities near 0 and near 1 are kept", "[statistical]") {
  const Layout layout = GENERATE(Layout::dense, Layout::sparse);
  // The first two kinds of row are decided by the dense sampler's ties alone; the sparse one splits the last two into
  // strands.
  const std::array odds = {1e-13, 1e-4, 1e4, 1e13};
  constexpr u32 kNodes = 400;
  constexpr size_t kSamples = 100;
  LinkModel model;
  model.borrow = std::vector<double>(kNodes, 1.0);
  for (u32 node = 0; node < kNodes; ++node) model.lend.push_back(odds[node % 4]);
  std::array<double, 4> links{};
  for_each_draw(batch_of(model, layout, 0), kSamples, [&](const WeightedCsr& network) {
    for (u32 node = 0; node < kNodes; ++node) links[node % 4] += network.links.degree(node);
  });
  const double pairs = kSamples * (kNodes / 4.0) * (kNodes - 1);
  CHECK(links[0] == 0);
  CHECK_THAT(links[1], near(pairs * 1e-4, 4 * std::sqrt(pairs * 1e-4)));
  CHECK_THAT(pairs - links[2], near(pairs * 1e-4, 4 * std::sqrt(pairs * 1e-4)));
  CHECK(links[3] == pairs);
}

TEST_CASE("the sparse sampler finds links of probability below 1e-12 as often as it should", "[statistical]") {
  // 4e10 pairs a sample, and 1.2e13 in all.
  constexpr u32 kNodes = 200'000;
  constexpr size_t kSamples = 300;
  LinkModel model;
  model.lend = model.borrow = std::vector<double>(kNodes, std::sqrt(9e-13));
  double links = 0;
  const MeasureRequest only_links;
  for (const Measurement& counts :
       measure_batch(*best_cpu().backend(), batch_of(model, Layout::sparse, kSamples), only_links).counts)
    links += static_cast<double>(counts.links);
  // 10.8 are expected; a Poisson count falls outside this range once in 400 times.
  CHECK(links >= 3);
  CHECK(links <= 22);
}

TEST_CASE("the undirected version has its own probabilities", "[statistical]") {
  const Layout layout = GENERATE(Layout::dense, Layout::sparse);
  LinkModel model;
  model.lend = model.borrow = {0, 0, 0};
  model.undirected = {0.5, 3, 1.2};
  double triangles = 0;
  double empty = 0;
  constexpr double kSamples = 20000;
  MeasureRequest cores;
  cores.cores = true;
  for (const Measurement& counts :
       measure_batch(*best_cpu().backend(), batch_of(model, layout, kSamples), cores).counts) {
    triangles += counts.core_degree == 2;
    empty += counts.core_degree == 0;
  }
  const double weight = (1 + 1.5) * (1 + 0.6) * (1 + 3.6);
  CHECK_THAT(triangles / kSamples, near(1.5 * 0.6 * 3.6 / weight, 4 * std::sqrt(0.15 / kSamples)));
  CHECK_THAT(empty / kSamples, near(1 / weight, 4 * std::sqrt(0.052 / kSamples)));
}

TEST_CASE("degrees and strengths have the expected means and spreads", "[statistical]") {
  const Layout layout = GENERATE(Layout::dense, Layout::sparse);
  const ModelKind kind = GENERATE(ModelKind::fitness, ModelKind::extended);
  const Weights weights = GENERATE(Weights::corrected, Weights::gravity);
  FitOptions options = options_for(kind, {}, weights);
  if (kind == ModelKind::extended) options.reciprocity = 0.75;
  const Model model = fit(synthetic_banks(40, 14), options);
  const Expectations expected = model.expectations();
  const std::array moments = {&expected.out_degree, &expected.in_degree, &expected.out_strength, &expected.in_strength};
  constexpr double kSamples = 8000;
  std::vector<std::array<double, 4>> sums(40);
  std::vector<std::array<double, 4>> squares(40);
  for_each_draw(batch_of(model, layout, 0), kSamples, [&](const WeightedCsr& network) {
    std::vector<std::array<double, 4>> drawn(40);
    for_each_link(network, [&](const Link& link) {
      drawn[link.source][0] += 1;
      drawn[link.target][1] += 1;
      drawn[link.source][2] += link.weight;
      drawn[link.target][3] += link.weight;
    });
    for (size_t node = 0; node < 40; ++node) {
      for (size_t k = 0; k < 4; ++k) {
        const double standardised = (drawn[node][k] - moments[k]->mean[node]) / moments[k]->sd[node];
        sums[node][k] += standardised;
        squares[node][k] += standardised * standardised;
      }
    }
  });
  for (size_t node = 0; node < 40; ++node) {
    for (size_t k = 0; k < 4; ++k) {
      CHECK_THAT(sums[node][k] / kSamples, near(0, 4.5 / std::sqrt(kSamples)));
      CHECK_THAT(squares[node][k] / kSamples, near(1, 0.1));
    }
  }
}

}  // namespace
}  // namespace netrisk::testing
