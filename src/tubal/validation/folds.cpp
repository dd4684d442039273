#include "tubal/validation/folds.hpp"

#include <numeric>

#include "tubal/core/random.hpp"

namespace tubal {

Folds Folds::random(const Extents& extents, Index count, std::uint64_t seed) {
  return {count, column_major_strides(extents), Random(seed, Stream::hold_out, 0).bits(1)[0]};
}

Folds Folds::lattice(const Extents& extents, Index count, Index round) {
  Extents weights(extents.size(), 1);
  weights[1] += round % 2;
  return {count, weights, {}};
}

void Folds::for_each_in(const FloatArray& x, Index fold, FunctionRef<void(Index)> visit) const {
  Index at = 0;
  for_each_run(x.box, weights, [&](const Extents& place, Index /*offset*/) {
    const Index first = std::inner_product(place.begin(), place.end(), weights.begin(), Index{0});
    for (Index number = first; number < first + x.box[0].size(); ++number, ++at) {
      if (static_cast<Index>((key ? mix(*key + mix(number)) : number) % count) == fold) visit(at);
    }
  });
}

}  // namespace tubal
