#pragma once

#include "tubal/tensor/tensor.hpp"
#include "tubal/tensor/transform.hpp"

// Every function here is collective, and throws InputError rather than run out of memory.
// Tensors may be real or complex, and ^T is the conjugate transpose that `transpose` takes.

namespace tubal {

/// A * B, for A of n1 x n2 x n3 and B of n2 x n4 x n3. It is complex if either is.
Tensor t_product(const Tensor& a, const Tensor& b, const Transform& transform = {});

/// The tensor Y with X * Y = Y * X = I. Throws InputError if X's slices are not square, or if it is
/// singular to working precision.
Tensor t_inverse(const Tensor& x, const Transform& transform = {});

/// X = Q * R, with Q^T * Q = I and every slice of R upper triangular.
struct TQr {
  Tensor q;
  Tensor r;
};

/// Q is n1 x m x n3 and R is m x n2 x n3, for m = min(n1, n2). The diagonals of R's transformed
/// slices are real and not negative, which makes both unique where X has full rank.
TQr t_qr(const Tensor& x, const Transform& transform = {});

/// Transposes and conjugates every slice and, under the FFT, reverses all slices but the first.
Tensor transpose(const Tensor& x, const Transform& transform = {});

/// The n x n x n3 tensor I with I * X = X.
Tensor identity(const Grid& grid, Index n, Index n3, const Transform& transform = {});

}  // namespace tubal
