#pragma once

#include <complex>
#include <vector>

#include "tubal/core/per_thread.hpp"
#include "tubal/linalg/vector_unit.hpp"
#include "tubal/tensor/slices.hpp"

namespace tubal {

[[nodiscard]] bool has_no_factor_above(Index prime, Index length);

/// The Fourier transform of a strip, with each tube in its own vector lane, so that nothing is ever
/// shuffled. One vector of real tubes is the real part of a complex transform, and the next its
/// imaginary part. A length with a prime factor above 3 goes through a longer convolution with a
/// chirp (Bluestein, 1970).
class LaneFourier {
 public:
  /// The length is above 8.
  LaneFourier(Index length, std::vector<Slice> slices, VectorUnit unit = best_vector_unit());

  /// As in RealTransform. The height is a multiple of vector_length.
  void forward(const double* tubes, Index height, double* coefficients) const;
  void inverse(const double* coefficients, Index height, double* tubes) const;

  /// The same for complex tubes, whose imaginary parts lie `apart` numbers after their real ones.
  /// Frequency k has the planes 2k and 2k + 1.
  void forward_complex(const double* tubes, Index apart, Index height, double* coefficients) const;
  void inverse_complex(const double* coefficients, Index apart, Index height, double* tubes) const;

 private:
  using Complex = std::complex<double>;
  /// A stage splits each block of points into `radix` blocks, by their frequency modulo the radix.
  struct Stage {
    int radix;
    Index block;
    Index blocks;
  };
  template <bool IsInverse>
  struct Butterflies;
  template <class Vector>
  class Points;
  template <bool IsInverse>
  struct Kernel;
  template <bool IsInverse>
  struct ComplexKernel;

  void plan_stages();
  void plan_chirp();
  template <bool IsInverse>
  void run(const double* in, Index height, double* out) const;

  Index length_;
  Index points_;  // the length of the transforms that are really made
  std::vector<Slice> slices_;
  VectorUnit unit_;
  std::vector<Stage> stages_;
  std::size_t long_stages_ = 0;  // after the first, whose blocks outgrow the first cache
  std::vector<Complex> roots_;
  std::vector<Index> places_;  // of each frequency among the points
  std::vector<Complex> chirp_;
  std::vector<Complex> filter_;  // the transform of the chirp's conjugate, in the stages' order
  mutable PerThread<Buffer> work_;
};

}  // namespace tubal
