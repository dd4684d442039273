#pragma once

#include <utility>

#include "tubal/solvers/robust/bulk.hpp"

namespace tubal {

/// A value, such as -9999, that stands for a gap though nothing says so.
struct Marker {
  double value;
  Index count;
};

/// Which values may be taken for markers: those such as -9999 and 1e20; or also such as 99 and 255,
/// and any that repeats.
enum class Suspicion { narrow, wide };

/// Local entries, with the values that they had.
using RemovedEntries = std::vector<std::pair<Index, double>>;

/// Collective. Finds the values that stand far outside the range of all the others of their
/// variable, and turns them into NaN.
std::vector<Marker> remove_markers(Tensor& data, const Bulk& bulk, Suspicion suspicion,
                                   RemovedEntries& removed);

}  // namespace tubal
