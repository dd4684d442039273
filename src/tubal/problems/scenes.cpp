// Made scenes that behave like natural ones: they have edges, texture and motion, and no low rank.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "tubal/core/random.hpp"
#include "tubal/problems/generators.hpp"

namespace tubal {
namespace {

constexpr double turn = 2 * std::numbers::pi;

/// In entries.
struct Ellipse {
  double row;
  double column;
  double height;  ///< half of it
  double width;
};

/// Lays value(down, across) over slice k within the ellipse, with an edge one entry wide.
template <class Value>
void paint(Tensor& x, Index k, const Ellipse& shape, Value value) {
  const auto around = [](double centre, double radius, Range mine) {
    return intersect({std::lround(centre - radius) - 1, std::lround(centre + radius) + 2}, mine);
  };
  const Range rows = around(shape.row, shape.height, x.rows());
  const Range columns = around(shape.column, shape.width, x.columns());
  for (Index j = columns.begin; j < columns.end; ++j) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      const double down = static_cast<double>(i) - shape.row;
      const double across = static_cast<double>(j) - shape.column;
      const double radius =
          std::sqrt(std::pow(down / shape.height, 2) + std::pow(across / shape.width, 2));
      const double cover =
          std::clamp(0.5 + (1 - radius) * std::min(shape.height, shape.width), 0.0, 1.0);
      if (cover > 0) x(i, j, k) += cover * (value(down, across) - x(i, j, k));
    }
  }
}

}  // namespace

Tensor moving_discs(const Grid& grid, Shape shape, std::uint64_t seed, double speed) {
  constexpr Index side_a_disc = 14;
  Tensor x(grid, shape);
  std::ranges::fill(x.local(), 0.4);
  const Index discs = divide_up(shape.n1, side_a_disc) * divide_up(shape.n2, side_a_disc) + 2;
  for (Index disc = 0; disc < discs; ++disc) {
    const Random random(seed, Stream::left_factor, disc);
    const auto between = [&](Index which, double low, double high) {
      return low + (high - low) * random.uniform(which);
    };
    // The later ones, which lie on top, are smaller.
    const double radius =
        24 * std::pow(0.15, static_cast<double>(disc) / static_cast<double>(discs));
    const double row = between(0, 0, static_cast<double>(shape.n1));
    const double column = between(1, 0, static_cast<double>(shape.n2));
    const double fall = between(2, -speed, speed);
    const double drift = between(3, -speed, speed);
    const double grey = between(4, 0.3, 0.7);
    const double wave_down = between(5, -0.7, 0.7);
    const double wave_across = between(6, -0.7, 0.7);
    const double flicker = between(7, 0, turn);
    for (Index k = 0; k < shape.n3; ++k) {
      // Each swings to and fro, so that none leaves a long scene for good.
      const double time = 12 * std::sin(static_cast<double>(k) / 12);
      const double light = grey + 0.25 * std::sin(flicker + static_cast<double>(k) / 5);
      paint(x, k, {row + fall * time, column + drift * time, radius, radius},
            [&](double down, double across) {
              return light + 0.05 * std::sin(wave_down * down + wave_across * across);
            });
    }
  }
  return x;
}

Tensor beating_phantom(const Grid& grid, Shape shape, std::uint64_t seed) {
  constexpr Index vessels = 12;
  const auto n1 = static_cast<double>(shape.n1);
  const auto n2 = static_cast<double>(shape.n2);
  const Random random(seed, Stream::left_factor);
  Tensor x(grid, shape);
  for (Index k = 0; k < shape.n3; ++k) {
    const double beat = std::cos(turn * static_cast<double>(k) / static_cast<double>(shape.n3));
    // In shares of the sides.
    const auto organ = [&](Ellipse at, double grey) {
      paint(x, k, {at.row * n1, at.column * n2, at.height * n1, at.width * n2},
            [&](double down, double across) {
              return grey *
                     (1 + 0.4 * down / n1 + 0.05 * std::sin(30 * across / n2 + 20 * down / n1));
            });
    };
    organ({0.5, 0.5, 0.38, 0.46}, 0.7);
    organ({0.5, 0.5, 0.35, 0.43}, 0.35);
    organ({0.5, 0.25, 0.24, 0.13}, 0.08);
    organ({0.5, 0.76, 0.22, 0.11}, 0.08);
    for (Index vessel = 0; vessel < vessels; ++vessel) {
      const double angle = turn * random.uniform(2 * vessel);
      const double radius = 0.01 + 0.015 * random.uniform(2 * vessel + 1);
      const double reach = 0.26 + 0.01 * beat;
      organ({0.5 + reach * std::sin(angle), 0.5 + 1.2 * reach * std::cos(angle), radius, radius},
            0.65 + 0.15 * std::sin(angle) * beat);
    }
    organ({0.47, 0.52 + 0.01 * beat, 0.16 + 0.015 * beat, 0.14 + 0.015 * beat}, 0.25);
    organ({0.47, 0.52 + 0.01 * beat, 0.095 + 0.03 * beat, 0.08 + 0.025 * beat}, 0.9);
  }
  return x;
}

}  // namespace tubal
