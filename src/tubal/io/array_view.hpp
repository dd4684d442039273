#pragma once

#include "tubal/io/array.hpp"
#include "tubal/io/workspace.hpp"

namespace tubal {

/// An array in a caller's memory, which every process has whole. It is read as a file would be.
struct ArrayView {
  Extents extents;
  Extents strides;  ///< in numbers, of any sign
  /// Each imaginary part follows its real part.
  const double* values;
  /// See Array.
  std::string type = "float64";
  /// For messages.
  std::string name;
};

/// Collective, as are their namesakes for files.
Array read_array(const Grid& grid, const ArrayView& source);
MatrixRows read_matrix_rows(const Communicator& communicator, const ArrayView& source);
ArrayHeader read_header(const Communicator& communicator, const ArrayView& source);

}  // namespace tubal
