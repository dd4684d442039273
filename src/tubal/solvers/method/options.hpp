#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

#include "tubal/algebra/svd_options.hpp"
#include "tubal/core/geometry.hpp"
#include "tubal/core/method.hpp"
#include "tubal/tensor/transform.hpp"

namespace tubal {

enum class StepRule { automatic, fixed, line_search, barzilai_borwein, trust_region };

enum class Sampling { uniform, norm_weighted, given };

enum class Effort {
  normal,
  quick,  ///< a smaller validation, without the costly fillers; for pnp, fewer steps
};

struct Bounds {
  double low = -std::numeric_limits<double>::infinity();
  double high = std::numeric_limits<double>::infinity();
};

/// A filler, as a part of a blend.
struct Ingredient {
  Method method;
  Index steps;
  double weight;
  /// From 0. That of lines or means; for patches, one along which they are short.
  std::optional<int> axis = {};
};

/// How to solve. What is left empty gets the default that suits the method; docs/config.md has
/// them.
struct SolverOptions {
  Method method = Method::automatic;
  /// The largest tubal rank. Empty lets the solver find it.
  std::optional<Index> rank = {};
  StepRule step_rule = StepRule::automatic;
  /// For StepRule::fixed.
  double step = 1;
  SvdOptions svd = {};
  /// Stop when |X+ - X| / |X| is below this; 0 never stops early.
  std::optional<double> tolerance = {};
  std::optional<Index> max_iterations = {};
  std::optional<Index> batch_size = {};
  Sampling sampling = Sampling::uniform;
  /// For Sampling::given: a positive weight for each term, the same on all processes.
  std::vector<double> probabilities = {};
  std::optional<Transform::Kind> transform = {};
  /// See Transform.
  Extents tube_axes = {};
  std::vector<double> transform_matrix = {};
  std::uint64_t seed = 1;
  /// The axes, from 0, along which the data is smooth. Empty lets the solver find them.
  std::optional<std::vector<int>> smooth_axes = {};
  /// For blend and its parts: what to run, where otherwise held-out entries would decide.
  std::vector<Ingredient> recipe = {};
  Effort effort = Effort::normal;
  /// The axis, from 0, along which variables differ in unit or offset. Fillers standardise each.
  std::optional<int> variable_axis = {};
  /// Whether they look for such an axis if none is given.
  bool finds_variable_axis = true;
  /// For the result of a completion by cg or the fillers. Empty means not below zero for data that
  /// never is, and Bounds{} means none.
  std::optional<Bounds> bounds = {};
  /// Whether the fillers take the noise out of the observed entries, at five times the cost, rather
  /// than give them back. The other methods' results are their models anyway.
  bool denoises = false;
  /// Whether some of a completion's observed entries may be wrong by any amount. The result then
  /// has those replaced, and the rest as given unless `denoises` is set. Its others["outliers"] is
  /// the data less the result.
  bool separates = false;
  /// The axis, from 0, of the columns, if the data is a table. No other is then taken for
  /// `variable_axis`, and each column is screened by its own values.
  std::optional<int> column_axis = {};
  /// Of a separation. At 2, an entry needs about half the residual to count as an outlier.
  double sensitivity = 1;
  /// Of a separation: the axis, from 0, along which the clean data is still. The result is then
  /// that background, and all else is in the outliers.
  std::optional<int> background_axis = {};
  /// See Transform::segments.
  Index tube_segments = 1;
  /// For pnp: the shapes of the patches, whose priors are averaged. With none in the list, it takes
  /// total variation alone. Without a list, held-out measurements decide.
  std::optional<std::vector<Shape>> patches = {};
};

}  // namespace tubal
