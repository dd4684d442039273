#pragma once

#include <memory>
#include <span>

#include "tubal/core/sparse_entry.hpp"
#include "tubal/operators/linear_operator.hpp"

// The built-in operators. None is formed as a dense matrix. Every function here is collective.

namespace tubal {

/// A coded camera: each shot is the sum, over the frames k, of mask(:, :, k) times X(:, :, k).
///
/// The mask is real, and has a slice for each frame. X has the frames of one shot after those of
/// another, so it is n1 x n2 x (frames shots). Frame k, from 0, lands `shift` k columns further on,
/// as in CASSI. The measurements' array is n1 x (n2 + shift (frames - 1)) x shots.
std::unique_ptr<LinearOperator> make_snapshot(const Tensor& mask, Index shots = 1, Index shift = 0);

/// Where k-space has its zero frequency, and the image its origin.
enum class KSpaceOrigin {
  corner,  ///< fft2(x)
  centre,  ///< fftshift(fft2(ifftshift(x))), as in BART
};

/// Sampled k-space: the unitary 2-D FFT of each slice, where the real `mask` is nonzero. X is
/// complex, and has the mask's shape. So has the measurements' array.
std::unique_ptr<LinearOperator> make_fourier(const Tensor& mask, KSpaceOrigin origin);
/// The same for several coils: each slice is first multiplied by each slice of `coils`, which is
/// n1 x n2 x coils. The measurements' array has the coils on a fourth axis.
std::unique_ptr<LinearOperator> make_fourier(const Tensor& mask, const Tensor& coils,
                                             KSpaceOrigin origin);

/// A sparse matrix of `measurements` rows, with a column for each entry of vec(X). Any process may
/// give any entries, and those at one place add up. It is complex if an entry is. Throws InputError
/// for an entry that lies outside the matrix or is not finite.
std::unique_ptr<LinearOperator> make_sparse(const Grid& grid, Shape shape, Index measurements,
                                            std::vector<SparseEntry> entries);

/// The operator B + i C on complex tensors, from two real ones that share their measurements out
/// alike. C may be left out. A complex B alone is returned as it is.
std::unique_ptr<LinearOperator> make_complex(std::unique_ptr<LinearOperator> real,
                                             std::unique_ptr<LinearOperator> imaginary = nullptr);

}  // namespace tubal
