#include "tubal/solvers/ensemble/group_denoising.hpp"

#include "tubal/tiles/apply_priors.hpp"

namespace tubal {
namespace {

// The level, over the deviation of the noise that the known entries bring to a patch.
constexpr double group_level = 0.9;
// Of each step. The groups and the fillers err differently, so their mix is better than either.
constexpr double group_weight = 0.25;

/// With all the further axes laid end to end.
Extents as_slices(const Extents& extents) { return {extents[0], extents[1], fold(extents).n3, 1}; }

Shape patch_for(const Extents& slices) { return {4, 4, std::min<Index>(4, slices[2])}; }

}  // namespace

bool suits_group_denoising(const FillData& data) {
  const FloatArray& y = data.y();
  const Extents slices = as_slices(y.extents);
  return has_plane(y.extents, data.traits()) && !data.scaling().variable_axis() &&
         has_groups_of(slices, patch_for(slices)) && tally(y, {whole_box(y.extents)})[0].idle == 0;
}

void denoise_by_groups(FillData& data, Index step, double noise, FloatArray& x) {
  FloatArray denoised(x.grid, as_slices(x.extents));
  denoised.local.values = x.local.values;
  overlay(denoised.local, data.y().local);
  const std::unique_ptr<Prior> prior =
      low_rank_groups(denoised.extents, patch_for(denoised.extents));
  apply_prior(data.scheduler(), prior, step,
              static_cast<float>(group_level * noise * std::sqrt(data.traits().known_share)),
              denoised);
  add_scaled(denoised, -1, x);
  add_scaled(x, group_weight, denoised);
}

}  // namespace tubal
