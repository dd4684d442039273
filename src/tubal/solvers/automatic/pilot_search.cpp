#include "tubal/solvers/automatic/pilot_search.hpp"

#include <algorithm>
#include <cmath>

#include "tubal/parallel/redistribution.hpp"
#include "tubal/problems/completion.hpp"

namespace tubal {
namespace {

// A held-out error below this, relative to the data's deviation, leaves nothing to choose.
constexpr double exact_below = 1e-4;
constexpr Index most_pilot_steps = 400;
// Observed entries in each row of the part, for each unit of rank: three a degree of freedom.
constexpr double entries_a_rank = 6;
// The part's entries times the rank, to which the time of a step is proportional.
constexpr double most_pilot_work = 2.5e7;

/// `count` of the indices below `length`, ascending: one at random from each of as many equal
/// ranges, since even steps could fall in with a pattern of gaps.
std::vector<Index> spread_indices(Index length, Index count, const Random& random) {
  std::vector<Index> indices;
  for (Index part = 0; part < std::min(length, count); ++part) {
    const Range range = split({0, length}, std::min(length, count), part);
    indices.push_back(range.begin + static_cast<Index>(random.bits(part)[0] % range.size()));
  }
  return indices;
}

Tensor part_of(const Tensor& data, const std::vector<Index>& rows,
               const std::vector<Index>& columns) {
  const auto among = [](const std::vector<Index>& indices, Range mine) {
    return Range{std::ranges::lower_bound(indices, mine.begin) - indices.begin(),
                 std::ranges::lower_bound(indices, mine.end) - indices.begin()};
  };
  const Box mine{among(rows, data.rows()), among(columns, data.columns()), {0, data.planes()}};
  Buffer picked;
  for (Index k = 0; k < mine[2].end; ++k) {
    for (Index j = mine[1].begin; j < mine[1].end; ++j) {
      for (Index i = mine[0].begin; i < mine[0].end; ++i)
        picked.push_back(data(rows[i], columns[j], k));
    }
  }
  Tensor part(data.grid(), {std::ssize(rows), std::ssize(columns), data.shape().n3}, data.field());
  Redistribution(data.grid().all(), Placement::column_major(mine),
                 Placement::column_major(part.box()))
      .forward(picked.data(), part.local().data());
  return part;
}

}  // namespace

bool has_found_exact_rank(const GrowingCg& search, const Objective& completion) {
  const std::optional<double> error = search.best_error();
  const double limit =
      std::max(exact_below * completion.observed_entries()->relative_deviation(), 1e-12);
  return error && *error <= limit;
}

bool is_starved(const GrowingCg& search, const Objective& completion) {
  const Factored& x = search.iterate();
  return x.rank() > 16 && 4 * x.degrees_of_freedom(completion.shape()) > 3 * real_terms(completion);
}

bool pilot_finds_low_rank(Objective& completion, const SolverOptions& cg_options, Index highest) {
  const Shape shape = completion.shape();
  const double share = static_cast<double>(completion.terms()) / static_cast<double>(shape.size());
  const auto side = static_cast<Index>(std::min(
      entries_a_rank * static_cast<double>(highest) / share,
      std::max(64.0, std::sqrt(most_pilot_work / static_cast<double>(highest * shape.n3)))));
  const Tensor data =
      part_of(completion.observed_entries()->data(),
              spread_indices(shape.n1, side, Random(cg_options.seed, Stream::subsample, 1)),
              spread_indices(shape.n2, side, Random(cg_options.seed, Stream::subsample, 2)));
  if (data.grid().all().sum_count(std::ranges::count_if(
          data.local(), [](double value) { return !std::isnan(value); })) == 0)
    return false;
  Completion part(data);
  GrowingCg search(part, cg_options);
  for (Index step = 0; step < most_pilot_steps && !search.is_settled(); ++step) {
    search.advance();
    if (search.iterate().rank() > highest || is_starved(search, part)) break;
  }
  return has_found_exact_rank(search, part);
}

}  // namespace tubal
