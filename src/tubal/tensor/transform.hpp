#pragma once

#include <vector>

#include "tubal/core/geometry.hpp"

namespace tubal {

/// The transform along tubes that defines the t-product, and with it the tubal rank.
struct Transform {
  enum class Kind { fft, dct, matrix };

  Kind kind = Kind::fft;
  /// For arrays of four or more axes: the lengths of those past the second, each of which is
  /// transformed. Empty means one axis.
  Extents axes = {};
  /// For Kind::matrix: an orthogonal n3 x n3 matrix Q, column-major. A tube t becomes Q t.
  std::vector<double> matrix = {};
  /// The tubes are cut into so many equal segments, and each is transformed alone. The tensor is
  /// then a row of tensors that have nothing in common. A matrix has the size of one segment.
  Index segments = 1;
};

}  // namespace tubal
