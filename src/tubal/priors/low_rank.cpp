// Damps singular values, with the data put back and momentum added, under a threshold that falls
// geometrically. Each step fits the data more closely, so held-out entries must say when to stop.
#include <algorithm>

#include "tubal/priors/shrinkage.hpp"

namespace tubal {
namespace {

// Where whole lines are missing, the gaps settle slowly: they need the momentum and the slow rate.
constexpr float shrinkage_momentum = 0.87F;
constexpr float continuation_rate = 0.93F;
constexpr double first_units = 7;
// Stored recipes count steps that lower the threshold by about 0.85.
constexpr int shrinkages_a_step = 2;

void run_continuation(const TileJob& job, Block& x, FunctionRef<void(Block&, float)> shrink) {
  overlay(x, job.y);
  // The singular values of noise grow as the fourth root of the size. In that unit, a number of
  // steps means the same for a sample as for the whole.
  auto threshold = static_cast<float>(first_units * std::sqrt(job.traits.known_share) *
                                      std::sqrt(dot(x.values, x.values) / std::sqrt(x.size())));
  Block previous = x;
  for (Index step = 0; step < job.steps; ++step) {
    for (int damping = 0; damping < shrinkages_a_step; ++damping, threshold *= continuation_rate) {
      combine(1 + shrinkage_momentum, x.values, -shrinkage_momentum, previous.values);
      overlay(previous, job.y);
      std::swap(x, previous);
      shrink(x, threshold);
    }
    if (!job.go_on(x)) return;
  }
}

}  // namespace

void fill_shrunk_slices(const TileJob& job, Block& x) {
  SliceShrinkage shrinkage(job.traits, x.extents);
  run_continuation(job, x, [&](Block& z, float threshold) { shrinkage.apply(z, threshold); });
}

void fill_shrunk_unfoldings(const TileJob& job, Block& x) {
  Shrinkage shrinkage;
  const auto share =
      1 / static_cast<float>(std::ranges::count_if(x.extents, [](Index n) { return n > 1; }));
  Block shrunk(x.extents);
  Block mean(x.extents);
  run_continuation(job, x, [&](Block& z, float threshold) {
    std::ranges::fill(mean.values, 0.0F);
    for (int axis = 0; axis < z.axes(); ++axis) {
      if (z.extents[axis] == 1) continue;
      shrinkage.shrink_lines(z.lines(axis), z.values.data(), threshold, shrunk.values.data());
      combine(share, shrunk.values, 1, mean.values);
    }
    if (std::isfinite(share)) std::swap(z, mean);
  });
}

}  // namespace tubal
