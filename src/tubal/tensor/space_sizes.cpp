#include "tubal/tensor/space_sizes.hpp"

#include "tubal/tensor/slices.hpp"

namespace tubal {
namespace {

/// A real tensor's Fourier slices come in conjugate pairs, but for the real ones: those whose every
/// frequency is 0 or half the length.
Index count_distinct_slices(const Transform& transform, Index n3, Field field) {
  if (transform.kind != Transform::Kind::fft || field == Field::complex) return n3;
  Index real = transform.segments;
  for (const Index length : segment_axes(transform, n3)) real *= length % 2 == 0 ? 2 : 1;
  return (n3 + real) / 2;
}

}  // namespace

SpaceSizes::SpaceSizes(Grid on, Shape of, const Transform& transform, Field over)
    : grid(std::move(on)),
      shape(of),
      field(over),
      tiling(grid.rows(shape.n1).size(), grid.columns(shape.n2).size(), parts(field) * shape.n3),
      slice_count(count_distinct_slices(transform, shape.n3, field)) {}

double SpaceSizes::tensor_bytes() const {
  return 8 * static_cast<double>(tiling.strips()) * static_cast<double>(tiling.stride);
}

double SpaceSizes::factor_bytes(Index rank) const {
  return 8 * static_cast<double>(tiling.rows + tiling.columns) * static_cast<double>(rank) *
         static_cast<double>(tiling.planes);
}

}  // namespace tubal
