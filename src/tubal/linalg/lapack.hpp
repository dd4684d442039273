#pragma once

#include <vector>

#include "tubal/linalg/matrix.hpp"

// Each thread keeps LAPACK's workspace, so a repeated call allocates nothing.

namespace tubal {

/// a = u diag(s) vh, with s descending.
struct Svd {
  Matrix u;
  std::vector<double> s;
  Matrix vh;
};

enum class SvdForm { economy, full, values_only };

/// Throw InputError if LAPACK's 32-bit counts cannot serve `svd`, or `eigendecompose`, at this
/// size. Every process must ask, whether or not it will be given a matrix.
void require_lapack_can_factor(Index rows, Index columns, SvdForm form);
void require_lapack_can_decompose(Index side);

/// A matrix that is not finite gives NaN singular values.
void svd(ConstView a, Svd& result, SvdForm form = SvdForm::economy);

/// At least the `count` leading triplets. Where they are well conditioned, the Gram matrix gives
/// them as exactly in a third of the time.
void leading_svd(ConstView a, Index count, Svd& result);

/// Replaces a by the thin Q of a = Q R. The diagonal of R is real and not negative.
void factor_qr(Matrix& a, Matrix& r);

/// Replaces a square matrix by its inverse; false if elimination meets a zero.
[[nodiscard]] bool invert(Matrix& a);

/// Replaces a Hermitian matrix, given by its upper triangle, by its eigenvectors. Values ascend.
void eigendecompose(Matrix& a, std::vector<double>& values);

/// factor_gram cannot tell a column shorter than this from zero.
inline constexpr double least_length = 1e-140;

/// Replaces a Gram matrix Y^H Y by an invertible upper triangular R with R^H R equal to it up to
/// rounding, even if Y's columns are dependent or zero. independence[j] is the sine of the angle
/// between column j and those before it, which cannot be told from 0 below about 1e-6.
void factor_gram(Matrix& gram, std::span<double> independence);

}  // namespace tubal
