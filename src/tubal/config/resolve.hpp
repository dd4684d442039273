#pragma once

#include <string>

#include "tubal/config/axes.hpp"
#include "tubal/solvers/options.hpp"

// Between a config's keys and the library's options.

namespace tubal {

/// Whether data.outliers comes to "separate".
bool separates_outliers(const Config& config);

/// The keys that need no file, with the tubes' axes.
SolverOptions solver_options(const Config& config, const Axes& axes);

/// Writes the choices in resolved options back to their keys.
void record_options(const SolverOptions& options, const Axes& axes, Config& config);

/// A message of the library's, with each option that it names in backquotes given as its key.
std::string with_key_names(std::string message);

/// Applies run.threads.
void set_threads(const Config& config);

}  // namespace tubal
