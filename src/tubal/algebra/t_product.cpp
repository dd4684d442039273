#include "tubal/algebra/t_product.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "tubal/algebra/sliced.hpp"
#include "tubal/algebra/t_svd.hpp"
#include "tubal/core/error.hpp"
#include "tubal/linalg/blas.hpp"
#include "tubal/linalg/lapack.hpp"
#include "tubal/tensor/complex.hpp"

namespace tubal {
namespace {

/// The largest sum of magnitudes down a column; infinite if one is not a number.
double column_norm(ConstView a) {
  double largest = 0;
  for (Index j = 0; j < a.columns; ++j) {
    double sum = 0;
    for (const double value : a.column(j)) sum += std::abs(value);
    largest = std::isnan(sum) ? std::numeric_limits<double>::infinity() : std::max(largest, sum);
  }
  return largest;
}

void scale(Matrix& a, double factor) {
  for (double& value : a.values()) value *= factor;
}

}  // namespace

Tensor t_product(const Tensor& a, const Tensor& b, const Transform& transform) {
  if (a.shape().n2 != b.shape().n1 || a.shape().n3 != b.shape().n3) {
    throw InputError("a " + to_string(a.shape()) + " tensor has no t-product with a " +
                     to_string(b.shape()) + " one");
  }
  if (a.field() != b.field()) {
    return a.field() == Field::real ? t_product(promoted(a, b.field()), b, transform)
                                    : t_product(a, promoted(b, a.field()), transform);
  }
  const Shape shape{a.shape().n1, b.shape().n2, a.shape().n3};
  require_room_to_slice(a, {a.shape(), b.shape(), shape}, transform,
                        "a t-product of shape " + to_string(shape));
  Sliced product(a.grid(), shape, transform, a.field());
  {
    Sliced left(a, transform);
    Sliced right(b, transform);
    product.for_each([&](Index k) {
      std::array<Matrix, 3> rooms;
      product.layout.write(k, rooms[2], [&](View result) {
        multiply_add(result, 1 / product.layout.slice(k).scale, left.layout.read(k, rooms[0]),
                     right.layout.read(k, rooms[1]), 0);
      });
    });
  }
  return std::move(product).to_tensor();
}

Tensor t_inverse(const Tensor& x, const Transform& transform) {
  const Shape shape = x.shape();
  if (shape.n1 != shape.n2)
    throw InputError("a " + to_string(shape) + " tensor has no inverse: its slices are not square");
  require_room_to_slice(x, {shape}, transform, "the inverse of a " + to_string(shape) + " tensor");
  Sliced sliced(x, transform);
  // A slice that is only the rounding of the others is singular too, so the norms are of the whole.
  const Index count = sliced.space.slice_count();
  std::vector<double> norms(2 * count);
  sliced.for_each([&](Index k) {
    const double factor = sliced.layout.slice(k).scale;
    Matrix slice;
    sliced.layout.get(k, slice);
    scale(slice, 1 / factor);
    norms[k] = column_norm(slice);
    norms[count + k] = invert(slice) ? column_norm(slice) : std::numeric_limits<double>::infinity();
    scale(slice, factor);
    sliced.layout.set(k, slice);
  });
  x.grid().all().sum(norms);
  const auto worst = std::max_element(norms.begin() + count, norms.end());
  const double condition = *std::max_element(norms.begin(), norms.begin() + count) * *worst;
  if (!(condition * std::numeric_limits<double>::epsilon() <
        1 / (8 + static_cast<double>(shape.n1)))) {
    throw InputError(fmt::format(
        "the tensor is singular, and has no inverse: see slice {} (from 1) of its transform",
        sliced.layout.slice(worst - norms.begin() - count).frequency + 1));
  }
  return std::move(sliced).to_tensor();
}

TQr t_qr(const Tensor& x, const Transform& transform) {
  const auto [n1, n2, n3] = x.shape();
  const Shape left{n1, std::min(n1, n2), n3};
  const Shape right{left.n2, n2, n3};
  require_room_to_slice(x, {x.shape(), left, right}, transform,
                        "the t-QR of a " + to_string(x.shape()) + " tensor");
  Sliced given(x, transform);
  Sliced q(x.grid(), left, transform, x.field());
  Sliced r(x.grid(), right, transform, x.field());
  given.for_each([&](Index k) {
    Matrix slice;
    Matrix triangle;
    given.layout.get(k, slice);
    factor_qr(slice, triangle);
    scale(slice, given.layout.slice(k).scale);
    q.layout.set(k, slice);
    r.layout.set(k, triangle);
  });
  TQr factors{std::move(q).to_tensor(), std::move(r).to_tensor()};
  // Tubes are transformed in pairs, which leaves rounding errors below the diagonal.
  factors.r.fill([&](Index i, Index j, Index k) { return i <= j ? factors.r(i, j, k) : 0.0; });
  return factors;
}

Tensor transpose(const Tensor& x, const Transform& transform) {
  const Shape shape = x.shape();
  Tensor result = permute_axes(x, {shape.n1, shape.n2, shape.n3}, {1, 0, 2});
  const Index size = result.rows().size() * result.columns().size();
  for (const Slice& slice : slices_of(transform, shape.n3)) {
    for (Index part = 0; slice.mirror != slice.frequency && part < parts(x.field()); ++part) {
      double* planes = result.part(part).data();
      std::swap_ranges(planes + slice.frequency * size, planes + (slice.frequency + 1) * size,
                       planes + slice.mirror * size);
    }
  }
  for (double& imaginary : result.local().subspan(shape.n3 * size)) imaginary = -imaginary;
  return result;
}

Tensor identity(const Grid& grid, Index n, Index n3, const Transform& transform) {
  const std::vector<double> ones(n, 1.0);
  return f_diagonal(grid, {n, n, n3}, std::vector(slices_of(transform, n3).size(), ones),
                    transform);
}

}  // namespace tubal
