#include "tubal/core/random.hpp"

#include <Random123/philox.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "tubal/core/vectorised.hpp"

namespace tubal {
namespace {

double to_unit(std::uint64_t bits) { return (static_cast<double>(bits >> 12U) + 0.5) * 0x1p-52; }

TUBAL_VECTORISED void undo_feistel(std::span<std::uint64_t> values,
                                   std::array<std::uint64_t, 4> keys, unsigned half_bits) {
  const std::uint64_t mask = (std::uint64_t{1} << half_bits) - 1;
  for (std::uint64_t& value : values) {
    for (std::size_t round = 1; round <= keys.size(); ++round) {
      const std::uint64_t low = value >> half_bits;
      value = ((value ^ mix(low + keys[keys.size() - round])) & mask) << half_bits | low;
    }
  }
}

}  // namespace

std::array<std::uint64_t, 4> Random::bits(Index index) const {
  const auto out = r123::Philox4x64()({{static_cast<std::uint64_t>(index), round_, 0, 0}},
                                      {{seed_, static_cast<std::uint64_t>(stream_)}});
  return {out[0], out[1], out[2], out[3]};
}

double Random::uniform(Index index) const { return to_unit(bits(index)[0]); }

double Random::normal(Index index) const {
  const auto drawn = bits(index);
  return std::sqrt(-2 * std::log(to_unit(drawn[0]))) *
         std::cos(2 * std::numbers::pi * to_unit(drawn[1]));
}

void Random::fill_normal(std::span<double> values) const {
  // Marsaglia's polar method, on both pairs of each draw.
  std::size_t filled = 0;
  for (Index counter = 0; filled < values.size(); ++counter) {
    const auto drawn = bits(counter);
    for (std::size_t pair = 0; pair < drawn.size(); pair += 2) {
      const double x = 2 * to_unit(drawn[pair]) - 1;
      const double y = 2 * to_unit(drawn[pair + 1]) - 1;
      const double square = x * x + y * y;
      if (square >= 1) continue;
      const double stretch = std::sqrt(-2 * std::log(square) / square);
      for (const double value : {x, y}) {
        if (filled < values.size()) values[filled++] = stretch * value;
      }
    }
  }
}

double Random::sign(Index index) const { return (bits(index)[0] & 1U) != 0 ? 1 : -1; }

Permutation::Permutation(Index size, const Random& random) : size_(size), keys_(random.bits(0)) {
  while ((std::uint64_t{1} << (2 * half_bits_)) < size_) ++half_bits_;
}

Index Permutation::operator()(Index index) const {
  // A Feistel network permutes a power of four; repeating it until the value is in range permutes
  // the range.
  const std::uint64_t mask = (std::uint64_t{1} << half_bits_) - 1;
  auto value = static_cast<std::uint64_t>(index);
  do {
    for (const std::uint64_t key : keys_) {
      const std::uint64_t low = value & mask;
      value = (low << half_bits_) | ((value >> half_bits_) ^ (mix(low + key) & mask));
    }
  } while (value >= size_);
  return static_cast<Index>(value);
}

void Permutation::invert(std::span<const Index> values, std::span<Index> indices) const {
  constexpr std::size_t at_once = 512;
  std::array<std::uint64_t, at_once> walking{};
  std::array<std::size_t, at_once> places{};
  for (std::size_t first = 0; first < values.size(); first += at_once) {
    std::size_t count = std::min(at_once, values.size() - first);
    std::copy_n(&values[first], count, walking.begin());
    std::iota(places.begin(), places.end(), first);
    while (count > 0) {
      undo_feistel(std::span(walking).first(count), keys_, half_bits_);
      std::size_t outside = 0;
      for (std::size_t at = 0; at < count; ++at) {
        indices[places[at]] = static_cast<Index>(walking[at]);
        walking[outside] = walking[at];
        places[outside] = places[at];
        outside += walking[at] >= size_ ? 1 : 0;
      }
      count = outside;
    }
  }
}

}  // namespace tubal
