#include "kernels/common/parallel.hpp"

#include <omp.h>

#include <atomic>
#include <exception>

namespace netrisk::kernels {
namespace {

struct Team {
  size_t tasks;
  ErasedTask call;
  const void* body;
  std::atomic<size_t> next{0};
  std::atomic<unsigned> finished{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure = nullptr;

  // OpenMP already orders the start and the end of a team. `next` and `finished` repeat that order in
  // atomics, which ThreadSanitizer can see.
  __attribute__((noinline)) void open() { next.store(0, std::memory_order_release); }

  __attribute__((noinline)) void work(unsigned worker) {
    for (size_t task = next.fetch_add(1); task < tasks && !failed.load(); task = next.fetch_add(1)) {
      try {
        call(body, task, worker);
      } catch (...) {
        if (!failed.exchange(true)) failure = std::current_exception();
      }
    }
    finished.fetch_add(1);
  }
};

__attribute__((no_sanitize("thread"))) void fork_and_join(Team& team, int workers) {
#pragma omp parallel num_threads(workers)
  team.work(static_cast<unsigned>(omp_get_thread_num()));
}

}  // namespace

void run_on_team(unsigned workers, size_t tasks, ErasedTask call, const void* body) {
  Team team{tasks, call, body};
  team.open();
  fork_and_join(team, static_cast<int>(lesser<size_t>(workers, tasks)));
  if (team.finished.load() > 0 && team.failure) std::rethrow_exception(team.failure);
}

unsigned available_cores() { return static_cast<unsigned>(omp_get_max_threads()); }

}  // namespace netrisk::kernels
