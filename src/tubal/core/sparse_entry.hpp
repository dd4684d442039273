#pragma once

#include "tubal/core/geometry.hpp"

namespace tubal {

/// One entry of a sparse matrix. Both indices count from 0.
struct SparseEntry {
  Index row;
  Index column;
  double real;
  double imaginary = 0;
};

}  // namespace tubal
