#pragma once

#include <vector>

#include "tubal/tensor/space.hpp"

namespace tubal {

/// Moves transformed tensors between tube layout and slice layout, where each process holds whole
/// slices, by FFTW's MPI transpose.
class SliceLayout {
 public:
  /// Collective.
  explicit SliceLayout(const Space& space);

  /// The slices that this process holds in slice layout; perhaps none.
  [[nodiscard]] Range mine() const { return mine_; }
  [[nodiscard]] const Slice& slice(Index item) const { return space_.slices()[item]; }

  // In order of use. Only the two moves are collective.
  void load(const Spectrum& x);
  /// The same from a tensor, which it transforms on the way.
  void load(const Tensor& x);
  void move_to_slices();
  void get(Index item, Matrix& whole);
  void set(Index item, ConstView whole);
  void move_to_tubes();
  void store(Spectrum& x);
  void store(Tensor& x);

  /// In place of get, and of set: on one process, a slice needs no copy. `room` takes it otherwise.
  ConstView read(Index item, Matrix& room);
  void write(Index item, Matrix& room, FunctionRef<void(View)> fill);

  /// What such a layout allocates on a process that holds slices.
  static double bytes(const SpaceSizes& sizes);

 private:
  /// One process's block of one item.
  [[nodiscard]] View cell(BlankBuffer& cells, Index position, Index item, int process) const;
  [[nodiscard]] Box block_of(int process) const;
  [[nodiscard]] bool is_alone() const { return space_.all().size() == 1; }
  /// One process's block of one of this process's items.
  [[nodiscard]] View held_cell(Index item, int process);
  /// Calls pair(number in the strip, number in its cell) for each of a strip's.
  template <class Pair>
  void pair_strip(Index strip, double* values, Pair pair);

  const Space& space_;
  Index items_;
  Index cell_size_;
  Range mine_;
  BlankBuffer tubes_;   // a cell per item
  BlankBuffer slices_;  // a cell per process for each of this process's items; unused when alone
  Plan to_slices_;
  Plan to_tubes_;
};

}  // namespace tubal
