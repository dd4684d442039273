#pragma once

#include <optional>

#include "tubal/core/function_ref.hpp"
#include "tubal/tiles/float_array.hpp"

namespace tubal {

/// A partition of an array's entries for cross-validation, the same on any number of processes.
struct Folds {
  static Folds random(const Extents& extents, Index count, std::uint64_t seed);
  /// No entry shares its fold with a next neighbour. Odd rounds lean the other way.
  static Folds lattice(const Extents& extents, Index count, Index round);

  /// Calls visit(position) for this process's entries of a fold.
  void for_each_in(const FloatArray& x, Index fold, FunctionRef<void(Index)> visit) const;

  Index count;
  Extents weights;                   ///< an entry's number is the sum of its indices times these
  std::optional<std::uint64_t> key;  ///< with which that number is hashed
};

}  // namespace tubal
