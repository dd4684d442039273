#include "tubal/tiles/apply_priors.hpp"

#include "tubal/core/ranges.hpp"

namespace tubal {

void apply_priors(TaskScheduler& scheduler, std::span<const std::unique_ptr<Prior>> priors,
                  Index step, float noise, FloatArray& x) {
  const auto timer = x.grid.all().profile().time(Phase::smoothing);
  Extents with_counts = x.extents;
  ++with_counts[3];
  std::vector<FloatArray> sums;
  sums.reserve(priors.size());
  std::vector<Task> tasks;
  for (const std::unique_ptr<Prior>& prior : priors) {
    sums.emplace_back(x.grid, with_counts);
    for (const PriorTile& tile : prior->tiles(step)) {
      tasks.push_back({.reads = {{&x, tile.read}},
                       .cost = tile.cost,
                       .work =
                           [&prior, tile, step, noise](std::vector<Block>& pieces) {
                             return prior->denoise(std::move(pieces[0]), tile, step, noise);
                           },
                       .target = &sums.back(),
                       .box = tile.written});
    }
  }
  scheduler.run(tasks);

  const Index part_size = x.local.size() / x.extents[3];
  const auto count = static_cast<float>(priors.size());
  parallel_ranges(part_size, [&](Range range) {
    for (const FloatArray& sum : sums) {
      const float* counts = sum.local.values.data() + x.local.size();
      for (Index first = 0; first < x.local.size(); first += part_size) {
        const float* corrections = &sum.local[first];
        float* values = &x.local[first];
#pragma omp simd
        for (Index at = range.begin; at < range.end; ++at)
          values[at] += corrections[at] / (count * (counts[at] > 1 ? counts[at] : 1));
      }
    }
  });
}

}  // namespace tubal
