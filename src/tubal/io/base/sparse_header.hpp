#pragma once

#include "tubal/core/field.hpp"
#include "tubal/core/sparse_entry.hpp"

namespace tubal {

struct SparseHeader {
  Index height = 0;
  Index width = 0;
  /// At most.
  Index entries = 0;
  Field field = Field::real;
};

}  // namespace tubal
