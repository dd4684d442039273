#pragma once

#include "tubal/priors/filler.hpp"

namespace tubal {

/// Shrinks the singular values of a matrix: s -> s (s^2 / (s^2 + t^2))^2, for a threshold t. Large
/// values lose about 2 t^2 / s and small ones vanish, much as under s -> max(s - 2 t^2 / s, 0). But
/// this rule takes only a Cholesky factor of the Gram matrix, and no eigenvectors.
class Shrinkage {
 public:
  /// With a rank it keeps at most so many values, through the eigenvectors.
  explicit Shrinkage(std::optional<Index> rank = {}) : rank_(rank) {}

  /// Of the matrix whose columns are the lines, from `in` to `out`.
  void shrink_lines(Lines lines, const float* in, float threshold, float* out);
  /// In place, through the shorter side.
  void shrink_matrix(Index rows, Index columns, float threshold, float* matrix);

 private:
  std::optional<Index> rank_;
  Floats gram_;
  Floats root_;  // of the filter
  Floats copy_;
};

/// The DCT along the axes from `first` on, or its inverse.
class CosineTransform {
 public:
  CosineTransform(const Extents& extents, int first);
  void forward(Block& x) { apply(x, false); }
  void inverse(Block& x) { apply(x, true); }

 private:
  void apply(Block& x, bool is_inverse);

  std::vector<std::pair<int, Floats>> matrices_;
  Floats work_;
};

/// Shrinks the transformed slices of a block.
class SliceShrinkage {
 public:
  SliceShrinkage(const Traits& traits, const Extents& extents);

  /// Transforms the tubes, shrinks each slice and transforms back.
  void apply(Block& x, float threshold);
  /// The same for a block whose tubes are under the DCT, before and after.
  void apply_to_cosines(Block& x, float threshold);

 private:
  void shrink_planes(Block& x, float threshold);

  Shrinkage shrinkage_;
  Shrinkage paired_shrinkage_;  // for complex slices
  Shape shape_;
  CosineTransform cosines_;
  const std::optional<TubeBasis>& basis_;
  std::vector<Range> slices_;
  Floats work_;
};

/// The multiply-adds an entry of one shrinkage of the slices, roughly.
inline double gram_work(const Extents& extents) {
  return 4 * static_cast<double>(std::min(extents[0], extents[1])) + 100;
}

}  // namespace tubal
