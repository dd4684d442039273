#include "tubal/solvers/robust/initial_inliers.hpp"

#include <algorithm>

#include "tubal/priors/filler.hpp"
#include "tubal/solvers/ensemble/fill_data.hpp"
#include "tubal/solvers/robust/far_entries.hpp"
#include "tubal/solvers/robust/shape_maps.hpp"
#include "tubal/tiles/wide_spline.hpp"

namespace tubal {
namespace {

// Units and smooth axes are found from the entries within so many MADs of their median.
constexpr double surveyed_mads = 2;
// An outlier's residual is above this share of a deviation, and above so many median residuals.
constexpr float least_outlier_residual = 0.3F;
constexpr float least_outlier_medians = 2.5F;

/// NaN at a tile's outliers, and else 0.
Block mark_large_residuals(const Block& y, const Traits& traits, Block x) {
  fit_ctv_through_outliers(y, traits, x);
  const auto deviation =
      static_cast<float>(std::sqrt(dot(x.values, x.values) / static_cast<double>(x.size())));
  std::vector<float> residuals{0};
  for (Index at = 0; at < y.size(); ++at) {
    x[at] = is_known(y[at]) ? std::abs(y[at] - x[at]) : 0;
    if (x[at] > 0) residuals.push_back(x[at]);
  }
  const float limit = std::max(least_outlier_residual * std::max(1.0F, deviation),
                               least_outlier_medians * median_of(residuals));
  for (float& value : x.values) value = value > limit ? wanted_gap : 0;
  return x;
}

std::unique_ptr<Completion> central_entries(const Objective& completion, const Scaling& scaling,
                                            Tensor data) {
  scaling.remove_beyond(surveyed_mads, data);
  return restricted(completion, data);
}

}  // namespace

std::unique_ptr<Completion> restricted(const Objective& completion, const Tensor& kept) {
  const Tensor domain = domain_of(completion);
  return std::make_unique<Completion>(kept, &domain);
}

Tensor initial_inliers(const Objective& completion, const Scaling& scaling,
                       const SolverOptions& options) {
  Tensor data = completion.observed_entries()->data();
  if (const std::optional<FarEntries> far = find_far_entries(data, scaling))
    scaling.remove_beyond(far->fence, data);
  FillData central(*central_entries(completion, scaling, data), options);
  const FloatArray y = central.from_tensor(data);
  Traits traits = central.traits();
  const Tally entries = tally(y, {whole_box(y.extents)})[0];
  traits.known_share =
      std::max(traits.known_share, entries.known / (entries.known + entries.wanted));
  const FloatArray guess = wide_spline(central.scheduler(), central.y(), traits.spline_weights,
                                       all_fillers().front().tension.value());

  FloatArray marks = central.scheduler().map(
      filler_of(Method::ctv)->tiles(y.extents, traits, {}), Overlap::cut, {&y, &guess},
      [&](std::vector<Block>& pieces) {
        return mark_large_residuals(pieces[0], traits, std::move(pieces[1]));
      });
  const FloatArray spikes = ShapeMaps(central, scaling).spikes(y, guess, options.sensitivity);
  for (Index at = 0; at < marks.local.size(); ++at) {
    if (spikes.local[at] > 0) marks.local[at] = wanted_gap;
  }
  central.copy_gaps(marks, data);
  return data;
}

}  // namespace tubal
