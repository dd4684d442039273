#pragma once

#include "tubal/core/random.hpp"
#include "tubal/priors/block.hpp"

namespace tubal::test {

inline Block noise_block(const Extents& extents, std::uint64_t seed) {
  Block x(extents);
  for (Index at = 0; at < x.size(); ++at)
    x[at] = static_cast<float>(Random(seed, Stream::noise).normal(at));
  return x;
}

}  // namespace tubal::test
