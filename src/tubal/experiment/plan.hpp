#pragma once

#include "tubal/experiment/axes.hpp"
#include "tubal/solvers/options.hpp"

namespace tubal {

/// What a config comes to, as far as the files' headers tell.
struct RunPlan {
  Axes axes;
  bool is_sensing;
  Index measurements;  ///< 0 in completion
  /// What this process will allocate, about.
  double bytes;
};

/// Collective. Throws InputError for keys that contradict one another or the headers.
RunPlan plan_run(const Grid& grid, const Config& config);

/// The solver.* keys that need no file, with the tubes' axes.
SolverOptions solver_options(const Config& config, const Axes& axes);

/// Writes the choices in resolved options back to their keys.
void record_options(const SolverOptions& options, const Axes& axes, Config& config);

/// Applies run.threads.
void set_threads(const Config& config);

}  // namespace tubal
