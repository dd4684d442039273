#include "tubal/experiment/load/drawn_mask.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace tubal {
namespace {

constexpr Index mask_levels = 256;
// JPEG's ringing stays within this share of the paint's level.
constexpr double ringing = 0.2;
// A mask that stays below this level holds labels, such as 1, 2 and 3.
constexpr Index faintest_paint = 64;

Index count_colours(const Array& picture) {
  const bool is_stack = picture.format == "frames" || picture.format == "TIFF";
  if (picture.extents.size() == 4) return picture.extents[2];
  return picture.extents.size() == 3 &&
                 (!is_stack || (picture.format == "TIFF" && picture.extents[2] == 3))
             ? picture.extents[2]
             : 1;
}

/// Each pixel's brightest channel, from 0 to 255; 0 where it is transparent.
Tensor brightness_of(const Array& mask, double top) {
  const Tensor& x = mask.values;
  const Index colours = count_colours(mask);
  Tensor brightness(x.grid(), {x.shape().n1, x.shape().n2, x.shape().n3 / colours});
  x.for_each([&](Index i, Index j, Index k) {
    brightness(i, j, k / colours) =
        std::fmax(brightness(i, j, k / colours), 255 * x(i, j, k) / top);
  });
  return brightness;
}

std::vector<double> count_levels(const Tensor& levels) {
  std::vector<double> counts(mask_levels);
  for (const double level : levels.local()) ++counts[std::lround(std::clamp(level, 0.0, 255.0))];
  levels.grid().all().sum(counts);
  return counts;
}

Index highest_level(const std::vector<double>& counts) {
  Index level = mask_levels - 1;
  while (level > 0 && counts[level] == 0) --level;
  return level;
}

}  // namespace

bool is_picture(const Array& array) {
  const auto formats = {"PNG", "JPEG", "BMP", "TIFF", "frames"};
  return std::ranges::count(formats, array.format) > 0 &&
         (array.type == "uint8" || array.type == "uint16");
}

std::optional<Tensor> read_opacity(const Array& picture) {
  if (!is_picture(picture) || picture.format == "JPEG") return std::nullopt;
  const Array whole = read_array(picture.values.grid(), picture.source, Transparency::channel);
  const Shape shape = picture.values.shape();
  const Index frames = whole.values.shape().n3 - shape.n3;
  if (frames == 0) return std::nullopt;
  const Index channels = whole.extents[2];
  Tensor opacity(picture.values.grid(), {shape.n1, shape.n2, frames});
  opacity.fill(
      [&](Index i, Index j, Index k) { return whole.values(i, j, (k + 1) * channels - 1); });
  return opacity;
}

void sharpen_drawn_mask(Array& mask, SoftEdge edge) {
  if (!is_picture(mask)) return;
  const double top = mask.type == "uint8" ? 255 : 65535;
  Tensor levels = brightness_of(mask, top);
  const std::optional<Tensor> opacity = read_opacity(mask);
  const bool is_layer =
      opacity && opacity->shape() == levels.shape() &&
      levels.grid().all().max(
          std::ranges::any_of(opacity->local(), [&](double x) { return x < top; }) ? 1 : 0) > 0;
  // Dark paint on a layer shows only in its opacity.
  const bool is_dark = is_layer && highest_level(count_levels(levels)) < faintest_paint;
  if (is_layer)
    levels.fill([&](Index i, Index j, Index k) {
      return (is_dark ? 255 : levels(i, j, k)) * (*opacity)(i, j, k) / top;
    });

  const std::vector<double> counts = count_levels(levels);
  const Index highest = highest_level(counts);
  const Index paint =
      std::max_element(counts.begin() + (highest + 1) / 2, counts.end()) - counts.begin();
  const double between =
      std::reduce(counts.begin() + 1, counts.begin() + std::max<Index>(paint, 1));
  const auto shades =
      std::count_if(counts.begin() + 1, counts.end(), [](double n) { return n > 0; });
  const bool is_lossy = mask.format == "JPEG";
  const bool is_soft = highest >= faintest_paint &&
                       (is_lossy || (shades >= 3 && between < counts[0] + counts[paint]));
  if (!is_soft && !is_dark) return;
  const double slack = is_lossy ? ringing * static_cast<double>(paint) : 0.5;
  const double least =
      is_soft && edge == SoftEdge::unmarked ? static_cast<double>(paint) - slack : slack;
  const Index colours = count_colours(mask);
  mask.values.fill(
      [&](Index i, Index j, Index k) { return levels(i, j, k / colours) >= least ? 1.0 : 0.0; });
}

}  // namespace tubal
