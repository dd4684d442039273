#pragma once

#include <memory>
#include <optional>

#include "tubal/experiment/gaps.hpp"
#include "tubal/experiment/plan.hpp"
#include "tubal/io/checkpoint.hpp"
#include "tubal/problems/objective.hpp"

namespace tubal {

/// A config's data, read or generated, and ready to solve.
struct Problem {
  std::unique_ptr<Objective> objective;
  /// In the solver's order of axes.
  std::optional<Tensor> truth;
  /// What output.given asks for, in the user's order of axes.
  std::optional<Array> given;
  /// The input's stored type, which an image keeps on its way out.
  std::string type = "float64";
  SolverOptions options;
  /// Digests of what was read.
  CheckpointStore::Identity identity;
  Warnings warnings;
};

/// Collective.
Problem load_problem(const Grid& grid, const Config& config, const RunPlan& plan);

}  // namespace tubal
