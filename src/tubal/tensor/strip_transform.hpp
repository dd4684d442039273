#pragma once

#include "tubal/tensor/real_transform.hpp"

namespace tubal {

/// Transforms the tubes of a strip to the planes of their distinct slices. The map is orthogonal,
/// so norms and inner products need no weights. Each segment of each part of a tube goes through a
/// RealTransform, and the two parts of a complex tube are then combined. LaneFourier takes complex
/// tubes as they are.
class StripTransform {
 public:
  StripTransform(const Transform& transform, const Tiling& tiling, Field field = Field::real);

  [[nodiscard]] const std::vector<Slice>& slices() const { return slices_; }

  /// Of the forward transform, column-major.
  [[nodiscard]] std::vector<double> matrix() const;

  /// Both are out of place, may destroy their input, and are safe inside parallel_for.
  void forward(double* tubes, double* coefficients) const;
  void inverse(double* coefficients, double* tubes) const;

 private:
  Field field_;
  Index height_;
  Index planes_;
  std::vector<Slice> slices_;
  std::vector<Slice> slices_of_a_part_;
  RealTransform segment_;
  mutable StripScratch parts_;
};

}  // namespace tubal
