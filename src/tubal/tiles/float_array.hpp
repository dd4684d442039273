#pragma once

#include "tubal/core/archive.hpp"
#include "tubal/priors/block.hpp"
#include "tubal/tensor/tensor.hpp"

namespace tubal {

/// An array of floats, spread over a grid as a Tensor is: all axes but the first two are whole.
struct FloatArray {
  FloatArray(Grid on, Extents of, float value = 0)
      : grid(std::move(on)),
        extents(std::move(of)),
        box(grid.box(extents)),
        local(extents_of(box), value) {}

  /// Another process's box.
  [[nodiscard]] Box box_of(int process) const;

  /// Calls visit(local entries) for each run along axis 0 of this process's part of a box.
  template <class Self, class Visit>
  static void for_each_run_in(Self& array, const Box& part, Visit visit) {
    const Box common = intersect(part, array.box);
    const Extents strides = column_major_strides(array.local.extents);
    Index corner = 0;
    for (std::size_t axis = 0; axis < common.size(); ++axis)
      corner += (common[axis].begin - array.box[axis].begin) * strides[axis];
    for_each_run(common, strides, [&](const Extents& /*place*/, Index offset) {
      visit(std::span(array.local.values).subspan(corner + offset, common[0].size()));
    });
  }

  Grid grid;
  Extents extents;
  Box box;
  Block local;
};

/// y += factor x, rounded alike on any number of processes.
void add_scaled(FloatArray& y, double factor, const FloatArray& x);

/// Collective. The root mean square of a - b.
double rms_distance(const FloatArray& a, const FloatArray& b);

/// How many of a box's entries are of each sort.
struct Tally {
  double known;
  double wanted;
  double idle;
};

/// Collective.
std::vector<Tally> tally(const FloatArray& y, const std::vector<Box>& boxes);

/// Collective.
void archive(Archive& to, const std::string& name, FloatArray& x);

}  // namespace tubal
