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

/// The distinct slices, in order. Those of a complex tensor are all complex, and none mirrors
/// another. Throws InputError if the transform does not suit such tubes.
std::vector<Slice> slices_of(const Transform& transform, Index n3, Field field = Field::real);

/// The axes that make one segment of a tube.
Extents segment_axes(const Transform& transform, Index n3);

}  // namespace tubal
