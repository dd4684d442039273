#pragma once

#include <utility>

#include "tubal/solvers/robust/bulk.hpp"

namespace tubal {

/// A value, such as -9999, that stands for a gap though nothing says so.
struct Marker {
  double value;
  Index count;
};

/// Local entries, with the values that they had.
using RemovedEntries = std::vector<std::pair<Index, double>>;

/// Collective. Finds the values that stand far outside the range of all the others of their
/// variable, and that either repeat or are customary markers. Turns them into NaN.
std::vector<Marker> remove_markers(Tensor& data, const Bulk& bulk, RemovedEntries& removed);

}  // namespace tubal
