#pragma once

#include <string>
#include <string_view>

#include "tubal/io/element.hpp"

namespace tubal {

/// Enough to hold either version's header.
inline constexpr Index longest_nifti_header = 544;

struct NiftiHeader {
  Extents extents;
  Element element;
  /// Bytes before the first entry, with the extensions.
  Index length = 0;
  double slope = 1;
  double intercept = 0;
};

/// From the start of a file. Throws InputError unless it describes real numbers in that file.
NiftiHeader parse_nifti_header(std::string_view bytes);

/// Changes a header, in place, to describe unscaled floats of so many bytes that follow it.
void set_nifti_floats(std::string& header, Index bytes);

/// A header with voxels of size 1 and no orientation, for doubles.
std::string plain_nifti_header(const Extents& extents);

}  // namespace tubal
