#pragma once

#include "tubal/io/array.hpp"

namespace tubal {

/// An array in a caller's memory, which every process has whole. It is read as a file would be.
struct ArrayView {
  Extents extents;
  Extents strides;  ///< in numbers, of any sign
  const double* values;
  /// See Array.
  std::string type = "float64";
  /// For messages.
  std::string name;
};

/// Collective, as are their namesakes for files.
Array read_array(const Grid& grid, const ArrayView& source);
MatrixRows read_matrix_rows(const Communicator& communicator, const ArrayView& source);
Extents read_extents(const Communicator& communicator, const ArrayView& source);

}  // namespace tubal
