#pragma once

#include <vector>

#include "tubal/linalg/matrix.hpp"
#include "tubal/tensor/transform.hpp"

namespace tubal {

/// One of the distinct slices of a transformed tensor.
struct Slice {
  Field field;
  Index plane;      ///< of its real part; the imaginary part, if any, is the next
  Index frequency;  ///< its index among all n3 slices
  Index mirror;     ///< the index of its conjugate
  double scale;     ///< stored slice = scale * the slice of the t-product's definition
};

/// The distinct slices, in order. Throws InputError if the transform does not suit such tubes.
std::vector<Slice> slices_of(const Transform& transform, Index n3);

/// The axes that make a tube.
Extents tube_axes(const Transform& transform, Index n3);

}  // namespace tubal
