#include "python/host.hpp"

#include <array>
#include <atomic>
#include <cstdio>
#include <string_view>
#include <utility>

#include "tubal/config/resolve.hpp"
#include "tubal/core/error.hpp"
#include "tubal/core/hosting.hpp"
#include "tubal/experiment/record/build_info.hpp"
#include "tubal/experiment/record/signals.hpp"

namespace tubal::python {
namespace {

namespace py = pybind11;

struct Abandoned {};

std::exception_ptr raised;  // by Python, during the present call
std::atomic<bool> is_leaving = false;

/// False if another MPI's functions stand in for those that this module was built with.
bool calls_its_own_mpi() {
  std::array<char, 1 << 16> name{};  // enough for any MPI
  int length = 0;
  MPI_Get_library_version(name.data(), &length);
  const bool is_open_mpi = std::string_view(name.data()).find("Open MPI") != std::string_view::npos;
#ifdef OPEN_MPI
  return is_open_mpi || std::string_view(name.data()).find("MPICH") == std::string_view::npos;
#else
  return !is_open_mpi;
#endif
}

/// mpi4py has started its MPI, so if this module's has not started, the two differ.
MPI_Comm communicator_of(MPI_Fint handle) {
  int has_started = 0;
  int has_ended = 0;
  MPI_Initialized(&has_started);
  MPI_Finalized(&has_ended);
  if (has_ended != 0) throw py::value_error("comm cannot be used, since MPI has been finalised");
  if (has_started != 0 && calls_its_own_mpi()) {
    MPI_Comm communicator = MPI_Comm_f2c(handle);
    if (communicator != MPI_Comm{} && communicator != MPI_COMM_NULL) return communicator;
  }
  throw py::value_error("comm does not belong to " + build_info().libraries.front() +
                        ", which tubal was built with; build mpi4py and tubal with the same MPI");
}

/// The other processes know nothing of such a failure, and would wait for ever.
void abort_unless_alone(MPI_Comm communicator, const std::exception& error) {
  int size = 1;
  if (communicator != MPI_COMM_NULL) MPI_Comm_size(communicator, &size);
  if (size == 1) return;
  std::fprintf(stderr, "tubal: internal error: %s\n", error.what());
  MPI_Abort(communicator, 1);
}

}  // namespace

void set_leaving(bool leaving) { is_leaving = leaving; }

void call_back(FunctionRef<void()> code) {
  const py::gil_scoped_acquire lock;
  try {
    if (!raised) code();
  } catch (const py::error_already_set&) {
    raised = std::current_exception();
    set_stop_requested(true);
  }
}

void call_for_result(const std::string& what, FunctionRef<void()> code) {
  const py::gil_scoped_acquire lock;
  while (true) {
    try {
      return code();
    } catch (const py::error_already_set& error) {
      const bool is_first = !raised;
      if (is_first) raised = std::current_exception();
      const std::string_view text = error.what();
      if (!is_first || !error.matches(PyExc_KeyboardInterrupt))
        throw InputError(what + " raised " + std::string(text.substr(0, text.find('\n'))));
      set_stop_requested(true);
    }
  }
}

void host(const Hosting& hosting, FunctionRef<void(const Grid&)> work) {
  MPI_Comm communicator =
      hosting.communicator ? communicator_of(*hosting.communicator) : MPI_COMM_NULL;
  raised = nullptr;  // a forked child inherits that of another thread's call
  std::optional<std::string> refusal;
  set_stop_requested(false);
  try {
    const py::gil_scoped_release unlock;
    const BlasThreadsGuard blas;
    const Grid grid(communicator);
    const auto poll = [&] {
      call_back([] {
        if (is_leaving) PyErr_SetNone(PyExc_SystemExit);
        if (is_leaving || PyErr_CheckSignals() != 0) throw py::error_already_set();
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
