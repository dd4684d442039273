#include "tubal/linalg/overlaps.hpp"

#include <algorithm>

namespace tubal {
namespace {

// A tile's columns of b stay in the first cache for so many rows.
constexpr Index rows_at_once = 256;

/// c += a^H b, on a whole number of vectors.
struct Overlaps {
  template <class Vector>
  [[gnu::always_inline]] void run() const {
    constexpr int most_down = simd::has_many_registers<Vector> ? 3 : 2;
    constexpr int most_across = simd::has_many_registers<Vector> ? 4 : 2;
    for (Index right = divide_up(c.columns, most_across), part = 0; part < right; ++part) {
      const Range across = split({0, c.columns}, right, part);
      const Index height = wanted == Triangle::upper ? across.end : c.rows;
      for (Index first = 0; first < height; first += most_down)
        run_tile<Vector, most_down, most_across>({first, height}, across);
    }
  }

  template <class Vector, int Down, int Across>
  [[gnu::always_inline]] void run_tile(Range down, Range across) const {
    if constexpr (Across > 1) {
      if (across.size() < Across) return run_tile<Vector, Down, Across - 1>(down, across);
    }
    if constexpr (Down > 1) {
      if (down.size() < Down) return run_tile<Vector, Down - 1, Across>(down, across);
    }
    add_tile<Vector, Down, Across>(down.begin, across.begin);
  }

  // The real part is the sum of all lanes of a b, and the imaginary part the alternating sum of
  // those of (a with its pairs swapped) b.
  template <class Vector, int Down, int Across>
  [[gnu::always_inline]] void add_tile(Index row, Index column) const {
    // NOLINTBEGIN(modernize-avoid-c-arrays): std::array would drop the vector attribute
    Vector straight[Across][Down] = {};
    Vector crossed[Across][Down] = {};
    Vector right[Across];
    // NOLINTEND(modernize-avoid-c-arrays)
    const double* x = a.data + 2 * row * a.stride;
    const double* y = b.data + 2 * column * b.stride;
    for (Index at = 0; at < 2 * a.rows; at += simd::lanes<Vector>) {
#pragma GCC unroll 8
      for (int j = 0; j < Across; ++j) simd::load(right[j], y + 2 * b.stride * j + at);
#pragma GCC unroll 8
      for (int i = 0; i < Down; ++i) {
        Vector left;
        Vector swapped;
        simd::load(left, x + 2 * a.stride * i + at);
        simd::swap_pairs(swapped, left);
#pragma GCC unroll 8
        for (int j = 0; j < Across; ++j) {
          straight[j][i] += left * right[j];
          crossed[j][i] += swapped * right[j];
        }
      }
    }
#pragma GCC unroll 8
    for (int j = 0; j < Across; ++j) {
#pragma GCC unroll 8
      for (int i = 0; i < Down; ++i) {
        double* entry = c.data + 2 * (row + i + c.stride * (column + j));
        const simd::Vector2 real = sum_pairs(straight[j][i]);
        const simd::Vector2 imaginary = sum_pairs(crossed[j][i]);
        entry[0] += real[0] + real[1];
        entry[1] += imaginary[1] - imaginary[0];
      }
    }
  }

  template <class Vector>
  [[gnu::always_inline]] static simd::Vector2 sum_pairs(const Vector& v) {
    if constexpr (simd::lanes<Vector> == 8) {
      return sum_pairs(simd::Vector4{v[0], v[1], v[2], v[3]} +
                       simd::Vector4{v[4], v[5], v[6], v[7]});
    } else if constexpr (simd::lanes<Vector> == 4) {
      return simd::Vector2{v[0], v[1]} + simd::Vector2{v[2], v[3]};
    } else {
      return v;
    }
  }

  View c;
  ConstView a;
  ConstView b;
  Triangle wanted;
};

}  // namespace

void compute_overlaps(View c, ConstView a, ConstView b, Triangle wanted, VectorUnit unit) {
  for (Index j = 0; j < c.columns; ++j) std::ranges::fill(c.column(j), 0.0);
  const auto add = [&](Range rows, VectorUnit on) {
    if (rows.size() > 0) simd::run_on(on, Overlaps{c, a.rows_of(rows), b.rows_of(rows), wanted});
  };
  const Index whole = a.rows - a.rows % (vector_length / 2);
  for (Index first = 0; first < whole; first += rows_at_once)
    add({first, std::min(whole, first + rows_at_once)}, unit);
  add({whole, a.rows}, VectorUnit::portable);
}

}  // namespace tubal
