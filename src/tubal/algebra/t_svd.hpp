#pragma once

#include <vector>

#include "tubal/algebra/svd_options.hpp"
#include "tubal/tensor/tensor.hpp"
#include "tubal/tensor/transform.hpp"

// Every function here is collective. Whichever method is named, the result is exact to rounding.
// Those that would run out of memory throw InputError instead.

namespace tubal {

/// X = U * S * V^T, with U and V orthogonal, and S f-diagonal. All are of X's field; for a complex
/// X, U and V are unitary.
struct TSvd {
  Tensor u;
  Tensor s;
  Tensor v;
};

/// U is n1 x n1 x n3, S has X's shape, and V is n2 x n2 x n3.
TSvd full_t_svd(const Tensor& x, const Transform& transform = {});

/// min(n1, n2) singular tubes.
TSvd economy_t_svd(const Tensor& x, const Transform& transform = {},
                   SvdMethod method = SvdMethod::automatic);

/// The `rank` leading singular tubes.
TSvd truncated_t_svd(const Tensor& x, Index rank, const Transform& transform = {},
                     SvdMethod method = SvdMethod::automatic);

/// A t-SVD whose slices have ranks of their own. S has zeros where a slice has fewer than another.
struct CompressedTSvd {
  TSvd factors;
  /// Of each of the n3 transformed slices.
  std::vector<Index> slice_ranks;
  /// The real numbers in the kept triplets of the distinct transformed slices.
  Index numbers_stored;
};

/// Keeps the fewest singular values, of all the transformed slices together, that leave a relative
/// error of at most `tolerance` in the Frobenius norm.
CompressedTSvd compressed_t_svd(const Tensor& x, double tolerance, const Transform& transform = {});

/// The sum of all the transformed slices' singular values, which under the FFT is divided by n3.
double nuclear_norm(const Tensor& x, const Transform& transform = {});
/// The largest of them, and so the most that X can stretch a tensor.
double spectral_norm(const Tensor& x, const Transform& transform = {});

/// H_r(X), the best approximation of tubal rank r.
Tensor hard_threshold(const Tensor& x, Index rank, const Transform& transform = {},
                      SvdMethod method = SvdMethod::automatic);

/// The norms of the `count` leading singular tubes.
std::vector<double> singular_tube_norms(const Tensor& x, Index count,
                                        const Transform& transform = {});

/// The rank of each of the n3 transformed slices: how many of its singular values exceed
/// `tolerance` times the largest of all.
std::vector<Index> multi_rank(const Tensor& x, const Transform& transform = {},
                              double tolerance = 1e-12);

Index tubal_rank(const Tensor& x, const Transform& transform = {}, double tolerance = 1e-12);

/// The f-diagonal tensor whose k-th distinct transformed slice has the diagonal diagonals[k].
Tensor f_diagonal(const Grid& grid, Shape shape, const std::vector<std::vector<double>>& diagonals,
                  const Transform& transform = {}, Field field = Field::real);

}  // namespace tubal
