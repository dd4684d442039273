#pragma once

#include <vector>

#include "tubal/parallel/grid.hpp"
#include "tubal/tensor/slices.hpp"

namespace tubal {

/// Who holds what of the left or the right thin factors. The processes whose blocks have the same
/// rows (or columns) share those rows out: by slice as far as that is even, and then by row.
///
///              a grid row's sharers            A slice's small matrices are summed over its team
///            +-----+-----+-----+-----+         alone. Its left and right teams cross at one
///            | 0 7 | 1 4 | 2 5 | 3 6 |         process, its owner, which does its small algebra.
///            +-----+-----+-----+-----+
///            | 0 7 | 1 4 | 2 5 | 3 6 |         the left slices that each process holds
///            +-----+-----+-----+-----+
///             a team
struct Side {
  /// Where a slice's owner stands.
  struct Owner {
    int among_sharers;
    int in_team;
  };

  [[nodiscard]] bool holds(Index slice, int sharer) const {
    return owners[slice].among_sharers % groups == sharer % groups;
  }
  [[nodiscard]] bool holds(Index slice) const { return holds(slice, sharers.process()); }
  [[nodiscard]] Range rows_of(int sharer) const {
    return split(block, sharers.size() / groups, sharer / groups);
  }
  /// None, of a slice that this process does not hold.
  [[nodiscard]] Range held_rows(Index slice) const {
    return holds(slice) ? rows_of(sharers.process()) : Range{};
  }

  Index length;
  Range block;
  Communicator sharers;
  Communicator team;  ///< the processes that hold the same slices
  int groups;         ///< of slices, and so of teams
  std::vector<Owner> owners;
  std::vector<Index> slices;  ///< that this process holds
};

/// The same indices, counted from the start of a range that holds them.
inline Range counted_from(Range whole, Range part) {
  return {part.begin - whole.begin, part.end - whole.begin};
}

/// Collective.
Side left_side(const Grid& grid, const Shape& shape, const std::vector<Slice>& slices);
Side right_side(const Grid& grid, const Shape& shape, const std::vector<Slice>& slices);

}  // namespace tubal
