#pragma once

#include "tubal/operators/operators.hpp"

namespace tubal {

/// Which samples of k-space are held out together, so that they resemble what was never measured:
/// whole lines if it was measured in lines, and in every slice at once if all slices have one mask.
/// What is sure to be measured, such as the centre, is in no group.
struct KSpaceGroups {
  /// 0 where nothing is measured, -1 for a sample in no group, and else its group's number plus 1.
  Tensor marks;
  Index count;
  /// Whether the error lies where held-out samples seldom do. In a lattice, whose masks repeat
  /// along the slices, it lies in the slices between. With lines drawn uniformly, it lies in a few
  /// of the lowest frequencies.
  bool hide_error;
};

/// Collective.
KSpaceGroups group_k_space(const Tensor& mask, KSpaceOrigin origin);

}  // namespace tubal
