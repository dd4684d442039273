// Preloaded into a run, it prints each process's CPU time outside the MPI calls that wait. That
// time does not depend on how many processes share a core.
#include <mpi.h>

#include <cstdio>
#include <ctime>

namespace {

std::clock_t first_tick = 0;
std::clock_t waiting = 0;

template <class Call, class... Arguments>
int metered(Call call, Arguments... arguments) {
  const std::clock_t before = std::clock();
  const int status = call(arguments...);
  waiting += std::clock() - before;
  return status;
}

}  // namespace

// NOLINTBEGIN(readability-*): MPI names these functions and their parameters.
int MPI_Init_thread(int* count, char*** words, int wanted, int* given) {
  const int status = PMPI_Init_thread(count, words, wanted, given);
  first_tick = std::clock();
  return status;
}

int MPI_Allreduce(const void* in, void* out, int n, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  return metered(PMPI_Allreduce, in, out, n, type, op, comm);
}

int MPI_Exscan(const void* in, void* out, int n, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  return metered(PMPI_Exscan, in, out, n, type, op, comm);
}

int MPI_Reduce_scatter(const void* in, void* out, const int* counts, MPI_Datatype type, MPI_Op op,
                       MPI_Comm comm) {
  return metered(PMPI_Reduce_scatter, in, out, counts, type, op, comm);
}

int MPI_Bcast(void* values, int n, MPI_Datatype type, int root, MPI_Comm comm) {
  return metered(PMPI_Bcast, values, n, type, root, comm);
}

int MPI_Allgather(const void* in, int n, MPI_Datatype type, void* out, int out_n,
                  MPI_Datatype out_type, MPI_Comm comm) {
  return metered(PMPI_Allgather, in, n, type, out, out_n, out_type, comm);
}

int MPI_Allgatherv(const void* in, int n, MPI_Datatype type, void* out, const int* counts,
                   const int* starts, MPI_Datatype out_type, MPI_Comm comm) {
  return metered(PMPI_Allgatherv, in, n, type, out, counts, starts, out_type, comm);
}

int MPI_Waitall(int n, MPI_Request* requests, MPI_Status* statuses) {
  return metered(PMPI_Waitall, n, requests, statuses);
}

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm* made) { return metered(PMPI_Comm_dup, comm, made); }

int MPI_Comm_split(MPI_Comm comm, int colour, int key, MPI_Comm* made) {
  return metered(PMPI_Comm_split, comm, colour, key, made);
}

int MPI_Finalize() {
  std::printf("\nwork %f\n",
              static_cast<double>(std::clock() - first_tick - waiting) / CLOCKS_PER_SEC);
  std::fflush(stdout);
  return PMPI_Finalize();
}
// NOLINTEND(readability-*)
