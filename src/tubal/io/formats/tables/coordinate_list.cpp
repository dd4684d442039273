#include "tubal/io/formats/tables/coordinate_list.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>

#include "tubal/core/error.hpp"
#include "tubal/io/base/cells.hpp"
#include "tubal/io/base/text.hpp"

namespace tubal {
namespace {

constexpr Index greatest_index = (Index{1} << 31) - 1;
constexpr std::size_t most_indices = 64;

Index index_in(const Records& record, std::size_t axis) {
  const std::string_view cell = record.cells()[axis];
  const double index = number_in(cell, '.').value_or(0.5);
  if (index > greatest_index)
    refuse_line(record.line(), fmt::format("the index {} passes the limit of {}", printable(cell),
                                           greatest_index));
  if (!(index >= 1) || index != std::floor(index))
    refuse_line(record.line(),
                fmt::format("'{}' is no index; indices are whole numbers from 1", printable(cell)));
  return static_cast<Index>(index);
}

Extents largest_indices(std::string_view text) {
  Extents extents;
  for (Records record(text, blanks); record.next();) {
    const std::size_t axes = record.cells().size() - 1;
    if (extents.empty()) extents.resize(axes);
    if (axes == 0 || axes > most_indices)
      refuse_line(record.line(), "an entry has from 1 to 64 indices, and then a value");
    if (axes != extents.size())
      refuse_line(record.line(), fmt::format("it has {} indices, but the first entry has {}", axes,
                                             extents.size()));
    for (std::size_t axis = 0; axis < axes; ++axis)
      extents[axis] = std::max(extents[axis], index_in(record, axis));
  }
  if (extents.empty()) throw InputError("it lists no entry");
  count_entries(extents);
  return extents;
}

}  // namespace

CoordinateList parse_coordinate_list(std::string_view text) {
  CoordinateList list{largest_indices(text), {}};
  const Extents strides = column_major_strides(list.extents);
  for (Records record(text, blanks); record.next();) {
    Index position = 0;
    for (std::size_t axis = 0; axis < strides.size(); ++axis)
      position += (index_in(record, axis) - 1) * strides[axis];
    const std::string_view cell = record.cells().back();
    const std::optional<double> value = is_gap_word(cell) ? std::nan("") : number_in(cell, '.');
    if (!value || cell.find(',') != std::string::npos)
      refuse_line(record.line(), fmt::format("'{}' is not a number", printable(cell)));
    list.entries.push_back({position, *value, record.line()});
  }
  std::ranges::sort(list.entries, {},
                    [](const auto& entry) { return std::pair(entry.position, entry.line); });
  const auto twice = std::ranges::adjacent_find(list.entries, [](const auto& a, const auto& b) {
    return a.position == b.position && a.value != b.value;
  });
  if (twice != list.entries.end())
    refuse_line(twice[1].line, fmt::format("line {} gives this entry another value", twice->line));
  return list;
}

std::string format_coordinate_list(const Extents& extents, std::span<const double> values) {
  std::string text;
  for (Index position = 0; position < std::ssize(values); ++position) {
    if (std::isnan(values[position]) && position + 1 < std::ssize(values)) continue;
    Index rest = position;
    for (const Index length : extents) {
      fmt::format_to(std::back_inserter(text), "{} ", rest % length + 1);
      rest /= length;
    }
    fmt::format_to(std::back_inserter(text), "{}\n", values[position]);
  }
  return text;
}

}  // namespace tubal
