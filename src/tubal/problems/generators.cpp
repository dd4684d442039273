#include "tubal/problems/generators.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "tubal/algebra/pass.hpp"
#include "tubal/algebra/thin_qr.hpp"
#include "tubal/algebra/thresholder.hpp"

namespace tubal {
namespace {

using Colour = std::array<double, 3>;

/// The transform of a Gaussian tensor is Gaussian, so factors are drawn already transformed.
Stack gaussian_factor(const Space& space, const Side& side, Index rank, std::uint64_t seed,
                      Stream stream) {
  Stack factor = make_factor(space, side, rank);
  for (Index k = 0; k < space.slice_count(); ++k) {
    const Index numbers = parts(factor[k].field());
    for (Index j = 0; j < rank; ++j) {
      const Random random(seed, stream, (k << 32) + j);
      Index index = numbers * side.held_rows(k).begin;
      for (double& value : factor[k].view().column(j)) value = random.normal(index++);
    }
  }
  return factor;
}

void remove_where(Tensor& x, FunctionRef<bool(Index, Index, Index)> removed) {
  x.fill([&](Index i, Index j, Index k) {
    return removed(i, j, k % x.shape().n3) ? std::numeric_limits<double>::quiet_NaN() : x(i, j, k);
  });
}

double largest_magnitude(const Communicator& all, std::span<const double> values) {
  double largest = 0;
  for (const double value : values) largest = std::fmax(largest, std::abs(value));
  return all.max(largest);
}

/// 1 between `from` and `to` of each period, 0 elsewhere.
double band(Index i, Index period, double from, double to) {
  const double phase = static_cast<double>(i % period) / static_cast<double>(period);
  return from <= phase && phase < to ? 1 : 0;
}

}  // namespace

Tensor random_low_rank(const Grid& grid, Shape shape, Index rank, std::uint64_t seed,
                       double condition, const Transform& transform, Field field) {
  require_possible_rank(shape, rank);
  const Space space(grid, shape, transform, field);
  Factored x(space);
  x.u = gaussian_factor(space, space.left(), rank, seed, Stream::left_factor);
  x.v = gaussian_factor(space, space.right(), rank, seed, Stream::right_factor);
  for (Index k = 0; k < space.slice_count(); ++k) x.s[k].assign(rank, 1 / space.slices()[k].scale);
  if (condition >= 1) {
    ThinQr().orthonormalise(space, space.left(), x.u);
    ThinQr().orthonormalise(space, space.right(), x.v);
    const double ratio = std::pow(condition, -1 / std::max(1.0, static_cast<double>(rank - 1)));
    for (Index k = 0; k < space.slice_count(); ++k) {
      double size = std::sqrt(static_cast<double>(shape.n1 * shape.n2)) *
                    static_cast<double>(parts(x.u[k].field()));
      for (double& value : x.s[k]) value *= std::exchange(size, size * ratio);
    }
  }
  Tensor result = space.zeros();
  Pass(space).expand(x, result);
  return result;
}

Tensor checkerboard(const Grid& grid, Shape shape, Index side, Squares squares) {
  const Colour light{230, 140, 50};
  const Colour dark = squares == Squares::two_colours ? Colour{40, 90, 170} : Colour{};
  Tensor x(grid, shape);
  x.fill([&](Index i, Index j, Index k) {
    return ((i / side + j / side) % 2 == 0 ? light : dark)[k % 3];
  });
  return x;
}

Tensor facade(const Grid& grid, Shape shape, std::uint64_t seed) {
  const Random courses(seed, Stream::left_factor);
  const Random weathering(seed, Stream::right_factor);
  const Colour wall{205, 170, 135};
  const Colour frame{35, 65, 90};  // each adds to the colour beneath it
  const Colour glass{-175, -145, -105};
  const Index storey = std::max<Index>(shape.n1 / 6, 4);
  const Index bay = std::max<Index>(shape.n2 / 8, 4);
  Tensor x(grid, shape);
  x.fill([&](Index i, Index j, Index k) {
    const double shade = (0.94 + 0.06 * courses.uniform(i) - 0.15 * band(i, storey, 0.9, 1)) *
                         (0.96 + 0.04 * weathering.uniform(j));
    const double panes = (band(i, storey, 0.24, 0.38) + band(i, storey, 0.43, 0.72)) *
                         (band(j, bay, 0.3, 0.48) + band(j, bay, 0.55, 0.74));
    return wall[k % 3] * shade + glass[k % 3] * panes +
           frame[k % 3] * band(i, storey, 0.18, 0.78) * band(j, bay, 0.22, 0.82);
  });
  return x;
}

void keep_random_entries(Tensor& x, double share, std::uint64_t seed) {
  const Random random(seed, Stream::mask);
  remove_where(
      x, [&](Index i, Index j, Index k) { return random.uniform(x.position(i, j, k)) >= share; });
}

void keep_random_tubes(Tensor& x, double share, std::uint64_t seed) {
  const Random random(seed, Stream::mask);
  remove_where(x, [&](Index i, Index j, Index /*k*/) {
    return random.uniform(x.position(i, j, 0)) >= share;
  });
}

void cut_hole(Tensor& x, Index height, Index width) {
  const Index top = (x.shape().n1 - height) / 2;
  const Index left = (x.shape().n2 - width) / 2;
  remove_where(x, [&](Index i, Index j, Index /*k*/) {
    return Range{top, top + height}.contains(i) && Range{left, left + width}.contains(j);
  });
}

void add_outliers(Tensor& x, double share, double size, std::uint64_t seed) {
  std::array<double, 2> sums{};
  for (const double value : x.local()) {
    if (std::isnan(value)) continue;
    sums[0] += value * value;
    sums[1] += 1;
  }
  x.grid().all().sum(sums);
  // Rounded, so that it does not show how it was summed.
  int exponent = 0;
  const auto digits =
      static_cast<float>(std::frexp(std::sqrt(sums[0] / std::max(1.0, sums[1])), &exponent));
  const double deviation = size * std::ldexp(static_cast<double>(digits), exponent);
  const Random random(seed, Stream::outliers);
  const std::uint64_t key = Random(seed, Stream::outliers, 1).bits(0)[0];
  x.fill([&](Index i, Index j, Index k) {
    const Index position = x.position(i, j, k);
    return x(i, j, k) + (is_chosen(key, position, share) ? deviation * random.normal(position) : 0);
  });
}

void add_noise(Tensor& x, double level, std::uint64_t seed) {
  const double deviation = level * largest_magnitude(x.grid().all(), x.local());
  const Random random(seed, Stream::noise);
  x.fill([&](Index i, Index j, Index k) {
    return x(i, j, k) + deviation * random.normal(x.position(i, j, k));
  });
}

void add_noise(const Communicator& all, std::span<double> values, std::span<const Index> numbers,
               double level, std::uint64_t seed) {
  const double deviation = level * largest_magnitude(all, values);
  const Random random(seed, Stream::noise);
  const Index each = numbers.empty() ? 1 : std::ssize(values) / std::ssize(numbers);
  for (Index at = 0; at < std::ssize(values); ++at)
    values[at] += deviation * random.normal(each * numbers[at / each] + at % each);
}

}  // namespace tubal
