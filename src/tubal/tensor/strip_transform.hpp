#pragma once

#include <optional>
#include <vector>

#include "tubal/tensor/fftw_plan.hpp"
#include "tubal/tensor/lane_fourier.hpp"
#include "tubal/tensor/tiled.hpp"

namespace tubal {

/// Transforms the tubes of a strip. A real tube's n3 numbers become n3 real coefficients: for the
/// FFT, the real and imaginary parts of the distinct slices. They are scaled to make the map
/// orthogonal, so that norms and inner products need no weights.
class StripTransform {
 public:
  StripTransform(const Transform& transform, const Tiling& tiling);

  [[nodiscard]] const std::vector<Slice>& slices() const { return slices_; }

  /// Of the forward transform, column-major.
  [[nodiscard]] std::vector<double> matrix() const;

  /// Both are out of place, may destroy their input, and are safe inside parallel_for.
  void forward(double* tubes, double* coefficients) const;
  void inverse(double* coefficients, double* tubes) const;

 private:
  void plan(const Extents& axes);
  void apply_matrix(const double* in, Index row_stride, Index column_stride, double* out) const;
  void apply_weights(double* coefficients, const std::vector<double>& weights) const;

  Transform::Kind kind_;
  Index height_;
  Index length_;
  std::vector<Slice> slices_;
  std::vector<double> matrix_;
  std::vector<double> forward_weights_;  // of FFTW's DCT coefficients
  std::vector<double> inverse_weights_;
  std::optional<LaneFourier> lanes_;
  Plan forward_;
  Plan inverse_;
  mutable StripScratch scratch_;
};

}  // namespace tubal
