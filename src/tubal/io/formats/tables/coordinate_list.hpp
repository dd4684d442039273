#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "tubal/core/geometry.hpp"

namespace tubal {

/// FROSTT's format: a line for each entry, with its indices from 1 and then its value.
struct CoordinateList {
  struct Entry {
    Index position;  ///< column-major
    double value;
    Index line;
  };

  Extents extents;             ///< the largest indices
  std::vector<Entry> entries;  ///< by position
};

/// Throws InputError, naming the line.
CoordinateList parse_coordinate_list(std::string_view text);

/// Of a column-major array's entries that are not NaN, and its last, which shows its extents.
std::string format_coordinate_list(const Extents& extents, std::span<const double> values);

}  // namespace tubal
