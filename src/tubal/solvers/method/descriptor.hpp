#pragma once

#include <memory>
#include <string_view>

#include "tubal/solvers/method/solver.hpp"

namespace tubal {

/// What a problem offers a method. Each form has all that those before it have.
enum class ProblemForm {
  function,  ///< a value and a gradient
  terms,     ///< a sum of terms that can be drawn
  entries,   ///< observed entries of a tensor
};

/// As much of a problem as is known before its data is read.
struct ProblemOutline {
  Grid grid;
  Shape shape;
  ProblemForm form;
  /// An upper bound, where only the data can tell.
  Index terms;
  Field field = Field::real;
  /// Whether its terms are the measurements of a LinearOperator.
  bool has_operator = false;
};

ProblemOutline outline_of(const Objective& objective);

/// What a solve allocates on this process, its result included, in bytes. Where the data decides
/// the rank or the method, it is between the two.
struct MemoryNeed {
  explicit MemoryNeed(double bytes) : least(bytes), peak(bytes) {}
  double least;
  double peak;
};

/// The peak of a solve that finds its own rank allows for this one.
inline constexpr Index highest_planned_rank = 32;

/// All that the rest of the program knows of a method. Each is defined beside its solver.
struct MethodDescriptor {
  std::string_view name;
  std::string_view summary;  ///< for --help
  ProblemForm needs = ProblemForm::function;
  bool needs_operator = false;

  // Defaults. With no transform, the solver chooses.
  std::optional<Transform::Kind> transform = Transform::Kind::fft;
  double tolerance = 1e-9;
  Index max_iterations = 2000;

  bool takes_complex = false;
  bool takes_start = false;
  bool takes_step = false;
  bool takes_batch_size = false;
  /// Whether its iterations give only an estimate of the objective.
  bool estimates_objective = false;
  bool keeps_bounds = false;

  /// Checks its own options and fills in the rest of them. It may hand over to another method.
  void (*resolve)(const ProblemOutline&, SolverOptions&) = nullptr;
  /// These take resolved options.
  MemoryNeed (*memory)(const ProblemOutline&, const SolverOptions&);
  std::unique_ptr<Solver> (*make)(Objective&, const SolverOptions&);
  /// Mends the result of a run that ended with this method, once the solver is gone.
  void (*finish)(Objective&, Result&) = nullptr;
};

/// A factory for MethodDescriptor::make.
template <class Concrete>
std::unique_ptr<Solver> make_solver(Objective& objective, const SolverOptions& options) {
  return std::make_unique<Concrete>(objective, options);
}

/// Throws InputError for options that are wrong whichever method ignores them.
void check_options(const ProblemOutline& problem, const SolverOptions& options);

/// Checks the options and fills in the method's defaults, unless it hands over to another.
SolverOptions resolve_for(const MethodDescriptor& method, const ProblemOutline& problem,
                          SolverOptions options);

/// Under the options' transform.
SpaceSizes sizes_of(const ProblemOutline& problem, const SolverOptions& options);

}  // namespace tubal
