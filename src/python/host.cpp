#include "python/host.hpp"

#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <map>
#include <utility>

#include "tubal/config/resolve.hpp"
#include "tubal/core/error.hpp"
#include "tubal/core/hosting.hpp"
#include "tubal/experiment/record/signals.hpp"

namespace tubal::python {
namespace {

namespace py = pybind11;

struct Abandoned {};

std::exception_ptr raised;  // by Python, during the present call
pid_t mpi_starter = 0;

/// Puts the environment back as it was. Open MPI adds to it, and a later mpirun or tubal that
/// inherited those settings would take itself for a part of this job.
class EnvironmentKeeper {
 public:
  EnvironmentKeeper() : before_(variables()) {}
  EnvironmentKeeper(const EnvironmentKeeper&) = delete;
  EnvironmentKeeper& operator=(const EnvironmentKeeper&) = delete;
  ~EnvironmentKeeper() {
    for (const auto& [name, value] : variables()) {
      if (!before_.contains(name)) unsetenv(name.c_str());
    }
    for (const auto& [name, value] : before_) setenv(name.c_str(), value.c_str(), 1);
  }

 private:
  static std::map<std::string, std::string> variables() {
    std::map<std::string, std::string> all;
    for (char** entry = environ; *entry != nullptr; ++entry) {
      const std::string text = *entry;
      all[text.substr(0, text.find('='))] = text.substr(text.find('=') + 1);
    }
    return all;
  }

  std::map<std::string, std::string> before_;
};

bool is_launched() {
  return std::getenv("OMPI_COMM_WORLD_SIZE") != nullptr || std::getenv("PMIX_RANK") != nullptr ||
         std::getenv("PMI_RANK") != nullptr;
}

void end_mpi() {
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  if (has_ended == 0 && getpid() == mpi_starter) MPI_Finalize();
}

void require_mpi() {
  int state = 0;
  MPI_Finalized(&state);
  if (state != 0) throw std::runtime_error("MPI has been finalised, and cannot start again");
  MPI_Initialized(&state);
  if (state != 0) return;
  std::optional<EnvironmentKeeper> keeper;
  if (!is_launched()) {
    // A lone process needs no daemon, no network, and no folder that others might share.
    keeper.emplace();
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
    setenv("OMPI_MCA_pml", "ob1", 0);
    setenv("OMPI_MCA_btl", "self", 0);
    setenv("HWLOC_COMPONENTS", "-gl", 0);
  }
  setenv("OMPI_MCA_mpi_warn_on_fork", "0", 0);
  // As much as mpi4py asks for, should it be imported later.
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_MULTIPLE, &state);
  mpi_starter = getpid();
  Py_AtExit(end_mpi);
}

/// The other processes know nothing of such a failure, and would wait for ever.
void abort_unless_alone(MPI_Comm communicator, const std::exception& error) {
  int size = 1;
  MPI_Comm_size(communicator, &size);
  if (size == 1) return;
  std::fprintf(stderr, "tubal: internal error: %s\n", error.what());
  MPI_Abort(communicator, 1);
}

}  // namespace

void call_back(FunctionRef<void()> code) {
  const py::gil_scoped_acquire lock;
  try {
    if (!raised) code();
  } catch (const py::error_already_set&) {
    raised = std::current_exception();
    set_stop_requested(true);
  }
}

void host(const Hosting& hosting, FunctionRef<void(const Grid&)> work) {
  require_mpi();
  MPI_Comm communicator =
      hosting.communicator ? MPI_Comm_f2c(*hosting.communicator) : MPI_COMM_SELF;
  std::optional<std::string> refusal;
  set_stop_requested(false);
  try {
    const py::gil_scoped_release unlock;
    const BlasThreadsKeeper blas;
    const Grid grid(communicator);
    const auto poll = [&] {
      call_back([] {
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      });
      if (raised && hosting.may_abandon && grid.all().size() == 1) throw Abandoned();
    };
    const Polling polling(poll);
    work(grid);
  } catch (const Abandoned&) {
    // Its cause is raised below.
  } catch (const InputError& error) {
    refusal = with_key_names(error.what());
  } catch (const std::exception& error) {
    abort_unless_alone(communicator, error);
    if (!raised) throw;
  }
  if (raised) std::rethrow_exception(std::exchange(raised, nullptr));
  if (!refusal) return;
  PyErr_SetObject(
      PyExc_ValueError,
      py::reinterpret_steal<py::object>(PyUnicode_DecodeFSDefault(refusal->c_str())).ptr());
  throw py::error_already_set();
}

}  // namespace tubal::python
