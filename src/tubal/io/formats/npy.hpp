#pragma once

#include "tubal/io/format.hpp"

namespace tubal {

Index npy_file_size(const Extents& extents, Field field = Field::real);

/// Collective.
void write_npy(const Array& array, const SharedFile& file);

}  // namespace tubal
