#pragma once

#include "tubal/experiment/record/monitor.hpp"

namespace tubal {

struct RunOutcome {
  StopReason reason;
  /// The text of summary.json.
  std::string summary = {};
  History history = {};
  /// In the user's order of axes. A run that diverged has neither.
  std::optional<Array> x = {};
  std::optional<Array> outliers = {};
};

/// Collective. Turns a config into one run: reads or makes the problem, solves it, and writes the
/// outputs that the config names, and the run's folder if it names one. The time limit counts from
/// `launched`.
RunOutcome run_experiment(const Grid& grid, const Config& config, Console& console,
                          double launched);

}  // namespace tubal
