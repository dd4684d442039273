#include "tubal/tensor/real_transform.hpp"

#include <algorithm>
#include <cmath>

#include "tubal/core/vectorised.hpp"
#include "tubal/linalg/small_product.hpp"

namespace tubal {
namespace {

enum class Engine { matrix, lanes, fftw };

/// The fastest. FFTW's DCT is not vectorised, nor is its FFT on a prime factor above 13.
Engine engine_for(Transform::Kind kind, const Extents& axes) {
  const Index length = count_entries(axes);
  if (kind == Transform::Kind::dct) return length <= 512 ? Engine::matrix : Engine::fftw;
  const bool has_one_axis = std::ranges::max(axes) == length;
  if (has_one_axis && length > 12 && has_no_factor_above(3, length)) return Engine::lanes;
  if (has_no_factor_above(13, length)) return length <= 44 ? Engine::matrix : Engine::fftw;
  if (has_one_axis) return length <= 64 ? Engine::matrix : Engine::lanes;
  return length <= 400 ? Engine::matrix : Engine::fftw;
}

fftw_complex* as_pairs(double* values) { return reinterpret_cast<fftw_complex*>(values); }

// Neighbouring real tubes a and b are transformed together, as a + ib, because only FFTW's complex
// kernels are vectorised. With Z the result, A(k) and B(k) follow from Z(k) +- Z(-k).

TUBAL_VECTORISED void separate_pairs(const std::vector<Slice>& slices, Index height,
                                     const double* __restrict joint, double* __restrict planes) {
  for (const Slice& slice : slices) {
    const double* z = joint + slice.frequency * height;
    const double* w = joint + slice.mirror * height;
    double* real = planes + slice.plane * height;
    double* imaginary = real + height;
    const double half = slice.scale / 2;
    for (Index i = 0; i < height; ++i) real[i] = half * (z[i] + w[i]);
    if (slice.field == Field::real) continue;
    for (Index i = 0; i < height; i += 2) {
      imaginary[i] = half * (z[i + 1] - w[i + 1]);
      imaginary[i + 1] = -half * (z[i] - w[i]);
    }
  }
}

TUBAL_VECTORISED void join_pairs(const std::vector<Slice>& slices, Index height,
                                 const double* __restrict planes, double* __restrict joint) {
  for (const Slice& slice : slices) {
    double* z = joint + slice.frequency * height;
    double* w = joint + slice.mirror * height;
    const double* real = planes + slice.plane * height;
    const double* imaginary = real + height;
    const double half = slice.scale / 2;
    if (slice.field == Field::real) {
      for (Index i = 0; i < height; ++i) z[i] = 2 * half * real[i];
      continue;
    }
#pragma omp simd
    for (Index i = 0; i < height; i += 2) {
      z[i] = half * (real[i] - imaginary[i + 1]);
      z[i + 1] = half * (real[i + 1] + imaginary[i]);
      w[i] = half * (real[i] + imaginary[i + 1]);
      w[i + 1] = half * (real[i + 1] - imaginary[i]);
    }
  }
}

}  // namespace

RealTransform::RealTransform(const Transform& transform, Index height)
    : kind_(transform.kind),
      height_(height),
      length_(count_entries(transform.axes)),
      slices_(slices_of(transform, length_)),
      scratch_(size()) {
  if (kind_ == Transform::Kind::matrix) {
    matrix_ = transform.matrix;
    return;
  }
  const Engine engine = engine_for(kind_, transform.axes);
  if (engine == Engine::lanes) {
    lanes_.emplace(length_, slices_);
    return;
  }
  plan(transform.axes);
  if (engine == Engine::matrix)
    matrix_ =
        matrix_of_transform(length_, height_, [&](double* in, double* out) { forward(in, out); });
}

void RealTransform::plan(const Extents& axes) {
  const Index lanes = kind_ == Transform::Kind::fft ? height_ / 2 : height_;
  const Extents strides = column_major_strides(axes);
  std::vector<fftw_iodim64> dimensions;
  for (std::size_t axis = axes.size(); axis-- > 0;) {
    dimensions.push_back({axes[axis], strides[axis] * lanes, strides[axis] * lanes});
  }
  const auto count = static_cast<int>(axes.size());
  const fftw_iodim64 batch{lanes, 1, 1};
  Buffer in(height_ * length_);
  Buffer out(in.size());
  constexpr unsigned flags = FFTW_ESTIMATE | FFTW_DESTROY_INPUT;
  if (kind_ == Transform::Kind::fft) {
    const auto make = [&](int sign) {
      return own_plan(fftw_plan_guru64_dft(count, dimensions.data(), 1, &batch, as_pairs(in.data()),
                                           as_pairs(out.data()), sign, flags));
    };
    forward_ = make(FFTW_FORWARD);
    inverse_ = make(FFTW_BACKWARD);
    return;
  }
  const auto make = [&](fftw_r2r_kind kind) {
    const std::vector<fftw_r2r_kind> kinds(axes.size(), kind);
    return own_plan(fftw_plan_guru64_r2r(count, dimensions.data(), 1, &batch, in.data(), out.data(),
                                         kinds.data(), flags));
  };
  forward_ = make(FFTW_REDFT10);
  inverse_ = make(FFTW_REDFT01);
  forward_weights_.assign(length_, 1);
  inverse_weights_.assign(length_, 1);
  for (Index k = 0; k < length_; ++k) {
    for (std::size_t axis = 0; axis < axes.size(); ++axis) {
      const auto length = static_cast<double>(axes[axis]);
      const bool is_mean = k / strides[axis] % axes[axis] == 0;
      forward_weights_[k] /= std::sqrt((is_mean ? 4 : 2) * length);
      inverse_weights_[k] /= std::sqrt((is_mean ? 1 : 2) * length);
    }
  }
}

void RealTransform::apply_matrix(const double* in, Index row_stride, Index column_stride,
                                 double* out) const {
  compute({.height = height_,
           .width = length_,
           .depth = length_,
           .a = {in, height_},
           .b = {.data = matrix_.data(), .down = row_stride, .across = column_stride},
           .c = {out, height_}});
}

void RealTransform::apply_weights(double* coefficients, const std::vector<double>& weights) const {
  scale_columns({Field::real, height_, length_, height_, coefficients}, weights);
}

void RealTransform::forward(double* tubes, double* coefficients) const {
  if (lanes_) return lanes_->forward(tubes, height_, coefficients);
  if (!matrix_.empty()) return apply_matrix(tubes, length_, 1, coefficients);
  if (kind_ == Transform::Kind::dct) {
    fftw_execute_r2r(forward_.get(), tubes, coefficients);
    return apply_weights(coefficients, forward_weights_);
  }
  double* joint = scratch_.mine().data();
  fftw_execute_dft(forward_.get(), as_pairs(tubes), as_pairs(joint));
  separate_pairs(slices_, height_, joint, coefficients);
}

void RealTransform::inverse(double* coefficients, double* tubes) const {
  if (lanes_) return lanes_->inverse(coefficients, height_, tubes);
  if (!matrix_.empty()) return apply_matrix(coefficients, 1, length_, tubes);
  if (kind_ == Transform::Kind::dct) {
    apply_weights(coefficients, inverse_weights_);
    return fftw_execute_r2r(inverse_.get(), coefficients, tubes);
  }
  double* joint = scratch_.mine().data();
  join_pairs(slices_, height_, coefficients, joint);
  fftw_execute_dft(inverse_.get(), as_pairs(joint), as_pairs(tubes));
}

std::vector<double> matrix_of_transform(Index length, Index height,
                                        FunctionRef<void(double*, double*)> map) {
  std::vector<double> matrix(length * length);
  Buffer tubes(height * length);
  Buffer coefficients(tubes.size());
  for (Index first = 0; first < length; first += height) {
    const Index count = std::min(height, length - first);
    std::fill(tubes.begin(), tubes.end(), 0.0);
    for (Index i = 0; i < count; ++i) tubes[(first + i) * height + i] = 1;
    map(tubes.data(), coefficients.data());
    for (Index i = 0; i < count; ++i) {
      for (Index k = 0; k < length; ++k) {
        matrix[k + length * (first + i)] = coefficients[k * height + i];
      }
    }
  }
  return matrix;
}

}  // namespace tubal
