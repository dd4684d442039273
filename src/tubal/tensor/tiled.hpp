#pragma once

#include <span>

#include "tubal/core/per_thread.hpp"
#include "tubal/tensor/tensor.hpp"

namespace tubal {

/// The layout of the hot loops. A process's block is cut into bands of `height` rows. One column of
/// one band is a strip: all planes, of `height` numbers, contiguous and small enough for the first
/// cache, so a strip is transformed with each tube in its own vector lane. Rows past the block's
/// end are padding.
struct Tiling {
  Tiling(Index block_rows, Index block_columns, Index plane_count);

  [[nodiscard]] Index strips() const { return bands * columns; }
  [[nodiscard]] Index strip_size() const { return height * planes; }
  /// A band's rows, counted from the block's first.
  [[nodiscard]] Range band_rows(Index band) const;

  /// Calls visit(position in a Tensor's local entries, position in the strip, length) for each run
  /// of a strip's entries.
  template <class Visit>
  void for_each_run(Index strip, Visit visit) const {
    const Range down = band_rows(strip / columns);
    const Index first = down.begin + rows * (strip % columns);
    for (Index k = 0; k < planes; ++k) visit(first + rows * columns * k, height * k, down.size());
  }

  /// `plain` is the block, column-major.
  void read_strip(const double* plain, Index strip, double* values, double padding = 0) const;
  void write_strip(const double* values, Index strip, double* plain) const;

  Index rows;
  Index columns;
  Index planes;
  Index height;
  Index bands;
  Index stride;  ///< between strips; never a power of two, at which they would evict one another
};

/// A process's block, stored strip by strip.
class Tiled {
 public:
  explicit Tiled(const Tiling& tiling)
      : tiling_(tiling), values_(zeros_by_threads(tiling.strips() * tiling.stride)) {}

  [[nodiscard]] const Tiling& tiling() const { return tiling_; }
  [[nodiscard]] std::span<double> values() { return values_; }
  [[nodiscard]] std::span<const double> values() const { return values_; }
  [[nodiscard]] std::span<double> strip(Index index) {
    return values().subspan(index * tiling_.stride, tiling_.strip_size());
  }
  [[nodiscard]] std::span<const double> strip(Index index) const {
    return values().subspan(index * tiling_.stride, tiling_.strip_size());
  }

  /// Copies from and to a tensor's slices as they are, with no transform.
  void assign_planes(const Tensor& x);
  void copy_planes(Tensor& x) const;

 private:
  Tiling tiling_;
  BlankBuffer values_;
};

/// Room for one strip per thread.
class StripScratch {
 public:
  explicit StripScratch(Index size) : size_(size) {}
  explicit StripScratch(const Tiling& tiling) : size_(tiling.strip_size()) {}
  /// The calling thread's.
  [[nodiscard]] std::span<double> mine();

 private:
  Index size_;
  PerThread<Buffer> values_;
};

}  // namespace tubal
