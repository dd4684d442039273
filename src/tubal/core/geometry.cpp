#include "tubal/core/geometry.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <limits>

#include "tubal/core/error.hpp"

namespace tubal {

Range split(Range whole, Index parts, Index part) {
  const Index base = whole.size() / parts;
  const Index longer = whole.size() % parts;
  const Index begin = whole.begin + part * base + std::min(part, longer);
  return {begin, begin + base + (part < longer ? 1 : 0)};
}

Index part_holding(Range whole, Index parts, Index index) {
  const Index base = whole.size() / parts;
  const Index longer = whole.size() % parts;
  const Index at = index - whole.begin;
  return at < longer * (base + 1) ? at / (base + 1) : (at - longer) / base;
}

Range intersect(Range a, Range b) {
  const Index begin = std::max(a.begin, b.begin);
  return {begin, std::max(begin, std::min(a.end, b.end))};
}

Index count_entries(const Extents& extents) {
  constexpr Index limit = Index{1} << 59;  // leaves room to count bytes
  Index count = 1;
  Index bound = 1;  // ignores empty axes, so that no partial product overflows either
  for (const Index length : extents) {
    if (length < 0 || length > limit / bound) {
      throw InputError(fmt::format("the size {} overflows a 64-bit count", to_string(extents)));
    }
    bound *= std::max<Index>(length, 1);
    count *= length;
  }
  return count;
}

Shape fold(const Extents& extents) {
  count_entries(extents);
  Shape shape{extents.empty() ? 1 : extents[0], extents.size() < 2 ? 1 : extents[1], 1};
  for (std::size_t axis = 2; axis < extents.size(); ++axis) shape.n3 *= extents[axis];
  return shape;
}

Extents column_major_strides(const Extents& extents) {
  Extents strides(extents.size(), 1);
  for (std::size_t axis = 1; axis < extents.size(); ++axis) {
    strides[axis] = strides[axis - 1] * extents[axis - 1];
  }
  return strides;
}

Box whole_box(const Extents& extents) {
  Box box;
  for (const Index length : extents) box.push_back({0, length});
  return box;
}

Box intersect(const Box& a, const Box& b) {
  Box common(a.size());
  for (std::size_t axis = 0; axis < a.size(); ++axis) common[axis] = intersect(a[axis], b[axis]);
  return common;
}

Extents extents_of(const Box& box) {
  Extents extents;
  for (const Range range : box) extents.push_back(range.size());
  return extents;
}

std::string to_string(const Extents& extents) { return fmt::format("{}", fmt::join(extents, "x")); }

std::string to_string(const Shape& shape) {
  return to_string(Extents{shape.n1, shape.n2, shape.n3});
}

int narrow(Index count, const char* what) {
  if (count > std::numeric_limits<int>::max()) {
    throw InputError(fmt::format(
        "{} would be {}, past the 32-bit limit of the underlying library; use more processes", what,
        count));
  }
  return static_cast<int>(count);
}

}  // namespace tubal
