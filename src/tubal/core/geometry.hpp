#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace tubal {

using Index = std::int64_t;

/// The indices begin <= i < end.
struct Range {
  Index begin = 0;
  Index end = 0;

  [[nodiscard]] Index size() const { return end - begin; }
  [[nodiscard]] bool contains(Index i) const { return begin <= i && i < end; }
  bool operator==(const Range&) const = default;
};

/// Part `part` of `whole` cut into `parts` ranges whose sizes differ by at most one.
Range split(Range whole, Index parts, Index part);
/// Which of those parts holds an index.
Index part_holding(Range whole, Index parts, Index index);
Range intersect(Range a, Range b);

/// n1 x n2 tubes of length n3.
struct Shape {
  Index n1 = 0;
  Index n2 = 0;
  Index n3 = 0;

  [[nodiscard]] Index size() const { return n1 * n2 * n3; }
  bool operator==(const Shape&) const = default;
};

/// The lengths of an array's axes, of which there may be any number.
using Extents = std::vector<Index>;

/// The number of entries. Throws InputError if a length is negative or the product passes 2^59.
Index count_entries(const Extents& extents);

/// Sees an array as a tensor: missing axes have length 1, and those past the second form the tubes.
Shape fold(const Extents& extents);

/// Entries between neighbours along each axis when the first axis varies fastest.
Extents column_major_strides(const Extents& extents);

/// A block of an array: one range per axis.
using Box = std::vector<Range>;

Box whole_box(const Extents& extents);
Box intersect(const Box& a, const Box& b);
Extents extents_of(const Box& box);

/// "20x20x10"
std::string to_string(const Extents& extents);
std::string to_string(const Shape& shape);

/// A size for a library that takes `int`. Throws InputError, naming `what`, rather than wrap: so
/// either every process gives the same count, or the call stands inside Communicator::agree.
int narrow(Index count, const char* what);

constexpr Index divide_up(Index a, Index b) { return (a + b - 1) / b; }
constexpr Index round_up(Index a, Index multiple) { return divide_up(a, multiple) * multiple; }

}  // namespace tubal
