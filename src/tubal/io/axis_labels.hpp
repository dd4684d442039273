#pragma once

#include <string>
#include <vector>

#include "tubal/core/geometry.hpp"
#include "tubal/parallel/communicator.hpp"

namespace tubal {

/// What a file says of one of its axes.
struct AxisLabel {
  /// Two axes are the same if they share one of these.
  std::vector<std::string> names = {};
  /// One for each index, or none.
  std::vector<double> coordinates = {};
  /// The EPSG code of the coordinates' reference system; 0 if it is unknown.
  int crs = 0;
  /// The unit vector in space along which they rise, or none.
  std::vector<double> direction = {};
};

/// A label whose coordinates are evenly spaced.
AxisLabel even_axis(std::vector<std::string> names, Index length, double first, double step);

struct LabelledExtents {
  Extents extents;
  /// One for each axis, on the first process only.
  std::vector<AxisLabel> labels;
};

/// Collective.
LabelledExtents read_axis_labels(const Communicator& communicator, const std::string& source);

}  // namespace tubal
