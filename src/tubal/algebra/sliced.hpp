#pragma once

#include <initializer_list>
#include <string>

#include "tubal/core/threads.hpp"
#include "tubal/tensor/slice_layout.hpp"

namespace tubal {

/// A tensor, transformed and in slice layout, for work on whole slices. All is collective.
struct Sliced {
  /// With its slices still to be set.
  Sliced(const Grid& grid, Shape shape, const Transform& transform, Field field)
      : space(grid, shape, transform, field), layout(space) {}
  Sliced(const Tensor& x, const Transform& transform)
      : Sliced(x.grid(), x.shape(), transform, x.field()) {
    layout.load(x);
    layout.move_to_slices();
  }

  /// parallel_for over this process's slices.
  void for_each(FunctionRef<void(Index slice)> work) const {
    parallel_for(layout.mine().size(), [&](Index item) { work(layout.mine().begin + item); });
  }

  [[nodiscard]] Tensor to_tensor() && {
    layout.move_to_tubes();
    Tensor x = space.zeros();
    layout.store(x);
    return x;
  }

  Space space;
  SliceLayout layout;
};

/// Throws InputError unless there is room for tensors like x of these shapes, also as Sliced.
void require_room_to_slice(const Tensor& x, std::initializer_list<Shape> shapes,
                           const Transform& transform, const std::string& what);

}  // namespace tubal
