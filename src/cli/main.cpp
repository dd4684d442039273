#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <exception>

#include "cli/command.hpp"
#include "tubal/config/resolve.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/experiment/record/signals.hpp"
#include "tubal/parallel/lone_failure.hpp"

namespace {

using tubal::cli::Exit;

/// Only InputError is ever caught, so any other exception arrives here before a destructor has run:
/// none can then wait in a collective for processes that know nothing of the failure.
[[noreturn]] void abort_all() {
  try {
    if (const std::exception_ptr failure = std::current_exception())
      std::rethrow_exception(failure);
    std::fputs("tubal: internal error\n", stderr);
  } catch (const std::bad_alloc&) {
    std::fputs("tubal: error: out of memory\n", stderr);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "tubal: internal error: %s\n", error.what());
  }
  MPI_Abort(MPI_COMM_WORLD, static_cast<int>(Exit::internal_error));
  std::abort();
}

Exit run(const std::vector<std::string>& arguments, double launched) {
  const tubal::Grid grid(MPI_COMM_WORLD);
  const tubal::LoneFailureGuard guard(grid.all());
  try {
    return tubal::cli::dispatch(grid, arguments, launched);
  } catch (const tubal::InputError& error) {
    guard.confirm(error);
    if (grid.all().is_first())
      std::fprintf(stderr, "tubal: error: %s\n", tubal::with_key_names(error.what()).c_str());
    return Exit::bad_input;
  }
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): see abort_all
  const double launched = tubal::now();
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  // A signal during start-up must not kill a job that could stop cleanly.
  const auto solves = [&](const char* command) {
    return !arguments.empty() && arguments[0] == command;
  };
  if (solves("run") || solves("complete") || solves("separate") || solves("sense"))
    tubal::catch_stop_signals();

  // matio has no other way to keep its HDF5 from locking, which many parallel file systems refuse.
  setenv("HDF5_USE_FILE_LOCKING", "FALSE", 0);
  // The child that probes such a file touches neither MPI nor its memory.
  setenv("OMPI_MCA_mpi_warn_on_fork", "0", 0);
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  std::set_terminate(abort_all);
  tubal::set_thread_count(1);
  const Exit code = run(arguments, launched);
  MPI_Finalize();
  return static_cast<int>(code);
}
