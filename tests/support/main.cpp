// Runs the cases on every process. The first prints its own report, then those of any that failed.
#define CATCH_CONFIG_RUNNER
#include <iostream>
#include <sstream>

#include "support/catch.hpp"
#include "tubal/core/threads.hpp"

namespace tubal::test {

const Grid& world() {
  static const Grid grid(MPI_COMM_WORLD);
  return grid;
}

std::string refusal(FunctionRef<void()> work) {
  try {
    work();
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

}  // namespace tubal::test

int main(int argc, char** argv) {
  setenv("OMPI_MCA_sharedfp", "^sm,lockedfile", 0);  // as in the program
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  tubal::set_thread_count(1);
  const tubal::Communicator& all = tubal::test::world().all();

  std::ostringstream captured;
  std::streambuf* console = std::cout.rdbuf();
  if (!all.is_first()) std::cout.rdbuf(captured.rdbuf());
  const bool failed = Catch::Session().run(argc, argv) != 0;
  std::cout.rdbuf(console);

  for (int process = 1; process < all.size(); ++process) {
    std::string report = failed ? captured.str() : "";
    all.broadcast(report, process);
    if (all.is_first() && !report.empty()) std::cout << "Process " << process << ":\n" << report;
  }
  const bool any_failed = all.max(failed ? 1.0 : 0.0) > 0;
  MPI_Finalize();
  return any_failed ? 1 : 0;
}
