#include "tubal/core/box_copy.hpp"

#include <algorithm>
#include <span>

namespace tubal {
namespace {

struct CopyAxis {
  Index length;
  Index from;  // strides
  Index to;
};

/// The last two axes, in tiles, so that a transposition stays in cache.
void copy_plane(CopyAxis outer, CopyAxis inner, const double* source, double* target) {
  const Index tile = inner.from == 1 && inner.to == 1 ? inner.length : 32;
  for (Index begin = 0; begin < inner.length; begin += tile) {
    const Index end = std::min(inner.length, begin + tile);
    for (Index j = 0; j < outer.length; ++j) {
      for (Index i = begin; i < end; ++i) {
        target[j * outer.to + i * inner.to] = source[j * outer.from + i * inner.from];
      }
    }
  }
}

void copy_axes(std::span<const CopyAxis> axes, const double* source, double* target) {
  if (axes.size() == 2) return copy_plane(axes[0], axes[1], source, target);
  for (Index i = 0; i < axes[0].length; ++i) {
    copy_axes(axes.subspan(1), source + i * axes[0].from, target + i * axes[0].to);
  }
}

}  // namespace

Placement Placement::column_major(const Box& box) {
  return {box, column_major_strides(extents_of(box))};
}

Placement Placement::row_major(const Box& box) {
  const Extents strides = column_major_strides(extents_of(Box(box.rbegin(), box.rend())));
  return {box, Extents(strides.rbegin(), strides.rend())};
}

void copy_overlap(const Placement& from, const double* source, const Placement& to,
                  double* target) {
  const Box common = intersect(from.box, to.box);
  if (count_entries(extents_of(common)) == 0) return;
  std::vector<CopyAxis> axes;
  for (std::size_t axis = 0; axis < common.size(); ++axis) {
    source += (common[axis].begin - from.box[axis].begin) * from.strides[axis];
    target += (common[axis].begin - to.box[axis].begin) * to.strides[axis];
    if (common[axis].size() > 1) {
      axes.push_back({common[axis].size(), from.strides[axis], to.strides[axis]});
    }
  }
  while (axes.size() < 2) axes.insert(axes.begin(), {1, 0, 0});
  // Innermost goes the axis that is densest in the target, then the densest in the source.
  const auto densest_last = [&](auto end, Index CopyAxis::*stride) {
    std::stable_sort(axes.begin(), end, [&](const CopyAxis& a, const CopyAxis& b) {
      return b.length > 1 && (a.length == 1 || a.*stride > b.*stride);
    });
  };
  densest_last(axes.end(), &CopyAxis::to);
  densest_last(axes.end() - 1, &CopyAxis::from);
  copy_axes(axes, source, target);
}

}  // namespace tubal
