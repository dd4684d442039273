#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tubal/io/axis_labels.hpp"
#include "tubal/io/base/element.hpp"

namespace tubal {

/// Enough to hold either version's header.
inline constexpr Index longest_nifti_header = 544;

/// From a voxel's (i, j, k, 1) to its place in the scanner.
using NiftiAffine = std::array<std::array<double, 4>, 3>;

struct NiftiHeader {
  Extents extents;
  Element element;
  /// Bytes before the first entry, with the extensions.
  Index length = 0;
  double slope = 1;
  double intercept = 0;
  std::optional<NiftiAffine> affine;
};

/// From the start of a file. Throws InputError unless it describes numbers in that file.
NiftiHeader parse_nifti_header(std::string_view bytes);

/// The spatial axes, each named for the body's axis that is nearest to it.
std::vector<AxisLabel> nifti_labels(const NiftiHeader& header);

/// Takes from a header, in place, the range to display and what its values are a statistic of.
void clear_nifti_meaning(std::string& header);

/// Changes a header, in place, to describe unscaled floats of so many bytes, or pairs of them, that
/// follow it.
void set_nifti_floats(std::string& header, Index bytes, Field field = Field::real);

/// A header with voxels of size 1 and no orientation, for doubles.
std::string plain_nifti_header(const Extents& extents);

}  // namespace tubal
