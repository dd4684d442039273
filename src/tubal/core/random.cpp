#include "tubal/core/random.hpp"

#include <Random123/philox.h>

#include <cmath>
#include <numbers>

namespace tubal {
namespace {

double to_unit(std::uint64_t bits) { return (static_cast<double>(bits >> 12U) + 0.5) * 0x1p-52; }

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

}  // namespace tubal
