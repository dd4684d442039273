#include "tubal/core/hosting.hpp"

#include <dlfcn.h>
#include <sched.h>
#ifdef _OPENMP
#include <omp.h>
#endif

#include <utility>

#include "tubal/core/profile.hpp"

namespace tubal {
namespace {

constexpr double seconds_a_poll = 0.1;
thread_local Polling* present_polling = nullptr;

}  // namespace

Polling::Polling(FunctionRef<void()> poll) : poll_(poll), due_(now() + seconds_a_poll) {
  present_polling = this;
}

Polling::~Polling() { present_polling = nullptr; }

void Polling::check() {
  if (present_polling == nullptr || now() < present_polling->due_) return;
  present_polling->due_ = now() + seconds_a_poll;
  present_polling->poll_();
}

BlasThreadsGuard::BlasThreadsGuard() {
  for (const auto& [getter, setter] :
       {std::pair{"openblas_get_num_threads", "openblas_set_num_threads"},
        {"MKL_Get_Max_Threads", "MKL_Set_Num_Threads"}}) {
    void* get = dlsym(RTLD_DEFAULT, getter);
    if (get == nullptr) continue;
    count_ = reinterpret_cast<int (*)()>(get)();
    set_ = reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, setter));
  }
}

BlasThreadsGuard::~BlasThreadsGuard() {
  if (set_ != nullptr) set_(count_);
}

std::vector<int> allowed_cores() {
  cpu_set_t allowed;
  CPU_ZERO(&allowed);
  sched_getaffinity(0, sizeof allowed, &allowed);
#ifdef _OPENMP
  // Under OMP_PROC_BIND, this thread has been narrowed to the first of the process's places.
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> members(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, members.data());
    for (const int core : members) CPU_SET(core, &allowed);
  }
#endif
  std::vector<int> cores;
  for (int core = 0; core < CPU_SETSIZE; ++core) {
    if (CPU_ISSET(core, &allowed)) cores.push_back(core);
  }
  return cores;
}

}  // namespace tubal
