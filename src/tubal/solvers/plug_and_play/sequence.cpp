#include "tubal/solvers/plug_and_play/sequence.hpp"

#include "tubal/core/ranges.hpp"
#include "tubal/linalg/matrix.hpp"

namespace tubal {

void Sequence::step(Projection& projection, FunctionRef<void(FloatArray&)> denoise,
                    float momentum) {
  FloatArray x = std::move(before_.x);
  // Products of floats are exact in double, so no bit depends on where a vector loop ends.
  const double ahead = 1 + static_cast<double>(momentum);
  parallel_ranges(x.local.size(), [&](Range part) {
    const float* now = now_.x.local.values.data();
    float* values = x.local.values.data();
    for (Index at = part.begin; at < part.end; ++at)
      values[at] = static_cast<float>(ahead * now[at] - static_cast<double>(momentum) * values[at]);
  });
  combine(ahead, now_.residual, -momentum, before_.residual);
  projection.project(x, std::move(before_.residual));
  denoise(x);
  before_ = std::exchange(now_, Estimate(projection, std::move(x)));
}

void Sequence::archive(Archive& to, const std::string& name, Projection& projection) {
  tubal::archive(to, name + ".x", projection, now_);
  tubal::archive(to, name + ".before", projection, before_);
}

void archive(Archive& to, const std::string& name, Projection& projection, Estimate& estimate) {
  archive(to, name, estimate.x);
  if (to.restoring()) estimate = Estimate(projection, std::move(estimate.x));
}

}  // namespace tubal
