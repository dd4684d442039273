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

Extents tube_axes(const Transform& transform, Index n3) {
  return transform.axes.empty() ? Extents{n3} : transform.axes;
}

std::vector<Slice> slices_of(const Transform& transform, Index n3) {
  const Extents axes = tube_axes(transform, n3);
  if (n3 < 1 || count_entries(axes) != n3) {
    throw InputError(
        fmt::format("the transform's axes {} do not make tubes of length {}", to_string(axes), n3));
  }
  if (transform.kind == Transform::Kind::matrix) require_orthogonal(transform.matrix, n3);
  const bool is_fourier = transform.kind == Transform::Kind::fft;
  std::vector<Slice> slices;
  for (Index k = 0, plane = 0; k < n3; ++k) {
    const Index mirror = is_fourier ? mirror_of(k, axes) : k;
    if (mirror < k) continue;
    const Field field = mirror == k ? Field::real : Field::complex;
    const double share = static_cast<double>(parts(field)) / static_cast<double>(n3);
    slices.push_back({field, plane, k, mirror, is_fourier ? std::sqrt(share) : 1});
    plane += parts(field);
  }
  return slices;
}

}  // namespace tubal
