#pragma once

#include <span>
#include <vector>

#include "tubal/core/buffer.hpp"
#include "tubal/core/geometry.hpp"

// BLAS and LAPACK in single precision, for the fillers: their errors are far above its rounding,
// and it runs twice as fast.

namespace tubal {

/// The floats in a register as wide as `Vector`. A wider type would be kept in memory, at a fifth
/// of the speed.
template <class Vector>
struct FloatLanes {
  static constexpr int count = sizeof(Vector) / sizeof(float);
  // NOLINTNEXTLINE(modernize-use-using): GCC drops a dependent attribute from an alias
  typedef float Type __attribute__((vector_size(sizeof(Vector)), may_alias));
};

using Floats = std::vector<float, AlignedAllocator<float>>;

/// A borrowed, packed, column-major matrix, or its transpose.
struct FloatOperand {
  const float* data;
  Index rows;  ///< as stored
  Index columns;
  bool is_transposed = false;

  [[nodiscard]] FloatOperand transposed() const { return {data, rows, columns, !is_transposed}; }
  [[nodiscard]] Index height() const { return is_transposed ? columns : rows; }
  [[nodiscard]] Index width() const { return is_transposed ? rows : columns; }
};

/// c = a b.
void multiply(float* c, FloatOperand a, FloatOperand b);
/// The lower triangle of c = a a^T + keep c.
void outer_gram(float* c, FloatOperand a, float keep = 0);
/// Both triangles of c = a a^T.
void whole_outer_gram(float* c, FloatOperand a);

/// Replaces a symmetric matrix, given by its lower triangle, by its whole inverse. False, leaving
/// it spoilt, if it is not positive definite.
[[nodiscard]] bool invert_definite(float* a, Index n);
/// Replaces a symmetric matrix, given by its lower triangle, by its eigenvectors. Values ascend.
Floats eigendecompose(float* a, Index n);

double dot(std::span<const float> a, std::span<const float> b);
/// y = a x + b y.
void combine(float a, std::span<const float> x, float b, std::span<float> y);

}  // namespace tubal
