#pragma once

#include <vector>

#include "tubal/config/config.hpp"
#include "tubal/tensor/tensor.hpp"

namespace tubal {

/// The user's array beside the solver's tensor, in which the chosen tube axis comes third.
class Axes {
 public:
  /// `tube_axis` counts from 1.
  Axes(Extents extents, Index tube_axis);

  /// As in the user's files.
  [[nodiscard]] const Extents& extents() const { return extents_; }
  /// In the solver's order, with at least three axes.
  [[nodiscard]] const Extents& working() const { return working_; }
  [[nodiscard]] Shape shape() const { return fold(working_); }
  [[nodiscard]] Extents tube_axes() const { return {working_.begin() + 2, working_.end()}; }
  /// The user's number, from 1, for one of the solver's axes, from 0. One past the last, as for
  /// the parts of complex data, keeps its place.
  [[nodiscard]] Index user_axis(std::size_t axis) const {
    return (axis < order_.size() ? order_[axis] : static_cast<Index>(axis)) + 1;
  }
  /// The reverse.
  [[nodiscard]] int working_axis(Index user_axis) const;
  [[nodiscard]] bool is_permuted() const;

  /// Collective.
  [[nodiscard]] Tensor to_working(Tensor x) const;
  [[nodiscard]] Tensor to_user(Tensor x) const;

 private:
  Extents extents_;
  Extents padded_;
  Extents working_;
  std::vector<int> order_;
};

/// Whether two arrays differ at most in trailing axes of length 1.
bool same_extents(Extents a, Extents b);

}  // namespace tubal
