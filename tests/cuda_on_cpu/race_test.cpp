// Every kernel under ThreadSanitizer, thread by thread; see race_check.hpp. A race fails the program when it ends.
#include "kernels/cuda/cooperation.cuh"
#include "netrisk/netrisk.hpp"
#include "tests/cuda_on_cpu/emulator.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/fixtures.hpp"

// In CUDA a volatile access is a relaxed atomic one. The compiler reports the kernels' to these, by size.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" void __tsan_volatile_read4(unsigned* word) { __atomic_load_n(word, __ATOMIC_RELAXED); }
extern "C" void __tsan_volatile_write4(unsigned* word) { __atomic_fetch_add(word, 0, __ATOMIC_RELAXED); }
extern "C" void __tsan_volatile_read8(netrisk::u64* word) { __atomic_load_n(word, __ATOMIC_RELAXED); }
extern "C" void __tsan_volatile_write8(netrisk::u64* word) { __atomic_fetch_add(word, 0, __ATOMIC_RELAXED); }
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

namespace netrisk::kernels::cuda {
namespace {

using namespace testing;

struct CheckingRaces {
  CheckingRaces() { cuda_on_cpu::settings().check_races = true; }
  ~CheckingRaces() { cuda_on_cpu::settings().check_races = false; }

  static RunOptions on_gpu() {
    RunOptions run = targets()[0].run(1);
    run.devices = {0};
    return run;
  }
};

// In ascending order this gives the right result even without the barrier.
__global__ void read_the_first(u64* results) {
  if (threadIdx.x == 0) shared_words[0] = 7;
  results[threadIdx.x] = shared_words[0];
}

// CTest expects the sanitizer's report.
TEST_CASE_METHOD(CheckingRaces, "a missing barrier is reported where the order hides it", "[.][race-is-seen]") {
  cuda_on_cpu::settings().order = cuda_on_cpu::Order::ascending;
  Stream stream(0);
  const Buffer<u64> results(stream, 64);
  launch(stream, "test", read_the_first, {1, 64, 8}, results.data());
  CHECK(results.fetch(63) == 7);
}

TEST_CASE_METHOD(CheckingRaces, "drawing and measuring have no race", "[races]") {
  const auto [nodes, kind, sources] =
      GENERATE(std::tuple{90, ModelKind::fitness, 0U}, std::tuple{70, ModelKind::extended, 0U},
               std::tuple{300, ModelKind::extended, 70U});
  FitOptions fit_options = options_for(kind, {}, kind == ModelKind::fitness ? Weights::matched : Weights::corrected);
  if (kind == ModelKind::extended) fit_options.reciprocity = 0.5;
  const Model model = fit(synthetic_banks(nodes, 6), fit_options);
  CHECK(model.summary().sparse_sampler == (nodes == 300));
  const MeasureOptions options{{}, true, 2, sources};
  const Analysis gpu = analyze(model, on_gpu(), options);
  for (const auto& [metric, values] : analyze(model, best_cpu().run(1), options).values)
    CHECK(largest_gap(gpu.values.at(metric), values) < 1e-9);
}

TEST_CASE_METHOD(CheckingRaces, "a block that takes one large network after another has no race", "[races]") {
  // Each of the two streams gets three networks for its two blocks.
  const Model model = fit(synthetic_banks(6111, 1.5), options_for(ModelKind::fitness));
  RunOptions run = on_gpu();
  run.samples = run.batch = 6;
  const MeasureOptions options{{Metric::main_core_size, Metric::giant_component, Metric::path_length}, true, 1, 8};
  CHECK(analyze(model, run, options).values.at(Metric::main_core_size) ==
        analyze(model, best_cpu().run(6), options).values.at(Metric::main_core_size));
}

TEST_CASE_METHOD(CheckingRaces, "stress tests have no race", "[races]") {
  StressOptions options;
  options.contagion =
      GENERATE(Contagion::debtrank, Contagion::linear_debtrank, Contagion::furfine, Contagion::eisenberg_noe);
  const Model model = fit(synthetic_banks(40, 6));
  CHECK(largest_gap(stress(model, on_gpu(), options).losses, stress(model, best_cpu().run(1), options).losses, 1e-9) <
        1e-9);
}

}  // namespace
}  // namespace netrisk::kernels::cuda
