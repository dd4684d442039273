#pragma once

#include <pybind11/pybind11.h>

#include <optional>
#include <string>

#include "tubal/core/function_ref.hpp"
#include "tubal/parallel/grid.hpp"

namespace tubal::python {

/// How one call from Python is to run.
struct Hosting {
  /// A communicator's Fortran handle; with none, this process works alone, without MPI.
  std::optional<MPI_Fint> communicator;
  /// Whether Ctrl-C may drop the work where it stands, rather than at the end of an iteration.
  /// Several processes never do.
  bool may_abandon = true;
};

/// Runs `work` without the GIL. What a signal handler raises
/// meanwhile is raised when the work ends.
void host(const Hosting& hosting, FunctionRef<void(const Grid&)> work);

/// While it is set, that work stops as on Ctrl-C, and raises SystemExit.
void set_leaving(bool leaving);

/// Runs Python code from within that work. What it raises stops the work, as a signal would.
void call_back(FunctionRef<void()> code);

/// Runs Python code whose result that work needs. What it raises is thrown as InputError, which
/// starts with `what`, and is raised again when the work ends. Ctrl-C is still only a signal.
void call_for_result(const std::string& what, FunctionRef<void()> code);

}  // namespace tubal::python
