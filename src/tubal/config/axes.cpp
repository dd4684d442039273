#include "tubal/config/axes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "tubal/core/error.hpp"

namespace tubal {

Axes::Axes(Extents extents, Index tube_axis) : extents_(std::move(extents)), padded_(extents_) {
  if (padded_.size() < 3) padded_.resize(3, 1);
  if (tube_axis > std::ssize(padded_)) {
    throw InputError(
        fmt::format("solver.tube_axis is {}, but the array is {}", tube_axis, to_string(extents_)));
  }
  order_.resize(padded_.size());
  std::iota(order_.begin(), order_.end(), 0);
  order_.erase(order_.begin() + tube_axis - 1);
  order_.insert(order_.begin() + 2, static_cast<int>(tube_axis - 1));
  for (const int axis : order_) working_.push_back(padded_[axis]);
}

int Axes::working_axis(Index user_axis) const {
  if (user_axis > std::ssize(order_)) return static_cast<int>(std::min<Index>(user_axis - 1, 1024));
  return static_cast<int>(std::ranges::find(order_, user_axis - 1) - order_.begin());
}

bool Axes::is_permuted() const { return !std::ranges::is_sorted(order_); }

Tensor Axes::to_working(Tensor x) const {
  return is_permuted() ? permute_axes(x, padded_, order_) : std::move(x);
}

Tensor Axes::to_user(Tensor x) const {
  if (!is_permuted()) return x;
  std::vector<int> inverse(order_.size());
  for (int axis = 0; axis < std::ssize(order_); ++axis) inverse[order_[axis]] = axis;
  return permute_axes(x, working_, inverse);
}

bool same_extents(Extents a, Extents b) {
  const std::size_t count = std::max(a.size(), b.size());
  a.resize(count, 1);
  b.resize(count, 1);
  return a == b;
}

}  // namespace tubal
