#include "tubal/tensor/strip_transform.hpp"

#include <algorithm>
#include <numbers>

#include "tubal/core/vectorised.hpp"

namespace tubal {
namespace {

constexpr double root_half = std::numbers::sqrt2 / 2;

// With A and B the transforms of the two parts: Z(k) = A(k) + i B(k), and Z(-k) = A(k)* + i B(k)*.
// Z(k) has the planes 2k and 2k + 1.

TUBAL_VECTORISED void combine_parts(const std::vector<Slice>& slices, Index height,
                                    const double* __restrict real,
                                    const double* __restrict imaginary, double* __restrict planes) {
  for (const Slice& slice : slices) {
    const double* a = real + slice.plane * height;
    const double* b = imaginary + slice.plane * height;
    double* z = planes + 2 * slice.frequency * height;
    double* w = planes + 2 * slice.mirror * height;
    if (slice.field == Field::real) {
      std::copy_n(b, height, std::copy_n(a, height, z));
      continue;
    }
#pragma omp simd
    for (Index i = 0; i < height; ++i) {
      z[i] = root_half * (a[i] - b[height + i]);
      z[height + i] = root_half * (b[i] + a[height + i]);
      w[i] = root_half * (a[i] + b[height + i]);
      w[height + i] = root_half * (b[i] - a[height + i]);
    }
  }
}

TUBAL_VECTORISED void split_parts(const std::vector<Slice>& slices, Index height,
                                  const double* __restrict planes, double* __restrict real,
                                  double* __restrict imaginary) {
  for (const Slice& slice : slices) {
    double* a = real + slice.plane * height;
    double* b = imaginary + slice.plane * height;
    const double* z = planes + 2 * slice.frequency * height;
    const double* w = planes + 2 * slice.mirror * height;
    if (slice.field == Field::real) {
      std::copy_n(z, height, a);
      std::copy_n(z + height, height, b);
      continue;
    }
#pragma omp simd
    for (Index i = 0; i < height; ++i) {
      a[i] = root_half * (z[i] + w[i]);
      a[height + i] = root_half * (z[height + i] - w[height + i]);
      b[i] = root_half * (z[height + i] + w[height + i]);
      b[height + i] = root_half * (w[i] - z[i]);
    }
  }
}

}  // namespace

StripTransform::StripTransform(const Transform& transform, const Tiling& tiling, Field field)
    : field_(field),
      height_(tiling.height),
      planes_(tiling.planes),
      slices_(slices_of(transform, planes_ / parts(field), field)),
      slices_of_a_part_(slices_of(transform, planes_ / parts(field))),
      segment_({transform.kind, segment_axes(transform, planes_ / parts(field)), transform.matrix},
               height_),
      parts_(tiling) {}

std::vector<double> StripTransform::matrix() const {
  return matrix_of_transform(planes_, height_, [&](double* in, double* out) { forward(in, out); });
}

void StripTransform::forward(double* tubes, double* coefficients) const {
  const Index size = height_ * planes_;
  if (const LaneFourier* lanes = segment_.lanes(); lanes != nullptr && field_ == Field::complex) {
    for (Index at = 0; at < size / 2; at += segment_.size())
      lanes->forward_complex(tubes + at, size / 2, height_, coefficients + 2 * at);
    return;
  }
  double* apart = field_ == Field::real ? coefficients : parts_.mine().data();
  for (Index at = 0; at < size; at += segment_.size()) segment_.forward(tubes + at, apart + at);
  if (field_ == Field::complex)
    combine_parts(slices_of_a_part_, height_, apart, apart + size / 2, coefficients);
}

void StripTransform::inverse(double* coefficients, double* tubes) const {
  const Index size = height_ * planes_;
  if (const LaneFourier* lanes = segment_.lanes(); lanes != nullptr && field_ == Field::complex) {
    for (Index at = 0; at < size / 2; at += segment_.size())
      lanes->inverse_complex(coefficients + 2 * at, size / 2, height_, tubes + at);
    return;
  }
  double* apart = field_ == Field::real ? coefficients : parts_.mine().data();
  if (field_ == Field::complex)
    split_parts(slices_of_a_part_, height_, coefficients, apart, apart + size / 2);
  for (Index at = 0; at < size; at += segment_.size()) segment_.inverse(apart + at, tubes + at);
}

}  // namespace tubal
