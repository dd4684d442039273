#pragma once

#include "tubal/core/geometry.hpp"
#include "tubal/parallel/communicator.hpp"

namespace tubal {

/// The processes of a communicator as a 2-D grid, numbered down its columns. Copies
/// share the communicators.
class Grid {
 public:
  /// Collective. As square as can be. MPI_COMM_NULL gives this process alone, without MPI.
  explicit Grid(MPI_Comm parent);

  /// Collective. The same processes in so many rows, which must divide their number.
  [[nodiscard]] Grid with_height(int height) const;
  /// Collective. The same processes in the grid that sends least for a tensor of this shape.
  [[nodiscard]] Grid fitted_to(const Shape& shape) const;

  [[nodiscard]] const Communicator& all() const { return all_; }
  /// The processes that hold the same rows as this one.
  [[nodiscard]] const Communicator& row() const { return row_; }
  /// The processes that hold the same columns as this one.
  [[nodiscard]] const Communicator& column() const { return column_; }

  [[nodiscard]] int height() const { return height_; }
  [[nodiscard]] int width() const { return all_.size() / height_; }

  /// Which of n1 rows, or of n2 columns, a process holds. It may be none.
  [[nodiscard]] Range rows(Index n1, int process) const;
  [[nodiscard]] Range columns(Index n2, int process) const;
  [[nodiscard]] Range rows(Index n1) const { return rows(n1, all_.process()); }
  [[nodiscard]] Range columns(Index n2) const { return columns(n2, all_.process()); }

  /// This process's box of an array with two or more axes: all but the first two are whole.
  [[nodiscard]] Box box(const Extents& extents) const;

 private:
  Grid(Communicator all, int height);

  Communicator all_;
  int height_;
  Communicator row_;
  Communicator column_;
};

/// The largest divisor of `processes` that is at most its square root.
int grid_height(int processes);

}  // namespace tubal
