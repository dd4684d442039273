#pragma once

#include "tubal/core/geometry.hpp"

namespace tubal {

/// Where the entries of a box lie in memory.
struct Placement {
  Box box;
  Extents strides;

  /// Packed, with the first axis varying fastest.
  static Placement column_major(const Box& box);
  /// Packed, with the last axis varying fastest.
  static Placement row_major(const Box& box);
};

/// Copies the entries that two boxes have in common.
void copy_overlap(const Placement& from, const double* source, const Placement& to, double* target);

}  // namespace tubal
