#include "tubal/tensor/complex.hpp"

#include <algorithm>
#include <cmath>

#include "tubal/core/error.hpp"

namespace tubal {
namespace {

Tensor take_part(const Tensor& x, Index part) {
  Tensor result(x.grid(), x.shape());
  if (part < parts(x.field())) std::ranges::copy(x.part(part), result.local().begin());
  return result;
}

}  // namespace

Tensor make_complex(const Tensor& real, const Tensor& imaginary) {
  if (real.shape() != imaginary.shape() ||
      common_field(real.field(), imaginary.field()) != Field::real)
    throw InputError("the two parts of a complex tensor must be real, and of one shape");
  Tensor result(real.grid(), real.shape(), Field::complex);
  std::ranges::copy(real.local(), result.part(0).begin());
  std::ranges::copy(imaginary.local(), result.part(1).begin());
  return result;
}

Tensor promoted(Tensor x, Field field) {
  if (common_field(x.field(), field) == x.field()) return x;
  Tensor result(x.grid(), x.shape(), field);
  std::ranges::copy(x.local(), result.local().begin());
  return result;
}

Tensor real_part(const Tensor& x) { return take_part(x, 0); }

Tensor imaginary_part(const Tensor& x) { return take_part(x, 1); }

Tensor magnitude(const Tensor& x) {
  Tensor result = imaginary_part(x);
  std::ranges::transform(
      x.part(0), result.local(), result.local().begin(), [](double real, double imaginary) {
        // hypot is slow, and needed only where the square overflows or vanishes.
        const double square = real * real + imaginary * imaginary;
        return std::isnormal(square) ? std::sqrt(square) : std::hypot(real, imaginary);
      });
  return result;
}

}  // namespace tubal
