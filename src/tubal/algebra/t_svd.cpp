#include "tubal/algebra/t_svd.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "tubal/algebra/direct_svd.hpp"
#include "tubal/algebra/pass.hpp"
#include "tubal/algebra/sliced.hpp"
#include "tubal/core/error.hpp"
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
    return SpaceSizes(sizes.grid, {rows, columns, sizes.shape.n3}, {}, sizes.field).tensor_bytes();
  };
  const double factors = tensor(sizes.shape.n1, widths.u) + tensor(sizes.shape.n2, widths.v);
  require_memory(
      sizes.grid.all(),
      workspace + 2 * sizes.tensor_bytes() + 5 * factors + 2 * tensor(widths.u, widths.v),
      "the t-SVD of a " + to_string(sizes.shape) + " tensor",
      "use more nodes, or ask for a low rank");
}

Factored exact_triplets(const Space& space, const Tensor& x, Index rank, SvdMethod method) {
  return leading_triplets(space, x, rank, {method, 0});
}

/// The tensor whose transformed slices are those of an orthonormal factor.
Tensor factor_tensor(const Space& space, const Side& side, const Stack& factor,
                     const Transform& transform) {
  const Shape shape{side.length, factor[0].columns(), space.shape().n3};
  FactorPlanes planes(space, side, shape.n2);
  planes.take(factor);
  const Index size = std::ssize(planes.values()) / space.planes();
  for (const Slice& slice : space.slices()) {
    for (double& value : planes.values().subspan(slice.plane * size, parts(slice.field) * size))
      value *= slice.scale;
  }
  Tensor result(space.grid(), shape, space.field());
  Redistribution(space.all(), Placement::column_major(planes.box()),
                 Placement::column_major(result.box()))
      .forward(planes.values().data(), result.local().data());

  const Space own_space(result, transform);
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
          f_diagonal(space.grid(), core, x.s, transform, space.field()),
          factor_tensor(space, space.right(), x.v, transform)};
}

/// Of each distinct slice, as it is stored.
Values singular_values(const Tensor& x, const Transform& transform) {
  const SpaceSizes sizes(x.grid(), x.shape(), transform, x.field());
  if (choose_direct_svd(sizes) == SvdMethod::scalapack)
    return exact_triplets(Space(x, transform), x, sizes.full_rank(), SvdMethod::scalapack).s;
  require_lapack_can_factor(x.shape().n1, x.shape().n2, SvdForm::values_only);
  require_room_to_slice(x, {x.shape()}, transform,
                        "the t-SVD of a " + to_string(x.shape()) + " tensor");
  Sliced sliced(x, transform);
  std::vector<double> table(sizes.slice_count * sizes.full_rank());
  sliced.for_each([&](Index k) {
    Matrix room;
    Svd found;
    svd(sliced.layout.read(k, room), found, SvdForm::values_only);
    std::ranges::copy(found.s, &table[k * sizes.full_rank()]);
  });
  x.grid().all().sum(table);
  Values values;
  for (auto row = table.begin(); row != table.end(); row += sizes.full_rank())
    values.emplace_back(row, row + sizes.full_rank());
  return values;
}

/// The ranks that keep the fewest values. A complex slice's count twice, so the choice is how many
/// of the weakest to drop of each kind.
std::vector<Index> ranks_within(const Values& values, const std::vector<Slice>& slices,
                                double tolerance) {
  struct Value {
    double square;
    Index slice;
  };
  std::array<std::vector<Value>, 2> kinds;
  std::vector<Index> ranks;
  for (Index k = 0; k < std::ssize(slices); ++k) {
    ranks.push_back(std::ssize(values[k]));
    for (const double value : values[k])
      kinds[parts(slices[k].field) - 1].push_back({value * value, k});
  }
  std::array<std::vector<double>, 2> lost{{{0.0}, {0.0}}};  // by the number dropped
  for (const int kind : {0, 1}) {
    std::ranges::stable_sort(kinds[kind], {}, &Value::square);
    for (const Value& value : kinds[kind]) lost[kind].push_back(lost[kind].back() + value.square);
  }
  const double allowed = tolerance * tolerance * (lost[0].back() + lost[1].back());
  std::array<Index, 2> best{};
  for (Index real = 0; real < std::ssize(lost[0]) && lost[0][real] <= allowed; ++real) {
    const Index paired =
        std::ranges::upper_bound(lost[1], allowed - lost[0][real]) - lost[1].begin() - 1;
    const auto merit = [&](std::array<Index, 2> drop) {
      return std::pair(drop[0] + 2 * drop[1], -lost[0][drop[0]] - lost[1][drop[1]]);
    };
    if (merit({real, paired}) > merit(best)) best = {real, paired};
  }
  for (const int kind : {0, 1}) {
    for (Index at = 0; at < best[kind]; ++at) --ranks[kinds[kind][at].slice];
  }
  return ranks;
}

std::vector<Index> with_mirrors(const std::vector<Index>& distinct,
                                const std::vector<Slice>& slices, Index n3) {
  std::vector<Index> ranks(n3);
  for (std::size_t k = 0; k < slices.size(); ++k)
    ranks[slices[k].frequency] = ranks[slices[k].mirror] = distinct[k];
  return ranks;
}

}  // namespace

Factored leading_triplets(const Space& space, const Tensor& x, Index rank, SvdOptions options) {
  require_possible_rank(space.shape(), rank);
  require_room_to_factor(space.sizes(), thresholder_bytes(space.sizes(), rank, options),
                         {.u = rank, .v = rank});
  const auto timer = space.all().profile().time(Phase::threshold);
  const Spectrum z(space, x);
  Factored result(space);
  const bool is_free = options.method == SvdMethod::automatic;
  if (choose_svd(space.sizes(), rank, options) == SvdMethod::subspace) {
    if (threshold_by_subspace(space, z, rank, options.tolerance, result)) return result;
    options.method = choose_direct_svd(space.sizes());
    require_room_to_factor(space.sizes(), thresholder_bytes(space.sizes(), rank, options),
                           {.u = rank, .v = rank});
  }
  if (is_free && choose_direct_svd(space.sizes()) == SvdMethod::lapack) {
    LapackThresholder(space, rank, LapackThresholder::Way::leading).apply(z, result);
  } else {
    make_thresholder(space, rank, options, 0)->apply(z, result);
  }
  return result;
}

TSvd full_t_svd(const Tensor& x, const Transform& transform) {
  const Space space(x, transform);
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
  LapackThresholder(space, space.full_rank(), LapackThresholder::Way::full)
      .apply(Spectrum(space, x), factors);
  return to_tensors(space, std::move(factors), transform);
}

TSvd economy_t_svd(const Tensor& x, const Transform& transform, SvdMethod method) {
  return truncated_t_svd(x, std::min(x.shape().n1, x.shape().n2), transform, method);
}

TSvd truncated_t_svd(const Tensor& x, Index rank, const Transform& transform, SvdMethod method) {
  const Space space(x, transform);
  return to_tensors(space, exact_triplets(space, x, rank, method), transform);
}

CompressedTSvd compressed_t_svd(const Tensor& x, double tolerance, const Transform& transform) {
  if (!(tolerance >= 0 && tolerance < 1))
    throw InputError("the tolerance is a relative error, and must be from 0 to below 1");
  const Space space(x, transform);
  const std::vector<Index> ranks =
      ranks_within(singular_values(x, transform), space.slices(), tolerance);
  Factored kept =
      exact_triplets(space, x, std::max<Index>(1, std::ranges::max(ranks)), SvdMethod::automatic);
  Index numbers = 0;
  for (Index k = 0; k < space.slice_count(); ++k) {
    std::fill(kept.s[k].begin() + ranks[k], kept.s[k].end(), 0.0);
    numbers += ranks[k] * (parts(space.slices()[k].field) * (x.shape().n1 + x.shape().n2) + 1);
  }
  return {to_tensors(space, std::move(kept), transform),
          with_mirrors(ranks, space.slices(), x.shape().n3), numbers};
}

// A stored slice is the true one times its scale, whose square is its weight in this sum.
double nuclear_norm(const Tensor& x, const Transform& transform) {
  const Values values = singular_values(x, transform);
  double sum = 0;
  for (std::size_t k = 0; const Slice& slice : slices_of(transform, x.shape().n3, x.field())) {
    sum += slice.scale * std::accumulate(values[k].begin(), values[k].end(), 0.0);
    ++k;
  }
  return sum;
}

double spectral_norm(const Tensor& x, const Transform& transform) {
  const Space space(x, transform);
  const Factored leading = exact_triplets(space, x, 1, SvdMethod::automatic);
  double largest = 0;
  for (Index k = 0; k < space.slice_count(); ++k)
    largest = std::max(largest, leading.s[k][0] / space.slices()[k].scale);
  return largest;
}

Tensor hard_threshold(const Tensor& x, Index rank, const Transform& transform, SvdMethod method) {
  const Space space(x, transform);
  const Factored factors = exact_triplets(space, x, rank, method);
  Tensor result = space.zeros();
  Pass(space).expand(factors, result);
  return result;
}

std::vector<double> singular_tube_norms(const Tensor& x, Index count, const Transform& transform) {
  const Space space(x, transform);
  // Singular values are accurate to the square of the vectors' tolerance.
  const Factored factors = leading_triplets(space, x, count, {SvdMethod::automatic, 1e-4});
  std::vector<double> norms(count);
  for (const std::vector<double>& values : factors.s) {
    for (Index j = 0; j < count; ++j) norms[j] = std::hypot(norms[j], values[j]);
  }
  return norms;
}

std::vector<Index> multi_rank(const Tensor& x, const Transform& transform, double tolerance) {
  const Space space(x, transform);
  Factored values(space);
  values.s = singular_values(x, transform);
  return with_mirrors(values.significant_ranks(tolerance), space.slices(), x.shape().n3);
}

Index tubal_rank(const Tensor& x, const Transform& transform, double tolerance) {
  return std::ranges::max(multi_rank(x, transform, tolerance));
}

Tensor f_diagonal(const Grid& grid, Shape shape, const std::vector<std::vector<double>>& diagonals,
                  const Transform& transform, Field field) {
  const Space space(grid, shape, transform, field);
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
  Tensor result = space.zeros();
  space.inverse(spectrum, result);
  // Tubes are transformed in pairs, which leaves rounding errors beside the diagonal.
  result.fill([&](Index i, Index j, Index k) { return i == j ? result(i, j, k) : 0.0; });
  return result;
}

}  // namespace tubal
