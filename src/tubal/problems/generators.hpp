#pragma once

#include <cstdint>

#include "tubal/tensor/tensor.hpp"
#include "tubal/tensor/transform.hpp"

// Test problems. Each is collective, and the same on any number of processes.

namespace tubal {

/// The t-product of Gaussian n1 x rank x n3 and rank x n2 x n3 tensors. With a condition number of
/// 1 or more, the singular values of every slice instead fall geometrically by that factor.
Tensor random_low_rank(const Grid& grid, Shape shape, Index rank, std::uint64_t seed,
                       double condition = 0, const Transform& transform = {},
                       Field field = Field::real);

enum class Squares { black_and_colour, two_colours };

/// Squares of `side` entries, with values in 0..255. Its tubal rank is 2.
Tensor checkerboard(const Grid& grid, Shape shape, Index side, Squares squares);

/// A picture of a wall with rows of windows, with values in 0..255. Its tubal rank is 3.
Tensor facade(const Grid& grid, Shape shape, std::uint64_t seed);

/// A video of striped discs that flicker and move across one another, with values in 0..1. The
/// fastest go `speed` entries a frame along each axis.
Tensor moving_discs(const Grid& grid, Shape shape, std::uint64_t seed, double speed = 1.5);

/// A slice through a chest over one heartbeat, as cine MRI shows it, with values in 0..1.
Tensor beating_phantom(const Grid& grid, Shape shape, std::uint64_t seed);

/// Keep each entry, or each whole tube, with the given probability; the rest become NaN.
void keep_random_entries(Tensor& x, double share, std::uint64_t seed);
void keep_random_tubes(Tensor& x, double share, std::uint64_t seed);

/// Makes the central height x width tubes NaN.
void cut_hole(Tensor& x, Index height, Index width);

/// Makes each entry an outlier with the given probability, by adding a Gaussian number whose
/// deviation is `size` times the root mean square of the entries, NaNs aside.
void add_outliers(Tensor& x, double share, double size, std::uint64_t seed);

/// Adds Gaussian noise whose deviation is `level` times the largest magnitude, NaNs aside. The two
/// parts of a complex number count as two numbers.
void add_noise(Tensor& x, double level, std::uint64_t seed);
/// The same for the measurements that this process holds, given their numbers.
void add_noise(const Communicator& all, std::span<double> values, std::span<const Index> numbers,
               double level, std::uint64_t seed);

}  // namespace tubal
