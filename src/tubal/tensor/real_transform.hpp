#pragma once

#include <optional>
#include <vector>

#include "tubal/tensor/fftw_plan.hpp"
#include "tubal/tensor/lane_fourier.hpp"
#include "tubal/tensor/tiled.hpp"

namespace tubal {

/// Transforms `height` real tubes at once, each in its own vector lane. A tube's numbers become as
/// many real coefficients: for the FFT, the real and imaginary parts of the distinct slices. They
/// are scaled to make the map orthogonal.
class RealTransform {
 public:
  /// The transform has its axes given, and one segment.
  RealTransform(const Transform& transform, Index height);

  /// The numbers in all those tubes.
  [[nodiscard]] Index size() const { return height_ * length_; }
  /// Null unless that is its engine.
  [[nodiscard]] const LaneFourier* lanes() const { return lanes_ ? &*lanes_ : nullptr; }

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

/// The matrix, column-major, of a map that takes `height` tubes of this length at once.
std::vector<double> matrix_of_transform(Index length, Index height,
                                        FunctionRef<void(double* in, double* out)> map);

}  // namespace tubal
