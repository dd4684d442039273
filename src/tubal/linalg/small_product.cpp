#include "tubal/linalg/small_product.hpp"

#include <algorithm>

namespace tubal {
namespace {

using simd::has_many_registers;
using simd::lanes;

/// Spreads the requests for what is coming evenly over a product's steps, as a burst would stall
/// it.
class Prefetcher {
 public:
  Prefetcher(const SmallProduct& product, Index steps) {
    const float share = sizeof(double) / static_cast<float>(std::max<Index>(steps, 1));
    for (std::size_t which = 0; which < 2; ++which) {
      const std::span<const double> coming = product.coming[which];
      // Asking for no address at all would walk the page tables every time.
      next_[which] = reinterpret_cast<const char*>(coming.empty() ? product.b.data : coming.data());
      bytes_[which] = static_cast<Index>(share * static_cast<float>(coming.size()));
    }
  }

  [[gnu::always_inline]] void step() {
    for (std::size_t which = 0; which < 2; next_[which] += bytes_[which], ++which)
      __builtin_prefetch(next_[which], 0, 2);
  }

 private:
  std::array<const char*, 2> next_{};
  std::array<Index, 2> bytes_{};
};

// Each kind of tile is `Down` vectors high and `Across` columns wide, and is held in registers
// throughout. Its limits leave a few registers for the operands.
// NOLINTBEGIN(modernize-avoid-c-arrays): std::array would drop the vector attribute

struct RealTile {
  template <class Vector>
  static constexpr int tallest = has_many_registers<Vector> ? 4 : 2;
  template <class Vector>
  static constexpr int widest = 6;

  template <class Vector, int Down, int Across>
  [[gnu::always_inline]] void compute(Index row, Index column, Prefetcher& ahead) const {
    Vector sum[Across][Down] = {};
    Vector loaded[Down];
    const double* a = p.a.data + row;
    const double* b = p.b.data + column * p.b.across;
    for (Index k = 0; k < p.depth; ++k, a += p.a.stride, b += p.b.down) {
      ahead.step();
#pragma GCC unroll 8
      for (int i = 0; i < Down; ++i) simd::load(loaded[i], a + i * lanes<Vector>);
#pragma GCC unroll 8
      for (int j = 0; j < Across; ++j) {
        const double factor = b[j * p.b.across];
#pragma GCC unroll 8
        for (int i = 0; i < Down; ++i) sum[j][i] += loaded[i] * factor;
      }
    }
#pragma GCC unroll 8
    for (int j = 0; j < Across; ++j) {
      double* c = p.c.data + row + (column + j) * p.c.stride;
#pragma GCC unroll 8
      for (int i = 0; i < Down; ++i) simd::store(c + i * lanes<Vector>, sum[j][i], p.accumulate);
    }
  }

  SmallProduct p;
};

template <bool ConjugatesB>
struct SplitTile {
  template <class Vector>
  static constexpr int tallest = has_many_registers<Vector> ? 2 : 1;
  template <class Vector>
  static constexpr int widest = 6;

  template <class Vector, int Down, int Across>
  [[gnu::always_inline]] void compute(Index row, Index column, Prefetcher& ahead) const {
    Vector real[Across][Down] = {};
    Vector imaginary[Across][Down] = {};
    Vector loaded[2][Down];
    const double* a = p.a.data + row;
    const double* b = p.b.data + column * p.b.across;
    for (Index k = 0; k < p.depth; ++k, a += p.a.stride, b += p.b.down) {
      ahead.step();
#pragma GCC unroll 8
      for (int i = 0; i < Down; ++i) {
        simd::load(loaded[0][i], a + i * lanes<Vector>);
        simd::load(loaded[1][i], a + p.height + i * lanes<Vector>);
      }
#pragma GCC unroll 8
      for (int j = 0; j < Across; ++j) {
        const double x = b[j * p.b.across];
        const double y = b[j * p.b.across + 1];
#pragma GCC unroll 8
        for (int i = 0; i < Down; ++i) {
          real[j][i] += loaded[0][i] * x;
          imaginary[j][i] += loaded[1][i] * x;
          if constexpr (ConjugatesB) {
            real[j][i] += loaded[1][i] * y;
            imaginary[j][i] -= loaded[0][i] * y;
          } else {
            real[j][i] -= loaded[1][i] * y;
            imaginary[j][i] += loaded[0][i] * y;
          }
        }
      }
    }
#pragma GCC unroll 8
    for (int j = 0; j < Across; ++j) {
      double* c = p.c.data + row + (column + j) * p.c.stride;
#pragma GCC unroll 8
      for (int i = 0; i < Down; ++i) {
        simd::store(c + i * lanes<Vector>, real[j][i], p.accumulate);
        simd::store(c + p.height + i * lanes<Vector>, imaginary[j][i], p.accumulate);
      }
    }
  }

  SmallProduct p;
};

/// Sums A Re B and A Im B apart, and turns the second by a right angle only at the end.
struct PairedTile {
  template <class Vector>
  static constexpr int tallest = has_many_registers<Vector> ? 3 : 2;
  template <class Vector>
  static constexpr int widest = has_many_registers<Vector> ? 4 : 3;

  template <class Vector, int Down, int Across>
  [[gnu::always_inline]] void compute(Index row, Index column, Prefetcher& ahead) const {
    Vector sum[Across][2][Down] = {};
    Vector loaded[Down];
    const double* a = p.a.data + row;
    const double* b = p.b.data + column * p.b.across;
    for (Index k = 0; k < p.depth; ++k, a += p.a.stride, b += p.b.down) {
      ahead.step();
#pragma GCC unroll 8
      for (int i = 0; i < Down; ++i) simd::load(loaded[i], a + i * lanes<Vector>);
#pragma GCC unroll 8
      for (int j = 0; j < 2 * Across; ++j) {
        const double factor = b[j / 2 * p.b.across + j % 2 * to_imaginary];
#pragma GCC unroll 8
        for (int i = 0; i < Down; ++i) sum[j / 2][j % 2][i] += loaded[i] * factor;
      }
    }
    Vector turn;
    simd::load(turn, turns);
#pragma GCC unroll 8
    for (int j = 0; j < Across; ++j) {
      double* c = p.c.data + row + (column + j) * p.c.stride;
#pragma GCC unroll 8
      for (int i = 0; i < Down; ++i) {
        Vector total;
        simd::swap_pairs(total, sum[j][1][i]);
        total = total * turn + sum[j][0][i] * weight;
        simd::store(c + i * lanes<Vector>, total, p.accumulate);
      }
    }
  }

  SmallProduct p;
  Index to_imaginary;
  double weight;
  double turns[vector_length];  // the weight, with the signs of a product with i or -i
};

// NOLINTEND(modernize-avoid-c-arrays)

/// Covers C with tiles of even widths.
template <class Tile>
struct Tiles {
  template <class Vector>
  [[gnu::always_inline]] void run() const {
    constexpr int widest = Tile::template widest<Vector>;
    const Tiles own = *this;  // a copy that stores to C cannot alias
    const Index width = own.tile.p.width;
    const Index down = divide_up(own.tile.p.height, Tile::template tallest<Vector> * lanes<Vector>);
    Prefetcher ahead(own.tile.p, down * divide_up(width, widest) * own.tile.p.depth);
    for (Index column = 0, left = divide_up(width, widest); left > 0; --left) {
      // Division is slow beside a tile.
      const Index rest = width - column;
      const Index across = left == 1               ? rest
                           : rest == left * widest ? widest
                                                   : divide_up(rest, left);
      own.template run_columns<Vector, widest>(column, across, ahead);
      column += across;
    }
  }

  template <class Vector, int Across>
  [[gnu::always_inline]] void run_columns(Index column, Index across, Prefetcher& ahead) const {
    if constexpr (Across > 1) {
      if (across < Across) return run_columns<Vector, Across - 1>(column, across, ahead);
    }
    constexpr int tallest = Tile::template tallest<Vector>;
    for (Index row = 0; row < tile.p.height; row += Index{tallest} * lanes<Vector>)
      run_tile<Vector, tallest, Across>(row, column, (tile.p.height - row) / lanes<Vector>, ahead);
  }

  /// Runs the highest tile that fits in `down` vectors.
  template <class Vector, int Down, int Across>
  [[gnu::always_inline]] void run_tile(Index row, Index column, Index down,
                                       Prefetcher& ahead) const {
    if constexpr (Down > 1) {
      if (down < Down) return run_tile<Vector, Down - 1, Across>(row, column, down, ahead);
    }
    tile.template compute<Vector, Down, Across>(row, column, ahead);
  }

  Tile tile;
};

}  // namespace

void compute(const SmallProduct& product, VectorUnit unit) {
  simd::run_on(unit, Tiles<RealTile>{{product}});
}

void compute(const SplitProduct& product, VectorUnit unit) {
  if (product.conjugates_b) return simd::run_on(unit, Tiles<SplitTile<true>>{{product.real_parts}});
  simd::run_on(unit, Tiles<SplitTile<false>>{{product.real_parts}});
}

void compute(const PairedProduct& product, VectorUnit unit) {
  const double turn = product.conjugates_b ? -product.weight : product.weight;
  Tiles<PairedTile> tiles{{.p = product.real_parts,
                           .to_imaginary = product.to_imaginary,
                           .weight = product.weight,
                           .turns = {-turn, turn, -turn, turn, -turn, turn, -turn, turn}}};
  SmallProduct& p = tiles.tile.p;
  const Index rest = p.height % vector_length;
  p.height -= rest;
  simd::run_on(unit, tiles);
  if (rest == 0) return;
  p.a.data += p.height;
  p.c.data += p.height;
  p.height = rest;
  simd::run_on(VectorUnit::portable, tiles);
}

}  // namespace tubal
