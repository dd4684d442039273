#pragma once

#include <utility>

#include "tubal/solvers/variables/scaling.hpp"

namespace tubal {

/// A value that may stand for a gap, though nothing says so.
struct Marker {
  double value;
  /// Whether it is a customary one, such as -9999, far outside the range of its variable's other
  /// values. Any other is only odd, and must be kept.
  bool is_certain;
  /// The variables in which it stands out.
  std::vector<Index> variables;
  Index count = 0;
  /// In the other variables, where it is data.
  Index count_elsewhere = 0;
};

struct MarkerRules {
  /// Whether those under 999, such as 99 and 255, can be certain.
  bool takes_short_ones;
  /// The top of the array's integer type, which a saturated sensor gives too.
  std::optional<double> saturation;
};

/// Collective.
std::vector<Marker> find_markers(const Tensor& data, const Scaling& scaling,
                                 const MarkerRules& rules);

/// Local entries, with the values that they had.
using RemovedEntries = std::vector<std::pair<Index, double>>;

/// Turns a marker into NaN, in its variables.
void remove_marker(const Marker& marker, const Scaling& scaling, Tensor& data,
                   RemovedEntries& removed);

}  // namespace tubal
