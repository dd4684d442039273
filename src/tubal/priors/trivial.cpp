// The fills that anyone would try first. They cost next to nothing, and a blend that holds them
// cannot lose to them by more than the held-out entries' noise.
#include <algorithm>

#include "tubal/priors/filler.hpp"

namespace tubal {
namespace {

// An effect counts as if it had so many further entries at 0, which steadies those that have few.
constexpr double prior_entries = 2;
constexpr int additive_passes = 4;

/// Calls visit(index along the axis, position) for every entry.
template <class Visit>
void for_each_along(Lines lines, Visit visit) {
  Index at = 0;
  for (Index layer = 0; layer < lines.outer; ++layer) {
    for (Index t = 0; t < lines.length; ++t) {
      for (Index a = 0; a < lines.inner; ++a) visit(t, at++);
    }
  }
}

/// Level beyond their ends. An empty line keeps its guess.
void fill_lines(const TileJob& job, Block& x) {
  const Lines lines = x.lines(job.axis.value());
  for_each_line(lines, [&](Index first) {
    const auto given = [&](Index t) { return job.y[first + t * lines.inner]; };
    std::optional<Index> last;
    for (Index next = 0; next <= lines.length; ++next) {
      const bool is_end = next == lines.length;
      if (is_end ? !last : !is_known(given(next))) continue;
      const Index begin = last ? *last + 1 : 0;
      const float from = given(last.value_or(next));
      const float slope = is_end ? 0 : (given(next) - from) / static_cast<float>(next - begin + 1);
      for (Index t = begin; t < next; ++t)
        x[first + t * lines.inner] = from + slope * static_cast<float>(t - begin + 1);
      last = next;
    }
  });
}

/// With an axis, the mean of each line along it, and an empty line keeps its guess. Else additive.
void fill_means(const TileJob& job, Block& x) {
  if (!job.axis) {
    x = additive_means(job.y);
    return;
  }
  const Lines lines = x.lines(job.axis.value());
  for_each_line(lines, [&](Index first) {
    double sum = 0;
    double count = 0;
    for (Index t = 0; t < lines.length; ++t) {
      const float value = job.y[first + t * lines.inner];
      sum += is_known(value) ? value : 0;
      count += is_known(value) ? 1 : 0;
    }
    for (Index t = 0; count > 0 && t < lines.length; ++t)
      x[first + t * lines.inner] = static_cast<float>(sum / count);
  });
}

std::vector<Variant> each_long_axis(const Extents& extents, const Traits& /*traits*/) {
  std::vector<Variant> axes;
  for (int axis = 0; axis + 1 < std::ssize(extents); ++axis) {
    if (extents[axis] > 1) axes.emplace_back(axis);
  }
  return axes;
}

std::vector<Variant> mean_variants(const Extents& extents, const Traits& traits) {
  std::vector<Variant> variants =
      count_long_axes(extents) > 1 ? each_long_axis(extents, traits) : once_if(false);
  variants.emplace_back();
  return variants;
}

TileRule line_tiles(const Extents& extents, const Traits& /*traits*/, Variant axis) {
  if (!axis) return {extents, Extents(extents.size()), most_tile_entries};
  // Lines stay whole, and are shared out by the other axes.
  TileRule rule{extents, Extents(extents.size()), count_entries(extents)};
  for (Index size = rule.most_entries / extents.back(); size > local_entries;) {
    rule.longest[*axis] = 0;
    Index& longest = *std::max_element(rule.longest.begin(), rule.longest.end() - 1);
    if (longest <= 1) break;
    size = size / longest * divide_up(longest, 2);
    longest = divide_up(longest, 2);
  }
  rule.longest[*axis] = extents[*axis];
  return rule;
}

}  // namespace

Block additive_means(const Block& y) {
  Block x(y.extents);
  // The overall mean comes first, as the effect of an axis of length 1.
  std::vector<Lines> terms{{x.size(), 1, 1}};
  for (int axis = 0; axis < x.axes(); ++axis) {
    if (x.extents[axis] > 1 && x.extents[axis] < x.size()) terms.push_back(x.lines(axis));
  }
  std::vector<std::vector<double>> effects(terms.size());
  for (int pass = 0; pass < additive_passes; ++pass) {
    for (std::size_t term = 0; term < terms.size(); ++term) {
      const double prior = term == 0 ? 1e-9 : prior_entries;
      std::vector<double>& effect = effects[term];
      effect.resize(terms[term].length);
      std::vector<double> steps(effect.size());
      std::vector<double> counts(effect.size(), prior);
      for_each_along(terms[term], [&](Index t, Index at) {
        steps[t] += is_known(y[at]) ? y[at] - x[at] : 0;
        counts[t] += is_known(y[at]) ? 1 : 0;
      });
      for (std::size_t t = 0; t < effect.size(); ++t) {
        steps[t] = (steps[t] - prior * effect[t]) / counts[t];
        effect[t] += steps[t];
      }
      for_each_along(terms[term],
                     [&](Index t, Index at) { x[at] += static_cast<float>(steps[t]); });
    }
  }
  return x;
}

extern const Filler lines_filler{
    .method = Method::lines,
    .name = "lines",
    .summary = "straight lines along an axis",
    .axis = Filler::Axis::required,
    .variants = each_long_axis,
    .work = [](const Extents&, const Traits&, Variant) { return 200.0; },
    .tiles = line_tiles,
    .fill = fill_lines};

extern const Filler means_filler{
    .method = Method::means,
    .name = "means",
    .summary = "means along an axis, or additive ones",
    .axis = Filler::Axis::optional,
    .variants = mean_variants,
    .work = [](const Extents&, const Traits&, Variant) { return 300.0; },
    .tiles = line_tiles,
    .fill = fill_means};

}  // namespace tubal
