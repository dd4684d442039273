#include "tubal/solvers/plug_and_play/probes.hpp"

#include <array>

#include "tubal/core/random.hpp"
#include "tubal/problems/generators.hpp"
#include "tubal/solvers/plug_and_play/candidates.hpp"
#include "tubal/solvers/plug_and_play/sequence.hpp"

namespace tubal {
namespace {

constexpr Index simulated_steps = 16;
// In entries a frame. Faster motion gives errors that even CASSI sees, and they mask the others.
constexpr double scene_speed = 0.3;
// Of the true error over the held-out one. Coded video gives 0.8 or less, and CASSI 1.2 or more,
// which on natural data grows to 4 or more.
constexpr double most_hidden = 1;
// Random rows give 1.
constexpr double most_hidden_from_dense = 1.4;
// The ratio's own uncertainty, times the root of the number of held-out values.
constexpr double sampling_allowance = 1.5;
// A few lines of k-space tell less exactly, and the scene has finer detail than anatomy.
constexpr double most_hidden_from_groups = 2.2;
// Of the error: if smoothing along the tubes leaves less than this, the rest was a ghost.
constexpr double ghost_left = 0.72;

// What smoothing spares of a back-projection, beyond what it spares of noise, for each unit of
// M / N. Pictures give 0.7 or more, and random tensors of low rank next to nothing.
constexpr double least_spared = 0.3;

FloatArray white_noise(const Projection& projection) {
  FloatArray noise = projection.zeros();
  const Extents strides = column_major_strides(noise.extents);
  const Index corner = noise.box[0].begin + noise.box[1].begin * strides[1];
  auto next = noise.local.values.begin();
  for_each_run(noise.box, strides, [&](const Extents& /*place*/, Index offset) {
    for (Index i = 0; i < noise.box[0].size(); ++i)
      *next++ = is_chosen(1, corner + offset + i, 0.5) ? 1 : -1;
  });
  return noise;
}

/// The share of the back-projection's energy that smoothing its slices takes away.
double roughness(Projection& projection, TaskScheduler& scheduler) {
  const FloatArray given = projection.back_projection();
  FloatArray smoothed = given;
  const std::unique_ptr<Prior> prior = total_variation(given.extents, 1e-9F, Edges::of_each_slice);
  apply_prior(scheduler, prior, 0, 1e3F, smoothed);  // at so high a level, it is linear
  std::array<double, 2> sums{};
  for (Index at = 0; at < given.local.size(); ++at) {
    const double value = given.local[at];
    sums[0] += value * (value - smoothed.local[at]);
    sums[1] += value * value;
  }
  given.grid.all().sum(sums);
  return sums[1] > 0 ? sums[0] / sums[1] : 0;
}

FloatArray made_scene(const Projection& projection) {
  FloatArray scene = projection.zeros();
  const Tensor discs = moving_discs(
      scene.grid, {scene.extents[0], scene.extents[1], scene.extents[2]}, 1, scene_speed);
  std::ranges::transform(discs.local(), scene.local.values.begin(),
                         [](double value) { return static_cast<float>(5 * value - 2.5); });
  return scene;
}

struct SimulatedErrors {
  double held_out;
  double whole;
};

SimulatedErrors simulate(Projection& projection, TaskScheduler& scheduler, float tube_weight) {
  const FloatArray scene = made_scene(projection);
  const std::unique_ptr<Prior> prior =
      total_variation(scene.extents, tube_weight, Edges::of_each_slice);
  SimulatedErrors errors{};
  projection.with_measurements_of(scene, [&] {
    Sequence sequence(Estimate(projection, projection.zeros()));
    for (Index step = 0; step < simulated_steps; ++step) {
      const auto noise = static_cast<float>(0.1 * sequence.error());
      sequence.step(
          projection, [&](FloatArray& x) { apply_prior(scheduler, prior, step, noise, x); }, 0.8F);
    }
    errors = {sequence.error(), rms_distance(sequence.now().x, scene)};
  });
  return errors;
}

}  // namespace

Insight find_insight(Projection& projection, TaskScheduler& scheduler) {
  const ShowsError known = projection.shows_error();
  if (projection.held_count() == 0 || known == ShowsError::not_at_all) return Insight::none;
  if (known == ShowsError::partly) return Insight::partial;
  const Insight at_best =
      projection.sees_mean() && !projection.preconditioner().is_ill_conditioned()
          ? Insight::full
          : Insight::partial;
  if (known == ShowsError::fully) return at_best;
  const double limit = projection.holds_out_singly()
                           ? (projection.is_coherent() ? most_hidden : most_hidden_from_dense) +
                                 sampling_allowance / std::sqrt(projection.held_count())
                           : most_hidden_from_groups;
  const SimulatedErrors weak = simulate(projection, scheduler, weak_tubes);
  if (weak.whole <= limit * weak.held_out) return at_best;
  if (simulate(projection, scheduler, strong_tubes).whole < ghost_left * weak.whole)
    return Insight::ghosted;
  return projection.holds_out_singly() && at_best == Insight::full ? Insight::none
                                                                   : Insight::partial;
}

bool seems_smooth(Projection& projection, TaskScheduler& scheduler) {
  double of_noise = 0;
  projection.with_measurements_of(white_noise(projection),
                                  [&] { of_noise = roughness(projection, scheduler); });
  return roughness(projection, scheduler) <
         (1 - least_spared * projection.preconditioner().measured_share()) * of_noise;
}

}  // namespace tubal
