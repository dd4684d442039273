#include "tubal/tensor/slices.hpp"

#include <fmt/format.h>

#include <cmath>

#include "tubal/core/error.hpp"
#include "tubal/linalg/blas.hpp"

namespace tubal {
namespace {

Index mirror_of(Index frequency, const Extents& axes) {
  Index mirror = 0;
  Index stride = 1;
  for (const Index length : axes) {
    mirror += stride * ((length - frequency / stride % length) % length);
    stride *= length;
  }
  return mirror;
}

void require_orthogonal(const std::vector<double>& entries, Index n3) {
  if (std::ssize(entries) != n3 * n3) {
    throw InputError(fmt::format("the transform's matrix must be {0}x{0}, to match the tubes", n3));
  }
  const ConstView q{Field::real, n3, n3, n3, entries.data()};
  Matrix defect;
  multiply(defect, adjoint(q), q);
  for (Index i = 0; i < n3; ++i) *defect.view().at(i, i) -= 1;
  const double size = std::sqrt(dot(defect.values(), defect.values()));
  if (!(size <= 1e-10)) {
    throw InputError(fmt::format(
        "the transform's matrix Q is not orthogonal: the norm of Q'Q - I is {:.2g}, above 1e-10",
        size));
  }
}

}  // namespace

Extents segment_axes(const Transform& transform, Index n3) {
  Extents axes = transform.axes.empty() ? Extents{n3} : transform.axes;
  if (n3 < 1 || count_entries(axes) != n3) {
    throw InputError(
        fmt::format("the transform's axes {} do not make tubes of length {}", to_string(axes), n3));
  }
  if (transform.segments < 1 || axes.back() % transform.segments != 0) {
    throw InputError(fmt::format("an axis of length {} cannot be cut into {} equal segments",
                                 axes.back(), transform.segments));
  }
  axes.back() /= transform.segments;
  return axes;
}

std::vector<Slice> slices_of(const Transform& transform, Index n3, Field field) {
  const Extents axes = segment_axes(transform, n3);
  const Index length = count_entries(axes);
  if (transform.kind == Transform::Kind::matrix) require_orthogonal(transform.matrix, length);
  const bool is_fourier = transform.kind == Transform::Kind::fft;
  const bool has_mirrors = is_fourier && field == Field::real;
  std::vector<Slice> slices;
  for (Index k = 0, plane = 0; k < n3; ++k) {
    const Index mirror = has_mirrors ? k - k % length + mirror_of(k % length, axes) : k;
    if (mirror < k) continue;
    const double share = (mirror == k ? 1 : 2) / static_cast<double>(length);
    slices.push_back({mirror == k ? field : Field::complex, plane, k, mirror,
                      is_fourier ? std::sqrt(share) : 1});
    plane += parts(slices.back().field);
  }
  return slices;
}

}  // namespace tubal
