#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "tubal/core/geometry.hpp"

namespace tubal {

/// What random numbers are for. Stored runs depend on these values: add to the end only.
enum class Stream : std::uint64_t {
  left_factor,
  right_factor,
  mask,
  noise,
  matrix,
  signs,
  subsample,
  batch,
  probe,
  hold_out,
  outliers,
  survey,
};

/// Counter-based random numbers (Philox): each is a function of the seed, the stream, the round and
/// an index, so it is the same on whichever process asks, in whatever order.
class Random {
 public:
  Random(std::uint64_t seed, Stream stream, std::uint64_t round = 0)
      : seed_(seed), stream_(stream), round_(round) {}

  [[nodiscard]] std::array<std::uint64_t, 4> bits(Index index) const;
  /// Uniform in (0, 1).
  [[nodiscard]] double uniform(Index index) const;
  [[nodiscard]] double normal(Index index) const;
  /// A whole list of normal numbers, three times as fast as one by one; they differ from `normal`.
  void fill_normal(std::span<double> values) const;
  /// -1 or +1.
  [[nodiscard]] double sign(Index index) const;

 private:
  std::uint64_t seed_;
  Stream stream_;
  std::uint64_t round_;
};

/// Scrambles 64 bits, one to one (the SplitMix64 finaliser).
constexpr std::uint64_t mix(std::uint64_t x) {
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9U;
  x = (x ^ (x >> 27U)) * 0x94d049bb133111ebU;
  return x ^ (x >> 31U);
}

/// Folds text into a running hash. Stored sweeps depend on its values.
constexpr std::uint64_t hash_text(std::string_view text, std::uint64_t hash = 0) {
  for (const char c : text) hash = mix(hash + static_cast<unsigned char>(c));
  return hash;
}

/// Whether an index is in the random set, of the given share, that a key stands for.
constexpr bool is_chosen(std::uint64_t key, Index index, double share) {
  return 0x1p-64 * static_cast<double>(mix(key + mix(static_cast<std::uint64_t>(index)))) < share;
}

/// A random permutation of 0, ..., size - 1 that is computed on demand and needs no table.
class Permutation {
 public:
  Permutation(Index size, const Random& random);
  [[nodiscard]] Index operator()(Index index) const;
  /// The indices that give these values, many times faster than one by one.
  void invert(std::span<const Index> values, std::span<Index> indices) const;

 private:
  std::uint64_t size_;
  unsigned half_bits_ = 2;
  std::array<std::uint64_t, 4> keys_;
};

}  // namespace tubal
