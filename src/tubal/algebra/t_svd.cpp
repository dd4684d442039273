#include "tubal/algebra/t_svd.hpp"

#include <algorithm>
#include <cmath>

#include "tubal/algebra/direct_svd.hpp"
#include "tubal/algebra/pass.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/parallel/memory.hpp"

namespace tubal {
namespace {

struct FactorWidths {
  Index u;
  Index v;
};

/// Allows for the transformed input, and for U, S and V both as factors and as tensors.
void require_room_to_factor(const SpaceSizes& sizes, double workspace, FactorWidths widths) {
  const auto tensor = [&](Index rows, Index columns) {
    return SpaceSizes(sizes.grid, {rows, columns, sizes.shape.n3}, {}).tensor_bytes();
  };
  const double factors = tensor(sizes.shape.n1, widths.u) + tensor(sizes.shape.n2, widths.v);
  require_memory(
      sizes.grid.all(),
      workspace + 2 * sizes.tensor_bytes() + 5 * factors + 2 * tensor(widths.u, widths.v),
      "the t-SVD of a " + to_string(sizes.shape) + " tensor",
      "use more nodes, or ask for a low rank");
}

Factored leading_triplets(const Space& space, const Tensor& x, Index rank, SvdOptions options) {
  require_possible_rank(space.shape(), rank);
  require_room_to_factor(space.sizes(), thresholder_bytes(space.sizes(), rank, options),
                         {.u = rank, .v = rank});
  const auto timer = space.all().profile().time(Phase::threshold);
  const auto thresholder = make_thresholder(space, rank, options, 0);
  Factored result(space);
  thresholder->apply(Spectrum(space, x), result);
  if (thresholder->shortfalls() == 0) return result;
  return leading_triplets(space, x, rank, {choose_direct_svd(space.sizes())});
}

Factored exact_triplets(const Space& space, const Tensor& x, Index rank, SvdMethod method) {
  return leading_triplets(space, x, rank, {method, 0});
}

/// The real tensor whose transformed slices are those of an orthonormal factor.
Tensor factor_tensor(const Space& space, const Side& side, const Stack& factor,
                     const Transform& transform) {
  const Shape shape{side.length, factor[0].columns(), space.shape().n3};
  FactorPlanes planes(space, side, shape.n2);
  planes.take(factor);
  const Index size = std::ssize(planes.values()) / shape.n3;
  for (const Slice& slice : space.slices()) {
    for (double& value : planes.values().subspan(slice.plane * size, parts(slice.field) * size))
      value *= slice.scale;
  }
  Tensor result(space.grid(), shape);
  Redistribution(space.all(), Placement::column_major(planes.box()),
                 Placement::column_major(result.box()))
      .forward(planes.values().data(), result.local().data());

  const Space own_space(space.grid(), shape, transform);
  Buffer coefficients(own_space.tiling().strip_size());
  for (Index strip = 0; strip < own_space.tiling().strips(); ++strip) {
    own_space.tiling().read_strip(result.local().data(), strip, coefficients.data());
    own_space.inverse_strip(coefficients.data(), strip, result);
  }
  return result;
}

TSvd to_tensors(const Space& space, Factored x, const Transform& transform) {
  for (Index k = 0; k < space.slice_count(); ++k) {
    for (double& value : x.s[k]) value /= space.slices()[k].scale;
  }
  const Shape core{x.u[0].columns(), x.v[0].columns(), space.shape().n3};
  return {factor_tensor(space, space.left(), x.u, transform),
          f_diagonal(space.grid(), core, x.s, transform),
          factor_tensor(space, space.right(), x.v, transform)};
}

}  // namespace

TSvd full_t_svd(const Tensor& x, const Transform& transform) {
  const Space space(x.grid(), x.shape(), transform);
  const Shape shape = x.shape();
  const auto slices = static_cast<double>(divide_up(space.slice_count(), space.all().size()));
  const bool holds_slices = space.all().process() < space.slice_count();
  // Each holder of slices keeps their whole factors, and one more per thread at work.
  const double whole_factors = 16 * static_cast<double>(shape.n1 * shape.n1 + shape.n2 * shape.n2);
  require_room_to_factor(space.sizes(),
                         thresholder_bytes(space.sizes(), space.full_rank(), {SvdMethod::lapack}) +
                             (holds_slices ? whole_factors * (2 * slices + thread_count()) : 0),
                         {.u = shape.n1, .v = shape.n2});
  Factored factors(space);
  LapackThresholder(space, space.full_rank(), SvdForm::full).apply(Spectrum(space, x), factors);
  return to_tensors(space, std::move(factors), transform);
}

TSvd economy_t_svd(const Tensor& x, const Transform& transform, SvdMethod method) {
  return truncated_t_svd(x, std::min(x.shape().n1, x.shape().n2), transform, method);
}

TSvd truncated_t_svd(const Tensor& x, Index rank, const Transform& transform, SvdMethod method) {
  const Space space(x.grid(), x.shape(), transform);
  return to_tensors(space, exact_triplets(space, x, rank, method), transform);
}

Tensor hard_threshold(const Tensor& x, Index rank, const Transform& transform, SvdMethod method) {
  const Space space(x.grid(), x.shape(), transform);
  const Factored factors = exact_triplets(space, x, rank, method);
  Tensor result(x.grid(), x.shape());
  Pass(space).expand(factors, result);
  return result;
}

std::vector<double> singular_tube_norms(const Tensor& x, Index count, const Transform& transform) {
  const Space space(x.grid(), x.shape(), transform);
  // Singular values are accurate to the square of the vectors' tolerance.
  const Factored factors = leading_triplets(space, x, count, {SvdMethod::automatic, 1e-4});
  std::vector<double> norms(count);
  for (const std::vector<double>& values : factors.s) {
    for (Index j = 0; j < count; ++j) norms[j] = std::hypot(norms[j], values[j]);
  }
  return norms;
}

std::vector<Index> multi_rank(const Tensor& x, const Transform& transform, double tolerance) {
  const Space space(x.grid(), x.shape(), transform);
  const std::vector<Index> distinct =
      exact_triplets(space, x, space.full_rank(), SvdMethod::automatic)
          .significant_ranks(tolerance);
  std::vector<Index> ranks(x.shape().n3);
  for (Index k = 0; k < space.slice_count(); ++k) {
    ranks[space.slices()[k].frequency] = ranks[space.slices()[k].mirror] = distinct[k];
  }
  return ranks;
}

Index tubal_rank(const Tensor& x, const Transform& transform, double tolerance) {
  return std::ranges::max(multi_rank(x, transform, tolerance));
}

Tensor f_diagonal(const Grid& grid, Shape shape, const std::vector<std::vector<double>>& diagonals,
                  const Transform& transform) {
  const Space space(grid, shape, transform);
  require_memory(grid.all(), 3 * space.sizes().tensor_bytes(), "a " + to_string(shape) + " tensor",
                 "use more nodes");
  const Range rows = space.left().block;
  const Range columns = space.right().block;
  const Range crossing = intersect(rows, columns);
  Spectrum spectrum(space);
  for (Index k = 0; k < space.slice_count(); ++k) {
    const Slice& slice = space.slices()[k];
    Matrix block(slice.field, rows.size(), columns.size());
    for (Index i = crossing.begin; i < crossing.end; ++i) {
      *block.view().at(i - rows.begin, i - columns.begin) = slice.scale * diagonals.at(k).at(i);
    }
    spectrum.set(slice, block);
  }
  Tensor result(grid, shape);
  space.inverse(spectrum, result);
  // Tubes are transformed in pairs, which leaves rounding errors beside the diagonal.
  result.fill([&](Index i, Index j, Index k) { return i == j ? result(i, j, k) : 0.0; });
  return result;
}

}  // namespace tubal
