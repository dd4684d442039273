#pragma once

#include "tubal/algebra/stack.hpp"

namespace tubal {

/// The rows of right factors, or of sums like them, that meet a block: slice after slice, each row
/// by row.
class RowTable {
 public:
  /// Each row is padded to a multiple of so many numbers.
  void lay_out(const Space& space, const Stack& model, Index padding);

  [[nodiscard]] Index row_length(Index slice) const { return lengths_[slice]; }
  [[nodiscard]] double* row(Index slice, Index i) {
    return values_.data() + starts_[slice] + i * lengths_[slice];
  }
  [[nodiscard]] const double* row(Index slice, Index i) const {
    return values_.data() + starts_[slice] + i * lengths_[slice];
  }

  /// Those rows of the next slice, if there is one.
  [[nodiscard]] std::span<const double> rows_after(Index slice, Range rows) const;

  /// Sets rows, from `first` on, to a piece of a factor.
  void put(Index slice, Index first, ConstView piece);
  /// Sets a piece to those rows, or adds them to it.
  void get(Index slice, Index first, View piece, bool adds) const;

 private:
  std::vector<Index> lengths_;
  std::vector<Index> starts_;
  BlankBuffer values_;
};

/// A thread's products between panels of one band and the factors. It keeps the band's rows of the
/// left factor and of its sums in the forms that the kernels read.
class Band {
 public:
  /// A panel's strips, and the column of the block at which they start.
  template <class Number>
  struct Panel {
    Number* strips;
    Range columns;
  };

  /// `model` gives the widths.
  void start(const Space& space, const Stack& model, Index band);

  /// Takes the band's rows of a block's left factor, for expand and for times_left.
  void load_weighted(const Stack& left, const Values* weights);
  void load_transposed(const Stack& left);

  /// X = L R^H.
  void expand(const RowTable& right, Panel<double> x) const;
  /// Adds slice k's X R to the band's sums, or starts them with it.
  void times_right(Index k, Panel<const double> x, const RowTable& right, bool adds);
  /// The same for X^H L and a table of sums.
  void times_left(Index k, Panel<const double> x, RowTable& sums, bool adds) const;
  /// Writes the band's rows of X R.
  void store_sums(Stack& sums) const;

 private:
  struct Part {
    Index width;
    Index start;       // in weighted_ and sums_
    Index row_length;  // in transposed_
    Index row_start;
  };
  /// The part of a buffer that the slice after this one uses.
  [[nodiscard]] std::span<const double> after(const Buffer& values, Index slice,
                                              Index Part::*start) const;

  const Space* space_ = nullptr;
  Range rows_;
  std::vector<Part> parts_;  // by slice, and then the end
  Buffer weighted_;          // each column's real part, then its imaginary part
  Buffer sums_;              // likewise
  Buffer transposed_;        // each row as (real, imaginary) pairs
};

}  // namespace tubal
