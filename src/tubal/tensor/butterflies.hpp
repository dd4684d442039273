#pragma once

#include <array>
#include <complex>
#include <numbers>

#include "tubal/linalg/vector_unit.hpp"

namespace tubal::simd {

/// A complex number in each lane. In memory, the imaginary parts follow the real ones.
template <class Vector>
struct ComplexLanes {
  [[gnu::always_inline]] static ComplexLanes load(const double* from) {
    ComplexLanes z;
    simd::load(z.real, from);
    simd::load(z.imaginary, from + lanes<Vector>);
    return z;
  }
  [[gnu::always_inline]] void store(double* to) const {
    simd::store(to, real);
    simd::store(to + lanes<Vector>, imaginary);
  }

  [[gnu::always_inline]] ComplexLanes operator+(const ComplexLanes& z) const {
    return {real + z.real, imaginary + z.imaginary};
  }
  [[gnu::always_inline]] ComplexLanes operator-(const ComplexLanes& z) const {
    return {real - z.real, imaginary - z.imaginary};
  }
  [[gnu::always_inline]] ComplexLanes operator*(double x) const {
    return {real * x, imaginary * x};
  }
  [[gnu::always_inline]] ComplexLanes operator*(std::complex<double> z) const {
    return {real * z.real() - imaginary * z.imag(), imaginary * z.real() + real * z.imag()};
  }
  [[nodiscard, gnu::always_inline]] ComplexLanes times_i() const { return {-imaginary, real}; }

  Vector real;
  Vector imaginary;
};

/// The Fourier transform of 2, 3, 4 or 8 points, in place and unscaled.
template <bool IsInverse, class Point, std::size_t Radix>
[[gnu::always_inline]] inline void transform_few(std::array<Point, Radix>& z) {
  constexpr std::size_t ahead = IsInverse ? 1 : Radix - 1;
  if constexpr (Radix == 2) {
    const Point difference = z[0] - z[1];
    z[0] = z[0] + z[1];
    z[1] = difference;
  } else if constexpr (Radix == 3) {
    const Point sum = z[1] + z[2];
    const Point middle = z[0] - sum * 0.5;
    const Point side = (z[1] - z[2]).times_i() * (std::numbers::sqrt3 / 2);
    z[0] = z[0] + sum;
    z[ahead] = middle + side;
    z[Radix - ahead] = middle - side;
  } else if constexpr (Radix == 8) {
    std::array<Point, 4> even{z[0], z[2], z[4], z[6]};
    std::array<Point, 4> odd{z[1], z[3], z[5], z[7]};
    transform_few<IsInverse>(even);
    transform_few<IsInverse>(odd);
    constexpr double sign = IsInverse ? 1 : -1;
    odd[1] = (odd[1].times_i() * sign + odd[1]) * (std::numbers::sqrt2 / 2);
    odd[2] = odd[2].times_i() * sign;
    odd[3] = (odd[3].times_i() * sign - odd[3]) * (std::numbers::sqrt2 / 2);
#pragma GCC unroll 4
    for (std::size_t q = 0; q < 4; ++q) {
      z[q] = even[q] + odd[q];
      z[q + 4] = even[q] - odd[q];
    }
  } else {
    const Point even = z[0] + z[2];
    const Point odd = z[1] + z[3];
    const Point middle = z[0] - z[2];
    const Point side = (z[1] - z[3]).times_i();
    z[0] = even + odd;
    z[2] = even - odd;
    z[ahead] = middle + side;
    z[Radix - ahead] = middle - side;
  }
}

/// Points that are `apart` numbers apart.
template <class Number>
struct Spaced {
  [[nodiscard]] Spaced every(Index step, Index from) const {
    return {first + from * apart, step * apart};
  }

  Number* first;
  Index apart;
};

/// Transforms some points, and then turns the q-th by roots[q * root].
/// The inverse undoes both, up to the factor Radix.
template <class Vector, int Radix, bool IsInverse, bool Turns>
[[gnu::always_inline]] inline void butterfly(Spaced<const double> from, Spaced<double> to,
                                             const std::complex<double>* roots, Index root) {
  std::array<ComplexLanes<Vector>, Radix> z;
#pragma GCC unroll 8
  for (int q = 0; q < Radix; ++q) {
    z[q] = ComplexLanes<Vector>::load(from.first + q * from.apart);
    if (Turns && IsInverse && q > 0) z[q] = z[q] * std::conj(roots[q * root]);
  }
  transform_few<IsInverse>(z);
#pragma GCC unroll 8
  for (int q = 0; q < Radix; ++q) {
    if (Turns && !IsInverse && q > 0) z[q] = z[q] * roots[q * root];
    z[q].store(to.first + q * to.apart);
  }
}

/// The cyclic convolution of neighbouring points, with a filter given by its transform.
template <class Vector, int Radix>
[[gnu::always_inline]] inline void convolve_few(double* first, const std::complex<double>* filter) {
  constexpr Index apart = Index{2} * lanes<Vector>;
  std::array<ComplexLanes<Vector>, Radix> z;
#pragma GCC unroll 8
  for (int q = 0; q < Radix; ++q) z[q] = ComplexLanes<Vector>::load(first + q * apart);
  transform_few<false>(z);
#pragma GCC unroll 8
  for (int q = 0; q < Radix; ++q) z[q] = z[q] * filter[q];
  transform_few<true>(z);
#pragma GCC unroll 8
  for (int q = 0; q < Radix; ++q) z[q].store(first + q * apart);
}

}  // namespace tubal::simd
