#include "tubal/parallel/lone_failure.hpp"

#include <chrono>
#include <cstdio>
#include <thread>

namespace tubal {

bool LoneFailureGuard::is_shared() const {
  if (own_.size() == 1) return true;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(own_.handle(), &request);
  for (const double deadline = now() + patience_; now() < deadline;) {
    int arrived = 0;
    MPI_Test(&request, &arrived, MPI_STATUS_IGNORE);
    if (arrived != 0) return true;
    std::this_thread::sleep_for(std::chrono::microseconds(100));
  }
  return false;
}

void LoneFailureGuard::confirm(const InputError& error) const {
  if (is_shared()) return;
  std::fprintf(stderr, "tubal: error: %s\n", error.what());
  MPI_Abort(MPI_COMM_WORLD, 2);
}

}  // namespace tubal
