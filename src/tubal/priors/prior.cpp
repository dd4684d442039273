#include "tubal/priors/prior.hpp"

namespace tubal {

std::vector<Box> cut_evenly(const Extents& extents, const Extents& longest) {
  Extents counts;
  for (std::size_t axis = 0; axis < extents.size(); ++axis)
    counts.push_back(divide_up(extents[axis], longest[axis]));
  std::vector<Box> boxes(count_entries(counts));
  for (Index number = 0; number < std::ssize(boxes); ++number) {
    for (Index axis = 0, rest = number; axis < std::ssize(counts); rest /= counts[axis++])
      boxes[number].push_back(split({0, extents[axis]}, counts[axis], rest % counts[axis]));
  }
  return boxes;
}

}  // namespace tubal
