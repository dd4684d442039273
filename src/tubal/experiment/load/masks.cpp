#include "tubal/experiment/load/masks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "tubal/config/keys.hpp"
#include "tubal/core/error.hpp"
#include "tubal/experiment/load/alignment.hpp"
#include "tubal/experiment/load/drawn_mask.hpp"

namespace tubal {
namespace {

bool is_marked(double value) { return value != 0 && !std::isnan(value); }

/// For each of a mask's axes, the data's axis along which it lies.
using Spanned = std::vector<std::size_t>;

Spanned axes_from(std::size_t first, std::size_t count) {
  Spanned axes(count);
  std::iota(axes.begin(), axes.end(), first);
  return axes;
}

/// Lengths of 1 apply along the whole axis, but only where the mask has all the data's axes.
bool fits_axes(const Extents& mask, const Extents& data, const Spanned& axes) {
  if (axes.size() != mask.size()) return false;
  for (std::size_t at = 0; at < axes.size(); ++at) {
    const Index length = axes[at] < data.size() ? data[axes[at]] : 1;
    if (mask[at] != length &&
        !(mask[at] == 1 && (at >= 2 || mask.size() >= std::max<std::size_t>(3, data.size()))))
      return false;
  }
  return true;
}

/// The given axes, else the first, else the last.
std::optional<Spanned> find_axes(const Extents& mask, const Extents& data,
                                 const std::optional<Spanned>& given) {
  const std::size_t extra = data.size() - std::min(data.size(), mask.size());
  for (const Spanned& axes :
       given ? std::vector(1, *given)
             : std::vector{axes_from(0, mask.size()), axes_from(extra, mask.size())}) {
    if (fits_axes(mask, data, axes)) return axes;
  }
  return std::nullopt;
}

std::optional<Spanned> given_axes(const Config& config) {
  if (config.is("data.mask_axes", "auto")) return std::nullopt;
  Spanned axes;
  for (const std::string& axis : split_text(config.text("data.mask_axes"), "+"))
    axes.push_back(std::stoul(axis) - 1);
  return axes;
}

/// A colour picture that does not match the data's slices marks the pixels that are not black.
void drop_colours(Array& mask) {
  const Tensor& x = mask.values;
  Tensor grey(x.grid(), {x.shape().n1, x.shape().n2, 1});
  grey.fill([&](Index i, Index j, Index /*k*/) { return x(i, j, 0) + x(i, j, 1) + x(i, j, 2); });
  mask.values = std::move(grey);
  mask.extents.pop_back();
}

/// 1 where the mask marks an entry of the data, and else 0.
Tensor spread_mask(const Array& mask, const Array& data, const Alignment& alignment) {
  Tensor marks = spread_over(mask, alignment, data.extents);
  for (double& value : marks.local()) value = is_marked(value) ? 1 : 0;
  return marks;
}

bool agrees_with(const Alignment& alignment, const Spanned& given, const Extents& mask) {
  if (given.size() != mask.size()) return false;
  for (std::size_t at = 0; at < mask.size(); ++at) {
    if (mask[at] > 1 && given[at] != alignment.axes[at]) return false;
  }
  return true;
}

Tensor lay_mask(Array mask, const Array& data, const std::string& key, const Config& config,
                Warnings& warnings) {
  const std::string& name = config.text(key);
  warnings.insert(warnings.end(), mask.warnings.begin(), mask.warnings.end());
  const Extents stated = mask.extents;
  const bool has_colours = is_picture(mask) && stated.size() == 3 && stated[2] == 3;
  std::optional<Spanned> given = given_axes(config);
  // With both a mask and a domain, the key is for whichever has that many axes.
  if (given && config.has("data.mask") && config.has("data.domain") &&
      given->size() != stated.size() && !(has_colours && given->size() == 2))
    given.reset();
  if (const auto labelled = find_alignment(data.values.grid().all(), config, key)) {
    if (!given || agrees_with(*labelled, *given, stated)) {
      if (!labelled->warning.empty()) warnings.push_back(labelled->warning);
      return spread_mask(mask, data, *labelled);
    }
    warnings.push_back(name + ": data.mask_axes is followed, though the files' own axes disagree");
  }
  std::optional<Spanned> axes = find_axes(mask.extents, data.extents, given);
  if (!axes && has_colours) drop_colours(mask);
  // MAT and tables have no vectors, only single rows and columns.
  if (!axes && stated.size() == 2 && std::ranges::min(stated) == 1)
    mask.extents = {std::ranges::max(stated)};
  if (!axes) axes = find_axes(mask.extents, data.extents, given);
  if (!axes) {
    throw InputError(fmt::format("{}: the mask is {}, but the data is {}{}", name,
                                 to_string(stated), to_string(data.extents),
                                 given ? " and data.mask_axes is " + config.text("data.mask_axes")
                                 : stated.size() < data.extents.size()
                                     ? "; data.mask_axes says which axes a smaller mask spans"
                                     : ""));
  }
  const std::size_t count = axes->size();
  const Spanned last = axes_from(data.extents.size() - std::min(count, data.extents.size()), count);
  if (!given && *axes != last && fits_axes(mask.extents, data.extents, last) && !is_picture(data)) {
    warnings.push_back(fmt::format(
        "{}: the mask fits both the first and the last axes, and is laid along the first; "
        "data.mask_axes chooses",
        name));
  }
  return spread_mask(mask, data, {*axes});
}

struct Variation {
  double count = 0;
  double squares = 0;  // about each slice's mean
};

Variation variation_where(const Tensor& x, const Tensor& marks, double mark) {
  const Index slices = x.shape().n3;
  std::vector<double> sums(2 * slices);
  const auto for_each_value = [&](auto visit) {
    x.for_each([&](Index i, Index j, Index k) {
      if (marks(i, j, k) == mark && !std::isnan(x(i, j, k))) visit(k, x(i, j, k));
    });
  };
  for_each_value([&](Index k, double value) {
    sums[k] += 1;
    sums[slices + k] += value;
  });
  x.grid().all().sum(sums);
  double squares = 0;
  for_each_value(
      [&](Index k, double value) { squares += std::pow(value - sums[slices + k] / sums[k], 2); });
  return {std::reduce(sums.begin(), sums.begin() + slices), x.grid().all().sum(squares)};
}

/// The share of the marked entries whose neighbour below is marked too.
double cohesion(const Tensor& marks, double mark) {
  std::array<double, 2> counts{};
  marks.for_each([&](Index i, Index j, Index k) {
    if (i + 1 == marks.rows().end || marks(i, j, k) != mark) return;
    counts[0] += 1;
    counts[1] += marks(i + 1, j, k) == mark ? 1 : 0;
  });
  marks.grid().all().sum(counts);
  return counts[1] / std::max(1.0, counts[0]);
}

/// Damage is of one colour, or is gaps already, and strokes drawn on a picture are small and solid.
bool looks_inverted(const Tensor& x, const Tensor& marks, double kept_mark, bool is_drawn) {
  const Variation kept = variation_where(x, marks, kept_mark);
  const Variation lost = variation_where(x, marks, 1 - kept_mark);
  if (lost.squares == 0 || lost.count <= kept.count) return false;
  const double share = kept.count / (kept.count + lost.count);
  return kept.squares * lost.count <= 0.01 * lost.squares * kept.count ||
         (is_drawn && share < 0.3 && cohesion(marks, kept_mark) > 0.6);
}

/// Alpha that only repeats the mask's gaps would hide the fill.
void keep_alpha(Array& picture, const Tensor& marks, double kept_mark) {
  picture.opacity = read_opacity(picture);
  if (!picture.opacity) return;
  const Tensor& opacity = *picture.opacity;
  const double top = picture.type == "uint8" ? 255 : 65535;
  const Index colours = marks.shape().n3 / opacity.shape().n3;
  bool matters = false;
  opacity.for_each([&](Index i, Index j, Index k) {
    matters = matters || (opacity(i, j, k) < top && marks(i, j, k * colours) == kept_mark);
  });
  if (marks.grid().all().max(matters ? 1 : 0) == 0) picture.opacity.reset();
}

}  // namespace

void apply_mask(Array& array, Inputs& inputs, Warnings& warnings) {
  const Config& config = inputs.config();
  const std::string& name = config.text("data.mask");
  const bool marks_gaps = config.is("data.mask_marks", "missing");
  Array mask = inputs.read_as("data.mask", Field::real);
  sharpen_drawn_mask(mask, marks_gaps ? SoftEdge::marked : SoftEdge::unmarked);
  const double greatest = take_census(mask.values).greatest;
  const Index between = array.values.grid().all().sum_count(std::ranges::count_if(
      mask.values.local(), [&](double value) { return is_marked(value) && value != greatest; }));
  if (between > 0) {
    warnings.push_back(
        fmt::format("{}: {} entries of the mask are neither 0 nor {}; they count as {}", name,
                    between, greatest, config.text("data.mask_marks")));
  }
  const bool is_drawn = is_picture(mask);
  const Tensor marks = lay_mask(std::move(mask), array, "data.mask", config, warnings);
  const double kept_mark = marks_gaps ? 0 : 1;
  Tensor& x = array.values;
  if (looks_inverted(x, marks, kept_mark, is_drawn)) {
    warnings.push_back(
        fmt::format("{}: the mask looks inverted, as it keeps what seems to be the damage; try "
                    "data.mask_marks={}",
                    name, marks_gaps ? "observed" : "missing"));
  }
  keep_alpha(array, marks, kept_mark);
  x.fill([&](Index i, Index j, Index k) {
    return marks(i, j, k) == kept_mark ? x(i, j, k) : std::nan("");
  });
}

Tensor read_domain(const Array& array, Inputs& inputs, Warnings& warnings) {
  Array mask = inputs.read_as("data.domain", Field::real);
  sharpen_drawn_mask(mask, SoftEdge::unmarked);
  return lay_mask(std::move(mask), array, "data.domain", inputs.config(), warnings);
}

}  // namespace tubal
