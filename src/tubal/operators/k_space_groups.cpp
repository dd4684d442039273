#include "tubal/operators/k_space_groups.hpp"

#include <algorithm>
#include <array>

namespace tubal {
namespace {

// Lines count as such if they are this full on average, which allows for a partial echo.
constexpr double least_filling = 0.55;
// Below this share of samples that vary from slice to slice, the mask counts as one for all.
constexpr double least_varying = 0.25;
// Uniform draws give 1, and the usual variable density about 2.
constexpr double least_central_density = 1.4;

/// The samples that could be held out in each line that crosses an axis, slice by slice.
struct LineCounts {
  std::vector<double> samples;
  Index length;  ///< of a line

  /// How full the lines are that have samples; 0 if all have, since then no line was left out.
  [[nodiscard]] double filling() const {
    const Index used = std::ssize(samples) - std::ranges::count(samples, 0.0);
    double total = 0;
    for (const double count : samples) total += count;
    return used == 0 || used == std::ssize(samples) ? 0
                                                    : total / static_cast<double>(used * length);
  }
};

Index frequency_of(Index index, Index length, KSpaceOrigin origin) {
  return origin == KSpaceOrigin::centre ? std::abs(index - length / 2)
                                        : std::min(index, length - index);
}

bool is_central(Index index, Index length, KSpaceOrigin origin) {
  return frequency_of(index, length, origin) <= 1 + length / 32;
}

/// Whether lines are drawn more often in the lowest quarter of the frequencies than overall,
/// leaving aside those that every slice has.
bool favours_centre(const LineCounts& counts, Index slices, KSpaceOrigin origin) {
  const Index across = std::ssize(counts.samples) / slices;
  std::array<double, 2> lines{};  // all, and the low ones
  std::array<double, 2> draws{};
  for (Index line = 0; line < across; ++line) {
    Index drawn = 0;
    for (Index k = 0; k < slices; ++k) drawn += counts.samples[line + across * k] > 0 ? 1 : 0;
    const bool is_low = 8 * frequency_of(line, across, origin) <= across;
    for (int which = 0; drawn < slices && which < (is_low ? 2 : 1); ++which) {
      ++lines[which];
      draws[which] += static_cast<double>(drawn);
    }
  }
  return draws[1] * lines[0] >= least_central_density * draws[0] * lines[1];
}

/// Collective. Whether the slices repeat with some period.
bool repeats(const Tensor& mask) {
  const Index plane = mask.rows().size() * mask.columns().size();
  const std::span values = mask.local();
  std::vector<double> differs(mask.shape().n3 / 2);
  for (Index period = 1; period <= std::ssize(differs); ++period) {
    const bool is_same = std::ranges::equal(
        values.subspan(period * plane), values.first(values.size() - period * plane),
        [](double a, double b) { return (a != 0) == (b != 0); });
    differs[period - 1] = is_same ? 0 : 1;
  }
  mask.grid().all().max(differs);
  return std::ranges::count(differs, 0.0) > 0;
}

}  // namespace

KSpaceGroups group_k_space(const Tensor& mask, KSpaceOrigin origin) {
  const Communicator& all = mask.grid().all();
  const Shape shape = mask.shape();
  const Index plane = mask.rows().size() * mask.columns().size();
  std::vector<bool> is_always(plane, true);
  std::array counts{LineCounts{std::vector<double>(shape.n1 * shape.n3), shape.n2},
                    LineCounts{std::vector<double>(shape.n2 * shape.n3), shape.n1}};
  Index at = 0;
  Index samples = 0;
  mask.for_each([&](Index i, Index j, Index k) {
    if (at == plane) at = 0;
    if (mask(i, j, k) != 0) {
      ++counts[0].samples[i + shape.n1 * k];
      ++counts[1].samples[j + shape.n2 * k];
      ++samples;
    } else {
      is_always[at] = false;
    }
    ++at;
  });
  for (LineCounts& lines : counts) all.sum(lines.samples);
  const bool is_static = static_cast<double>(all.sum_count(
                             shape.n3 * std::count(is_always.begin(), is_always.end(), true))) >
                         (1 - least_varying) * static_cast<double>(all.sum_count(samples));
  const int axis = counts[1].filling() > counts[0].filling() ? 1 : 0;
  const bool has_lines = counts[axis].filling() >= least_filling;

  KSpaceGroups groups{
      Tensor(mask.grid(), shape), 0,
      !is_static &&
          (repeats(mask) || (has_lines && !favours_centre(counts[axis], shape.n3, origin)))};
  const Index slices = is_static ? 1 : shape.n3;
  const Index across = axis == 0 ? shape.n1 : shape.n2;
  std::vector<double> is_used(has_lines ? across * slices : 0);
  at = 0;
  groups.marks.fill([&](Index i, Index j, Index k) -> double {
    if (at == plane) at = 0;
    const bool is_in_all = is_always[at++];
    if (mask(i, j, k) == 0) return 0;
    const std::array central{is_central(i, shape.n1, origin), is_central(j, shape.n2, origin)};
    if (is_static ? central[axis] && (has_lines || central[1 - axis]) : is_in_all) return -1;
    const Index slice = is_static ? 0 : k;
    if (!has_lines) return static_cast<double>(mask.position(i, j, slice) + 1);
    const Index line = (axis == 0 ? i : j) + across * slice;
    is_used[line] = 1;
    return static_cast<double>(line + 1);
  });
  groups.count = has_lines ? 0 : shape.n1 * shape.n2 * slices;
  if (!has_lines) return groups;

  // Lines are few, so they are numbered without gaps, and any share of the numbers is one of them.
  all.max(is_used);
  for (double& line : is_used) line = line > 0 ? static_cast<double>(++groups.count) : 0;
  for (double& mark : groups.marks.local())
    mark = mark > 0 ? is_used[static_cast<Index>(mark) - 1] : mark;
  return groups;
}

}  // namespace tubal
