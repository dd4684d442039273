#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "tubal/linalg/single.hpp"

namespace tubal {

/// A gap whose value is wanted, and one that is only not known, such as land, or a true gap during
/// validation.
inline constexpr float wanted_gap = std::numeric_limits<float>::quiet_NaN();
inline constexpr float idle_gap = std::numeric_limits<float>::infinity();

inline bool is_known(float value) { return std::abs(value) < idle_gap; }

/// An array as lines along one axis: entry t of line (a, b) is at a + inner (t + length b).
struct Lines {
  Index inner;
  Index length;
  Index outer;
};

Lines lines_along(const Extents& extents, int axis);

/// Calls visit(position of its first entry) for every line.
template <class Visit>
void for_each_line(Lines lines, Visit visit) {
  for (Index layer = 0; layer < lines.outer; ++layer) {
    for (Index a = 0; a < lines.inner; ++a) visit(a + layer * lines.inner * lines.length);
  }
}

/// Calls visit(a, b) for the positions of each two neighbours.
template <class Visit>
void for_each_pair(Lines lines, Visit visit) {
  const auto [inner, length, outer] = lines;
  for (Index layer = 0; layer < outer; ++layer) {
    for (Index at = layer * inner * length; at < ((layer + 1) * length - 1) * inner; ++at)
      visit(at, at + inner);
  }
}

/// A piece of an array on one process, column-major, with at least three axes.
struct Block {
  Block() = default;
  explicit Block(Extents of, float value = 0)
      : extents(std::move(of)), values(count_entries(extents), value) {}

  [[nodiscard]] Index size() const { return std::ssize(values); }
  [[nodiscard]] int axes() const { return static_cast<int>(extents.size()); }
  [[nodiscard]] Lines lines(int axis) const { return lines_along(extents, axis); }
  float& operator[](Index at) { return values[at]; }
  const float& operator[](Index at) const { return values[at]; }

  Extents extents;
  Floats values;
};

/// Copies the known entries of y into x.
void overlay(Block& x, const Block& y);
/// Zeroes x wherever y is known.
void keep_gaps(Block& x, const Block& y);
double known_share(const Block& y);

/// Adds to each entry so many of those before it and after it along an axis.
void sum_along(Block& x, int axis, Index before, Index after);

/// The upper one, or 0 of none. It reorders the values.
template <class Values>
typename Values::value_type median_of(Values& values) {
  if (values.empty()) return 0;
  std::ranges::nth_element(values, values.begin() + std::ssize(values) / 2);
  return values[values.size() / 2];
}

/// Lowers each distance to that by way of any entry along the axis, at 1 a step.
void spread_distances(Lines lines, std::span<int> distances);

/// Multiplies every line by a square matrix, from `in` to `out`.
void multiply_lines(FloatOperand matrix, Lines lines, const float* in, float* out);
/// The lower triangle of the sum of v v^T over the lines v.
void gram_of_lines(Lines lines, const float* values, Floats& gram);

/// The orthonormal DCT-II.
Floats cosine_matrix(Index n);

/// Calls visit(place, offset) for the first entry of each run of a box along axis 0. `place` has
/// its indices, and `offset` its position under the strides, counted from the box's corner.
template <class Visit>
void for_each_run(const Box& box, const Extents& strides, Visit visit) {
  if (count_entries(extents_of(box)) == 0) return;
  Extents place;
  for (const Range range : box) place.push_back(range.begin);
  for (Index offset = 0;;) {
    visit(std::as_const(place), offset);
    std::size_t axis = 1;
    for (; axis < box.size() && place[axis] + 1 == box[axis].end; ++axis) {
      place[axis] = box[axis].begin;
      offset -= (box[axis].size() - 1) * strides[axis];
    }
    if (axis == box.size()) return;
    ++place[axis];
    offset += strides[axis];
  }
}

}  // namespace tubal
