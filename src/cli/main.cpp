#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <initializer_list>
#include <string_view>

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
  int has_mpi = 0;
  MPI_Initialized(&has_mpi);
  if (has_mpi != 0) MPI_Abort(MPI_COMM_WORLD, static_cast<int>(Exit::internal_error));
  std::_Exit(static_cast<int>(Exit::internal_error));
}

/// The value of the first of these environment variables that is set.
std::string_view first_set(std::initializer_list<const char*> names, const char* otherwise) {
  for (const char* name : names) {
    if (const char* value = std::getenv(name)) return value;
  }
  return otherwise;
}

/// MPI_Init would abort in such a step, unless srun had been told to offer PMIx. Any of the counts
/// may be left over from the step that submitted the job, so all must agree.
bool is_alone_in_a_slurm_step() {
  return std::getenv("SLURM_STEP_NUM_TASKS") != nullptr &&
         std::ranges::all_of(std::array{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"},
                             [](const char* name) { return first_set({name}, "1") == "1"; });
}

void print_refusal(const tubal::InputError& error) {
  std::fprintf(stderr, "tubal: error: %s\n", tubal::with_key_names(error.what()).c_str());
}

/// Answers --help, --version and a line that cannot be parsed. Under a launcher, only the first
/// process speaks and fails, since a failure of another could end it before it had spoken.
std::optional<Exit> answer_without_mpi(const std::vector<std::string>& arguments) {
  const bool speaks = first_set({"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"}, "0") == "0";
  try {
    const std::optional<std::string> text = tubal::cli::help_text(arguments);
    if (!text) return std::nullopt;
    if (speaks) std::puts(text->c_str());
  } catch (const tubal::InputError& error) {
    if (!speaks) return Exit::finished;
    print_refusal(error);
    return Exit::bad_input;
  }
  return Exit::finished;
}

Exit run(MPI_Comm processes, const std::vector<std::string>& arguments, double launched) {
  tubal::set_thread_count(1);
  const tubal::Grid grid(processes);
  const tubal::LoneFailureGuard guard(grid.all());
  try {
    return tubal::cli::dispatch(grid, arguments, launched);
  } catch (const tubal::InputError& error) {
    guard.confirm(error);
    if (grid.all().is_first()) print_refusal(error);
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

  std::set_terminate(abort_all);
  if (const std::optional<Exit> code = answer_without_mpi(arguments))
    return static_cast<int>(*code);
  if (is_alone_in_a_slurm_step()) return static_cast<int>(run(MPI_COMM_NULL, arguments, launched));
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const Exit code = run(MPI_COMM_WORLD, arguments, launched);
  MPI_Finalize();
  return static_cast<int>(code);
}
