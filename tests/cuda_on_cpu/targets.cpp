// The emulated kernels on two devices, under each order of threads.
#include "tests/support/targets.hpp"

#include "tests/cuda_on_cpu/emulator.hpp"

namespace netrisk::testing {

std::vector<Target> targets() {
  using cuda_on_cpu::Order;
  const auto under = [](const char* name, Order order) {
    return Target{name, BackendChoice::cuda, [order] { cuda_on_cpu::settings().order = order; }, true};
  };
  // Tests that can afford only one take the first, which finds the most.
  return {under("emulated, shuffled", Order::shuffled), under("emulated, ascending", Order::ascending),
          under("emulated, descending", Order::descending)};
}

}  // namespace netrisk::testing
