#include "kernels/common/parallel.hpp"

#include <omp.h>

#include <atomic>
#include <exception>

#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>
#endif

namespace netrisk::kernels {
namespace {

// OpenMP orders the start and the end of a team, but ThreadSanitizer cannot see into it and must be told.
#ifdef __SANITIZE_THREAD__
void happens_before(void* event) { __tsan_release(event); }
void happens_after(void* event) { __tsan_acquire(event); }
#else
void happens_before(void*) {}
void happens_after(void*) {}
#endif

struct Team {
  size_t tasks;
  ErasedTask call;
  const void* body;
  std::atomic<size_t> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure = nullptr;

  void work(unsigned worker) {
    happens_after(&call);
    for (size_t task = 0; (task = next.fetch_add(1, std::memory_order_relaxed)) < tasks && !failed.load();) {
      try {
        call(body, task, worker);
      } catch (...) {
        if (!failed.exchange(true)) failure = std::current_exception();
      }
    }
    happens_before(&failure);
  }
};

__attribute__((no_sanitize("thread"))) void fork_and_join(Team& team, int workers) {
#pragma omp parallel num_threads(workers)
  team.work(static_cast<unsigned>(omp_get_thread_num()));
}

}  // namespace

void run_on_team(unsigned workers, size_t tasks, ErasedTask call, const void* body) {
  Team team{tasks, call, body};
  happens_before(&team.call);
  fork_and_join(team, static_cast<int>(lesser<size_t>(workers, tasks)));
  happens_after(&team.failure);
  if (team.failure) std::rethrow_exception(team.failure);
}

unsigned available_cores() { return static_cast<unsigned>(omp_get_max_threads()); }

}  // namespace netrisk::kernels
