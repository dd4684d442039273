#include "tubal/problems/packed_entries.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#endif

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "tubal/core/vectorised.hpp"

namespace tubal {
namespace {

TUBAL_VECTORISED Index count_finite(const double* values, Index count) {
  Index finite = 0;
#pragma omp simd reduction(+ : finite)
  for (Index i = 0; i < count; ++i)
    finite += std::abs(values[i]) <= std::numeric_limits<double>::max() ? 1 : 0;
  return finite;
}

/// Of at most 64 values.
TUBAL_VECTORISED std::uint64_t finite_bits(std::span<const double> values) {
  std::uint64_t bits = 0;
#pragma omp simd reduction(| : bits)
  for (std::size_t i = 0; i < values.size(); ++i)
    bits |= std::uint64_t{std::abs(values[i]) <= std::numeric_limits<double>::max()} << i;
  return bits;
}

struct StripEntries {
  const std::uint64_t* present;
  const std::uint64_t* in_use;
  const double* given;
};

double to_residual_by_bits(StripEntries entries, std::span<double> values) {
  double square = 0;
  for (std::size_t first = 0; first < values.size(); first += 64) {
    std::array<double, 64> residuals{};
    const std::uint64_t in_use = *entries.in_use++;
    for (std::uint64_t bits = *entries.present++; bits != 0; bits &= bits - 1, ++entries.given) {
      const int place = std::countr_zero(bits);
      if ((in_use >> place & 1U) == 0) continue;
      residuals[place] = values[first + place] - *entries.given;
      square += residuals[place] * residuals[place];
    }
    std::copy_n(residuals.begin(), std::min(residuals.size(), values.size() - first),
                &values[first]);
  }
  return square;
}

#ifdef __x86_64__
// NOLINTBEGIN(portability-simd-intrinsics): only this unit can spread packed values by a mask
[[gnu::target("avx512f,popcnt")]] double to_residual_by_masks(StripEntries entries,
                                                              std::span<double> values) {
  const auto* present = reinterpret_cast<const unsigned char*>(entries.present);
  const auto* in_use = reinterpret_cast<const unsigned char*>(entries.in_use);
  __m512d squares = _mm512_setzero_pd();
  for (std::size_t at = 0; at < values.size(); at += vector_length) {
    const unsigned char mask = *present++;
    const __m512d residuals = _mm512_maskz_sub_pd(*in_use++, _mm512_loadu_pd(&values[at]),
                                                  _mm512_maskz_expandloadu_pd(mask, entries.given));
    entries.given += std::popcount(mask);
    _mm512_storeu_pd(&values[at], residuals);
    squares = _mm512_fmadd_pd(residuals, residuals, squares);
  }
  std::array<double, vector_length> lanes{};
  _mm512_storeu_pd(lanes.data(), squares);
  return std::reduce(lanes.begin(), lanes.end());
}
// NOLINTEND(portability-simd-intrinsics)
#endif

}  // namespace

PackedEntries::PackedEntries(const Tiling& tiling, const double* plain, VectorUnit unit)
    : unit_(unit),
      words_(divide_up(tiling.strip_size(), 64)),
      starts_(tiling.strips() + 1),
      present_(tiling.strips() * words_) {
  parallel_for(tiling.strips(), [&](Index strip) {
    tiling.for_each_run(strip, [&](Index at, Index /*in_strip*/, Index length) {
      starts_[strip + 1] += count_finite(plain + at, length);
    });
  });
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  values_.resize(starts_.back());
  StripScratch scratch(tiling);
  parallel_for(tiling.strips(), [&](Index strip) {
    const std::span<double> all = scratch.mine();
    tiling.read_strip(plain, strip, all.data(), std::numeric_limits<double>::quiet_NaN());
    double* next = values_.data() + starts_[strip];
    for (Index word = 0; word < words_; ++word) {
      const auto part = all.subspan(64 * word, std::min<Index>(64, std::ssize(all) - 64 * word));
      std::uint64_t bits = present_[strip * words_ + word] = finite_bits(part);
      for (; bits != 0; bits &= bits - 1) *next++ = part[std::countr_zero(bits)];
    }
  });
  release();
}

double PackedEntries::to_residual(Index strip, std::span<double> values) const {
  const StripEntries entries{&present_[strip * words_], &in_use_[strip * words_],
                             values_.data() + starts_[strip]};
#ifdef __x86_64__
  if (unit_ == VectorUnit::avx512) return to_residual_by_masks(entries, values);
#endif
  return to_residual_by_bits(entries, values);
}

double PackedEntries::square_in_use(Index strip, std::span<const double> values) const {
  double square = 0;
  for (Index word = 0; word < words_; ++word) {
    for (std::uint64_t bits = in_use_[strip * words_ + word]; bits != 0; bits &= bits - 1)
      square += std::pow(values[64 * word + std::countr_zero(bits)], 2);
  }
  return square;
}

}  // namespace tubal
