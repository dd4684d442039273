#pragma once

#include "tubal/core/geometry.hpp"

// Products and the inverse for one group of patches. At this size BLAS spends as long on copying
// its operands as on the arithmetic. Matrices are column-major, packed and aligned, and `height` is
// a multiple of 16.

namespace tubal {

/// The patches in a group.
inline constexpr Index group_size = 48;

/// gram = X^T X, where X is height x group_size. `scratch` is as large as X.
void group_gram(const float* x, Index height, float* scratch, float* gram);

/// Replaces a positive definite A by (scale A)^-1. The scale must bring the diagonal to 1 or less.
void invert_scaled(float scale, float* a);

/// result = X A.
void group_product(const float* x, Index height, const float* a, float* result);

}  // namespace tubal
