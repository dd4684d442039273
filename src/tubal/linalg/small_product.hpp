#pragma once

#include <array>
#include <span>

#include "tubal/linalg/vector_unit.hpp"

namespace tubal {

/// C = A B or C += A B on real blocks that are in cache already. BLAS first copies both factors
/// into its own layout, which on blocks this thin costs more than the arithmetic.
struct SmallProduct {
  Index height;  ///< of A and C, in doubles: a multiple of vector_length
  Index width;   ///< of B and C
  Index depth;
  /// A block whose columns are contiguous, and `stride` numbers apart.
  template <class Number>
  struct Packed {
    Number* data;
    Index stride;
  };
  /// Entry (i, j) is at data[i * down + j * across].
  struct Strided {
    const double* data;
    Index down;
    Index across;
  };
  Packed<const double> a;
  Strided b;
  Packed<double> c;
  bool accumulate = false;
  /// What the next product will need. The kernel asks for it bit by bit as it goes.
  std::array<std::span<const double>, 2> coming = {};
};

/// The same for complex blocks. Each column of A and C is followed by its imaginary part, and each
/// entry of B by its own.
struct SplitProduct {
  SmallProduct real_parts;
  bool conjugates_b;
};

/// C = weight A B for complex blocks, where A and C are (real, imaginary) pairs. Its height may be
/// any even number.
struct PairedProduct {
  SmallProduct real_parts;
  Index to_imaginary;  ///< from an entry of B
  bool conjugates_b;
  double weight = 1;
};

/// `unit` is at most best_vector_unit().
void compute(const SmallProduct& product, VectorUnit unit = best_vector_unit());
void compute(const SplitProduct& product, VectorUnit unit = best_vector_unit());
void compute(const PairedProduct& product, VectorUnit unit = best_vector_unit());

}  // namespace tubal
