#include "tubal/core/threads.hpp"

#include <dlfcn.h>
#include <pthread.h>
#ifdef _OPENMP
#include <omp.h>
#endif

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdlib>
#include <exception>
#include <numeric>

#include "tubal/core/hosting.hpp"
#include "tubal/core/per_thread.hpp"

namespace tubal {
namespace {

int configured_threads = 1;
thread_local int current_thread = 0;
thread_local bool inside_loop = false;

void use_serial_blas() {
  for (const char* name : {"openblas_set_num_threads", "MKL_Set_Num_Threads"}) {
    if (void* setter = dlsym(RTLD_DEFAULT, name)) reinterpret_cast<void (*)(int)>(setter)(1);
  }
  if (void* setter = dlsym(RTLD_DEFAULT, "bli_thread_set_num_threads"))
    reinterpret_cast<void (*)(Index)>(setter)(1);
  // Debian's BLIS hides that function, but reads this at its first call.
  setenv("BLIS_NUM_THREADS", "1", 1);
}

}  // namespace

void set_thread_count([[maybe_unused]] int threads) {
#ifdef _OPENMP
  configured_threads = std::clamp(threads, 1, max_threads);
  // libgomp's idle threads do not survive a fork, and the child would wait for them for ever.
  [[maybe_unused]] static const int once =
      pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
#endif
  use_serial_blas();
}

int thread_count() { return configured_threads; }

int thread_index() { return current_thread; }

void parallel_for(Index count, FunctionRef<void(Index)> body) {
  const int threads = static_cast<int>(std::min<Index>(configured_threads, count));
  if (threads <= 1 || inside_loop) {
    for (Index i = 0; i < count; ++i) {
      Polling::check();
      body(i);
    }
    return;
  }
  std::exception_ptr failure;
  std::atomic<bool> has_failed = false;
#ifdef _OPENMP
#pragma omp parallel for num_threads(threads) schedule(static, 1)
#endif
  for (int thread = 0; thread < threads; ++thread) {
    current_thread = thread;
    inside_loop = true;
    try {
      const Range mine = split({0, count}, threads, thread);
      for (Index i = mine.begin; i < mine.end && !has_failed; ++i) {
        Polling::check();
        body(i);
      }
    } catch (...) {
      has_failed = true;
#ifdef _OPENMP
#pragma omp critical(tubal_failure)
#endif
      failure = std::current_exception();
    }
    current_thread = 0;
    inside_loop = false;
  }
  if (failure) std::rethrow_exception(failure);
}

double parallel_sum(Index count, FunctionRef<double(Index)> term) {
  std::array<double, max_threads> sums{};
  const Index parts = std::min<Index>(configured_threads, count);
  parallel_for(parts, [&](Index part) {
    const Range mine = split({0, count}, parts, part);
    double sum = 0;
    for (Index i = mine.begin; i < mine.end; ++i) sum += term(i);
    sums[part] = sum;
  });
  return std::accumulate(sums.begin(), sums.begin() + parts, 0.0);
}

}  // namespace tubal
