#include "tubal/solvers/ensemble/former_blend.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "tubal/problems/observed_entries.hpp"
#include "tubal/tensor/space.hpp"

namespace tubal {
namespace {

enum class FormerStage { racing, weighed, finishing, done };

/// Its fillers held (x - mean) / scale, for the mean of the data and the greatest distance from it.
std::pair<double, double> former_units(const Tensor& data) {
  std::array<double, 2> sums{};
  for (const double value : data.local()) {
    sums[0] += std::isnan(value) ? 0 : value;
    sums[1] += std::isnan(value) ? 0 : 1;
  }
  data.grid().all().sum(sums);
  const double mean = sums[0] / sums[1];
  double largest = 0;
  for (const double value : data.local()) largest = std::fmax(largest, std::abs(value - mean));
  largest = data.grid().all().max(largest);
  return {mean, largest > 0 ? largest : 1};
}

}  // namespace

std::optional<FormerBlend> restore_former_blend(Archive& from, const Objective& completion) {
  if (!from.restoring() || !from.has("blend.current")) return std::nullopt;
  FormerStage stage{};
  std::size_t current = 0;
  from.scalar("blend.stage", stage);
  from.scalar("blend.current", current);
  Tensor part = completion.observed_entries()->data();
  const auto [mean, scale] = former_units(part);
  FormerBlend former{part, {}};
  std::ranges::fill(former.estimate.local(), mean);
  constexpr std::array members{std::pair{Method::smooth, "smooth"}, std::pair{Method::ctv, "ctv"},
                               std::pair{Method::shrink, "shrink"}};
  for (std::size_t member = 0; member < members.size(); ++member) {
    const std::string name = members[member].second;
    Ingredient ingredient{members[member].first, 0, 0};
    from.scalar(name + ".steps", ingredient.steps);
    from.scalar(name + ".weight", ingredient.weight);
    if (stage == FormerStage::racing) ingredient.weight = member == current ? 1 : 0;
    if (stage == FormerStage::done && ingredient.steps > 0) former.recipe.push_back(ingredient);
    if (ingredient.weight == 0) continue;
    archive(from, name + ".x", part);
    add_scaled(former.estimate, scale * ingredient.weight, part);
  }
  return former;
}

}  // namespace tubal
