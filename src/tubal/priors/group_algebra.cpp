#include "tubal/priors/group_algebra.hpp"

#include "tubal/linalg/single.hpp"
#include "tubal/linalg/vector_unit.hpp"

// NOLINTBEGIN(modernize-avoid-c-arrays): std::array drops the vectors' attribute

namespace tubal {
namespace {

/// Columns of a tile of three vectors, so that it fills three quarters of the registers.
template <class Vector>
constexpr int tile_columns = simd::has_many_registers<Vector> ? 8 : 4;

/// A tile of C = A B, kept in registers. A and C have the same height, and `b` is B's transpose.
template <class Vector, int Rows>
[[gnu::always_inline]] inline void multiply_tile(const float* a, Index height, Index depth,
                                                 const float* b, float* c) {
  using Lanes = typename FloatLanes<Vector>::Type;
  constexpr int columns = tile_columns<Vector>;
  Lanes total[columns][Rows] = {};
  for (Index k = 0; k < depth; ++k) {
    const auto* left = reinterpret_cast<const Lanes*>(a + k * height);
#pragma GCC unroll 8
    for (int j = 0; j < columns; ++j) {
#pragma GCC unroll 4
      for (int i = 0; i < Rows; ++i) total[j][i] += left[i] * b[j + k * group_size];
    }
  }
#pragma GCC unroll 8
  for (int j = 0; j < columns; ++j) {
#pragma GCC unroll 4
    for (int i = 0; i < Rows; ++i) reinterpret_cast<Lanes*>(c + j * height)[i] = total[j][i];
  }
}

/// C = A B^T, where A is height x depth and B is group_size x depth. If `is_lower`, it leaves out
/// the whole vectors above the diagonal.
struct GroupProduct {
  template <class Vector>
  [[gnu::always_inline]] void run() const {
    constexpr Index width = FloatLanes<Vector>::count;
    for (Index j = 0; j < group_size; j += tile_columns<Vector>) {
      for (Index i = is_lower ? j / width * width : 0; i < height;) {
        const Index left = (height - i) / width;
        const Index rows = left == 4 ? 2 : std::min<Index>(left, 3);
        float* tile = c + i + j * height;
        if (rows == 3) multiply_tile<Vector, 3>(a + i, height, depth, b + j, tile);
        if (rows == 2) multiply_tile<Vector, 2>(a + i, height, depth, b + j, tile);
        if (rows == 1) multiply_tile<Vector, 1>(a + i, height, depth, b + j, tile);
        i += rows * width;
      }
    }
  }

  const float* a;
  Index height;
  Index depth;
  const float* b;
  float* c;
  bool is_lower = false;
};

/// Gauss-Jordan elimination, four pivots at a time. Adding 1 to a pivot's own entry lets the update
/// of whole columns also overwrite the pivot's row: f - f (1 + v) = -f v.
struct GroupInverse {
  static constexpr Index pivots = 4;

  template <class Vector>
  [[gnu::always_inline]] void run() const {
    using Lanes = typename FloatLanes<Vector>::Type;
    constexpr int width = FloatLanes<Vector>::count;
    constexpr int length = group_size / width;
    auto* columns = reinterpret_cast<Lanes(*)[length]>(a);
    Lanes place{};
    for (int lane = 0; lane < width; ++lane) place[lane] = static_cast<float>(lane);
    for (Index j = 0; j < group_size; ++j) {
      for (int i = 0; i < length; ++i) columns[j][i] *= scale;
    }
    for (Index first = 0; first < group_size; first += pivots) {
      Lanes units[pivots][length];
      Lanes panel[pivots][length];
#pragma GCC unroll 4
      for (Index p = 0; p < pivots; ++p) {
#pragma GCC unroll 12
        for (int i = 0; i < length; ++i)
          units[p][i] = place == static_cast<float>(first + p - i * width) ? 1 : Lanes{};
      }
#pragma GCC unroll 4
      for (Index p = 0; p < pivots; ++p) {
        const float inverse = 1 / a[(first + p) * (group_size + 1)];
        Lanes* own = columns[first + p];
#pragma GCC unroll 12
        for (int i = 0; i < length; ++i) {
          own[i] = inverse * (units[p][i] > 0 ? 1 : own[i]);
          panel[p][i] = own[i] + units[p][i];
        }
#pragma GCC unroll 4
        for (Index q = 0; q < pivots; ++q) {
          if (q == p) continue;
          const float factor = a[first + p + (first + q) * group_size];
#pragma GCC unroll 12
          for (int i = 0; i < length; ++i) columns[first + q][i] -= factor * panel[p][i];
        }
      }
#pragma GCC unroll 4
      for (Index p = 0; p < pivots; ++p) {
#pragma GCC unroll 12
        for (int i = 0; i < length; ++i) panel[p][i] = columns[first + p][i] + units[p][i];
      }
      for (Index j = 0; j < group_size; ++j) {
        if (j >= first && j < first + pivots) continue;
        const float* from = a + first + j * group_size;
        const float f[pivots] = {from[0], from[1], from[2], from[3]};
#pragma GCC unroll 12
        for (int i = 0; i < length; ++i) {
          columns[j][i] = columns[j][i] - f[0] * panel[0][i] - f[1] * panel[1][i] -
                          f[2] * panel[2][i] - f[3] * panel[3][i];
        }
      }
    }
  }

  float* a;
  float scale;
};

/// Transposes four by four, which every vector unit can shuffle. The result has group_size rows.
inline void transpose_square(const float* from, Index height, float* to) {
  using Four = FloatLanes<simd::Vector2>::Type;
  Four v[4];
  for (Index n = 0; n < 4; ++n) v[n] = *reinterpret_cast<const Four*>(from + n * height);
  for (int round = 0; round < 2; ++round) {
    const Four a[4] = {v[0], v[1], v[2], v[3]};
    v[0] = Four{a[0][0], a[2][0], a[0][1], a[2][1]};
    v[1] = Four{a[0][2], a[2][2], a[0][3], a[2][3]};
    v[2] = Four{a[1][0], a[3][0], a[1][1], a[3][1]};
    v[3] = Four{a[1][2], a[3][2], a[1][3], a[3][3]};
  }
  for (Index n = 0; n < 4; ++n) *reinterpret_cast<Four*>(to + n * group_size) = v[n];
}

}  // namespace

void group_gram(const float* x, Index height, float* scratch, float* gram) {
  for (Index i = 0; i < height; i += 4) {
    for (Index j = 0; j < group_size; j += 4)
      transpose_square(x + i + j * height, height, scratch + j + i * group_size);
  }
  simd::run_on(best_vector_unit(), GroupProduct{scratch, group_size, height, scratch, gram, true});
  for (Index j = 0; j < group_size; j += 4) {
    for (Index i = j + 4; i < group_size; i += 4)
      transpose_square(gram + i + j * group_size, group_size, gram + j + i * group_size);
  }
}

void invert_scaled(float scale, float* a) {
  simd::run_on(best_vector_unit(), GroupInverse{a, scale});
}

void group_product(const float* x, Index height, const float* a, float* result) {
  simd::run_on(best_vector_unit(), GroupProduct{x, height, group_size, a, result});
}

}  // namespace tubal

// NOLINTEND(modernize-avoid-c-arrays)
