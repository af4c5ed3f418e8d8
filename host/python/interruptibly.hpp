// Long calls that leave Python free, and that Ctrl-C ends.
#pragma once

#include <nanobind/nanobind.h>

#include <future>

#include "host/base/stopping.hpp"
#include "netrisk/run.hpp"

namespace netrisk {

namespace nb = nanobind;

// Runs `work` on a thread of its own, without the GIL, and looks out for Ctrl-C meanwhile. On one, it stops the
// work, waits for it, and raises whatever the signal handler raised.
template <class Work>
auto interruptibly(const Work& work) {
  std::atomic<bool> stop{false};
  auto result = std::async(std::launch::async, [&] {
    const StopScope scope(&stop);
    return work(stop);
  });
  const auto is_done = [&] {
    const nb::gil_scoped_release released;
    return result.wait_for(std::chrono::milliseconds(50)) == std::future_status::ready;
  };
  while (!is_done()) {
    if (PyErr_CheckSignals() == 0) continue;
    const nb::python_error error;
    stop = true;
    while (!is_done()) {
    }
    throw nb::python_error(error);
  }
  return result.get();
}

template <class Job>
auto run_job(RunOptions run, const Job& job) {
  return interruptibly([&](const std::atomic<bool>& stop) {
    run.stop = &stop;
    return job(run);
  });
}

}  // namespace netrisk
