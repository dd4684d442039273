#pragma once

#include "tubal/io/format.hpp"

namespace tubal {

/// MAT 7.3 is HDF5 with the axes reversed, and each variable's class in an attribute.
enum class Hdf5Dialect { plain, matlab };

/// Collective.
std::unique_ptr<Reader> make_hdf5_reader(const Communicator& communicator, const Location& source,
                                         Hdf5Dialect dialect);

/// Of a MAT 7.3 file; null unless the variable is sparse. Not collective.
std::unique_ptr<SparseReader> open_sparse_matlab(const Location& source);

}  // namespace tubal
