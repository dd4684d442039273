#pragma once

#include "tubal/solvers/method/result.hpp"
#include "tubal/solvers/options.hpp"

namespace tubal {

/// Collective. Fills in the defaults that do not depend on the data's values. Throws InputError for
/// options that do not suit the objective or one another. Messages and warnings name the options in
/// backquotes, as in `batch_size`.
SolverOptions resolve_options(const Objective& objective, SolverOptions options);

/// Collective. Minimises the objective over tensors of low tubal rank, starting from zero.
Result solve(Objective& objective, const SolverOptions& options, Observer* observer = nullptr);

/// The same from the best approximation of `start` at the options' rank, which is that of `start`
/// if none is given. It is for cg and the paper's four solvers, and auto is then cg.
Result solve(Objective& objective, const SolverOptions& options, const Tensor& start,
             Observer* observer = nullptr);

}  // namespace tubal
