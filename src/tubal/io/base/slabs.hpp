#pragma once

#include <span>

#include "tubal/core/box_copy.hpp"
#include "tubal/parallel/communicator.hpp"

namespace tubal {

/// Moves a distributed array to or from the order of a file, a bounded piece at a time. A slab is a
/// box that is also one run of the file; each process takes a stretch of consecutive slabs.
class Slabs {
 public:
  enum class Order { column_major, row_major };
  /// Who can reach the stored entries.
  enum class Access { all, first };
  /// Local work on the run of entries from `position` on. It may throw InputError.
  using Transfer = FunctionRef<void(Index position, std::span<double> run)>;

  /// There must be at least one axis.
  Slabs(Communicator communicator, Extents extents, Order order, Access access = Access::all);

  /// Collective. Fills this process's box from the runs that `load` gives.
  void read(Transfer load, const Placement& mine, double* values) const;
  /// Collective. Hands every run to `store` once. The boxes must cover the array.
  void write(const Placement& mine, const double* values, Transfer store) const;

 private:
  struct Slab {
    Placement place;
    Index position = 0;
    Index size = 0;
  };
  /// Empty once this process has had all of its own.
  [[nodiscard]] Slab slab(Index round) const;
  /// Collective. Whether each row of every process's box is a run worth reading by itself.
  [[nodiscard]] bool has_long_rows(const Box& box) const;
  void read_own_rows(Transfer load, const Placement& mine, double* values) const;

  Communicator communicator_;
  Extents extents_;
  Order order_;
  Access access_;
  std::vector<std::size_t> axes_;  // fastest first
  std::size_t cut_ = 0;            // slabs are whole along the axes before this one in axes_
  Index thickness_ = 1;            // their length along it
  Range mine_;
  Index rounds_ = 0;
};

}  // namespace tubal
