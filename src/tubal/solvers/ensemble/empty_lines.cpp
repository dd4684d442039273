#include "tubal/solvers/ensemble/empty_lines.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "tubal/problems/completion.hpp"
#include "tubal/solvers/ensemble/blend_methods.hpp"
#include "tubal/solvers/variables/bounds.hpp"

namespace tubal {
namespace {

constexpr double exact_residual = 1e-6;

/// The fewest entries that determine a row or a column. A rank that was given is taken on trust.
double entries_needed(const Result& result) {
  if (!result.findings.gap_rmse) return 1;
  const std::vector<Slice> slices =
      slices_of(transform_of(result.options), result.x.shape().n3, result.x.field());
  Index count = 0;
  for (std::size_t k = 0; k < slices.size(); ++k)
    count += parts(slices[k].field) * result.findings.slice_ranks[k];
  return std::max(1.0, static_cast<double>(count));
}

void fill_empty_lines(const Objective& completion, Result& result) {
  const ObservedEntries& entries = *completion.observed_entries();
  const std::array<std::vector<double>, 3> counts = entries.count_by_line();
  const double needed = entries_needed(result);
  if (std::min(std::ranges::min(counts[0]), std::ranges::min(counts[1])) >= needed &&
      std::ranges::min(counts[2]) > 0)
    return;
  const auto is_empty = [&](Index i, Index j, Index k) {
    return counts[0][i] < needed || counts[1][j] < needed || counts[2][k] == 0;
  };
  Tensor rest = result.x;
  const Tensor domain = domain_of(completion);
  rest.fill(
      [&](Index i, Index j, Index k) { return is_empty(i, j, k) ? std::nan("") : rest(i, j, k); });
  if (!result.options.separates) entries.keep_observed(rest);
  const Index inside = rest.grid().all().sum_count(std::ranges::count(domain.local(), 1.0));
  Completion lines(rest, &domain);
  if (lines.terms() == inside) return;

  const SolverOptions& given = result.options;
  const Result filled = fill_quickly(lines, {.tube_axes = given.tube_axes,
                                             .seed = given.seed,
                                             .smooth_axes = given.smooth_axes,
                                             .variable_axis = given.variable_axis,
                                             .finds_variable_axis = given.finds_variable_axis,
                                             .bounds = Bounds{},
                                             .column_axis = given.column_axis});
  result.x.fill([&](Index i, Index j, Index k) {
    return is_empty(i, j, k) ? filled.x(i, j, k) : result.x(i, j, k);
  });
  std::optional<double>& rmse = result.findings.gap_rmse;
  if (!rmse) return;
  const double share = static_cast<double>(inside - lines.terms()) /
                       static_cast<double>(inside - completion.terms());
  rmse = std::sqrt((1 - share) * *rmse * *rmse +
                   share * std::pow(filled.findings.gap_rmse.value_or(*rmse), 2));
}

}  // namespace

void mend_low_rank_fill(Objective& objective, Result& result) {
  if (objective.observed_entries() == nullptr) return;
  fill_empty_lines(objective, result);
  if (result.options.bounds || result.residual.value_or(0) > exact_residual)
    keep_within_bounds(objective, result);
}

}  // namespace tubal
